//! The Basic Profile column of PS3.15 table E.1-1, edition 2026c, and the attributes of the same
//! kinds that the table leaves out.
//!
//! Dates, times, names, AE titles and UIDs are recognised by their VR, so the lists hold only their
//! exceptions. Where the table offers a choice, it is made so that photographs stay valid.

use dicom_core::dictionary::DataDictionary;
use dicom_core::{Tag, VR};
use dicom_dictionary_std::StandardDataDictionary;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    Keep,
    Remove,
    Empty,
    Dummy,
    NewUid,
}

pub fn treatment(tag: Tag, stated: VR) -> Treatment {
    let listed =
        |list: &[u32]| list.binary_search(&(u32::from(tag.group()) << 16 | u32::from(tag.element()))).is_ok();
    // Nothing can be said of what a private or unknown attribute holds.
    let Some(entry) = StandardDataDictionary.by_tag(tag).filter(|_| tag.group().is_multiple_of(2)) else {
        return Treatment::Remove;
    };
    let is = |wanted: &[VR]| wanted.contains(&stated) || wanted.contains(&entry.vr.relaxed());
    match tag {
        // EXIF with its serial numbers and positions, curves and overlays.
        Tag(0x0016 | 0x5000..=0x50FF | 0x6000..=0x60FF, _) => Treatment::Remove,
        // Pixels anywhere. The frames that were inspected are written anew.
        Tag(0x7F00..=0x7FFF, _) => Treatment::Remove,
        _ if listed(REMOVE) => Treatment::Remove,
        _ if listed(EMPTY) => Treatment::Empty,
        _ if listed(DUMMY) => Treatment::Dummy,
        // Directories, the patient, the request, the visit, media, authorisations and signatures.
        Tag(0x0004 | 0x0010 | 0x0032 | 0x0038 | 0x0088 | 0x0100 | 0x0400, _) => Treatment::Remove,
        _ if is(&[VR::DA, VR::DT, VR::TM, VR::AS, VR::PN, VR::AE, VR::UR]) => Treatment::Remove,
        // Free text and opaque bytes.
        _ if is(&[VR::ST, VR::LT, VR::UT, VR::OB]) => Treatment::Remove,
        _ if is(&[VR::SH, VR::LO, VR::UC]) && is_typed_in(entry.alias) => Treatment::Remove,
        _ if entry.alias.starts_with("IssuerOf") => Treatment::Remove,
        // Text in place of a sequence.
        _ if (entry.vr.relaxed() == VR::SQ) != (stated == VR::SQ) => Treatment::Remove,
        _ if is(&[VR::UI]) && !names_a_kind(entry.alias) => Treatment::NewUid,
        _ => Treatment::Keep,
    }
}

/// Whether a short text is likely to be an operator's own words, or to number a person or a device.
fn is_typed_in(keyword: &str) -> bool {
    ["Description", "Comment", "Label", "Title", "Explanation", "SerialNumber"]
        .iter()
        .any(|kind| keyword.contains(kind))
}

/// Such a UID is the same for every patient, and would lose its meaning if replaced.
fn names_a_kind(keyword: &str) -> bool {
    ["SOPClass", "TransferSyntax", "CodingScheme", "MappingResource", "ContextUID"]
        .iter()
        .any(|kind| keyword.contains(kind))
}

/// Action X.
#[rustfmt::skip]
const REMOVE: &[u32] = &[
    0x0000_1000, 0x0008_0080, 0x0008_0081, 0x0008_0082, 0x0008_0092, 0x0008_0094, 0x0008_0096, 0x0008_009D,
    0x0008_0201, 0x0008_1010, 0x0008_1030, 0x0008_103E, 0x0008_1040, 0x0008_1041, 0x0008_1049, 0x0008_1052,
    0x0008_1062, 0x0008_1072, 0x0008_1080, 0x0008_1084, 0x0008_1088, 0x0008_1110, 0x0008_1111, 0x0008_1120,
    0x0008_1301, 0x0008_1302, 0x0008_1303, 0x0008_1304, 0x0008_2111, 0x0008_4000, 0x0010_0011, 0x0010_0012,
    0x0010_0013, 0x0010_0014, 0x0010_0015, 0x0010_0016, 0x0010_0021, 0x0010_0041, 0x0010_0042, 0x0010_0043,
    0x0010_0044, 0x0010_0045, 0x0010_0046, 0x0010_0047, 0x0010_0050, 0x0010_0101, 0x0010_0102, 0x0010_1000,
    0x0010_1002, 0x0010_1010, 0x0010_1020, 0x0010_1030, 0x0010_1040, 0x0010_1050, 0x0010_1080, 0x0010_1081,
    0x0010_1090, 0x0010_1100, 0x0010_2000, 0x0010_2110, 0x0010_2150, 0x0010_2152, 0x0010_2154, 0x0010_2155,
    0x0010_2160, 0x0010_2161, 0x0010_2162, 0x0010_2180, 0x0010_21A0, 0x0010_21B0, 0x0010_21C0, 0x0010_21F0,
    0x0010_2299, 0x0010_4000, 0x0012_0022, 0x0012_0023, 0x0012_0032, 0x0012_0041, 0x0012_0043, 0x0012_0051,
    0x0012_0055, 0x0012_0071, 0x0012_0072, 0x0012_0073, 0x0012_0082, 0x0018_1004, 0x0018_1005, 0x0018_1007,
    0x0018_1008, 0x0018_1009, 0x0018_100A, 0x0018_1010, 0x0018_1011, 0x0018_1030, 0x0018_4000, 0x0018_5011,
    0x0018_9185, 0x0018_9373, 0x0018_937B, 0x0018_937F, 0x0018_9424, 0x0018_9937, 0x0018_A003, 0x0020_0027,
    0x0020_3401, 0x0020_3406, 0x0020_4000, 0x0020_9158, 0x0028_4000, 0x0032_0012, 0x0032_1020, 0x0032_1030,
    0x0032_1033, 0x0032_1060, 0x0032_1066, 0x0032_1067, 0x0032_1070, 0x0032_4000, 0x0038_0004, 0x0038_0010,
    0x0038_0011, 0x0038_0014, 0x0038_001E, 0x0038_0040, 0x0038_0050, 0x0038_0060, 0x0038_0061, 0x0038_0062,
    0x0038_0064, 0x0038_0300, 0x0038_0400, 0x0038_0500, 0x0038_4000, 0x003A_0020, 0x003A_0203, 0x003A_020C,
    0x003A_0329, 0x003A_032B, 0x0040_0007, 0x0040_0009, 0x0040_000B, 0x0040_0010, 0x0040_0011, 0x0040_0012,
    0x0040_0242, 0x0040_0243, 0x0040_0253, 0x0040_0254, 0x0040_0275, 0x0040_0280, 0x0040_0310, 0x0040_050A,
    0x0040_051A, 0x0040_0556, 0x0040_0600, 0x0040_0602, 0x0040_06FA, 0x0040_1001, 0x0040_1002, 0x0040_1004,
    0x0040_1005, 0x0040_100A, 0x0040_1011, 0x0040_1101, 0x0040_1102, 0x0040_1103, 0x0040_1104, 0x0040_1400,
    0x0040_2001, 0x0040_2009, 0x0040_2010, 0x0040_2011, 0x0040_2400, 0x0040_3001, 0x0040_4025, 0x0040_4027,
    0x0040_4028, 0x0040_4030, 0x0040_4034, 0x0040_4035, 0x0040_4036, 0x0040_A034, 0x0040_A035, 0x0040_A078,
    0x0040_A07A, 0x0040_A07C, 0x0040_A353, 0x0040_A354, 0x0040_A358, 0x0040_B020, 0x0040_B034, 0x0040_B036,
    0x0040_B03B, 0x0040_B03F, 0x0040_E012, 0x0050_001B, 0x0050_0020, 0x0050_0021, 0x006A_0006, 0x0070_0086,
    0x0088_0200, 0x0088_0904, 0x0088_0906, 0x0088_0910, 0x0088_0912, 0x0400_0310, 0x0400_0402, 0x0400_0403,
    0x0400_0404, 0x0400_0550, 0x0400_0551, 0x0400_0552, 0x0400_0561, 0x0400_0600, 0x2030_0020, 0x3002_0121,
    0x3002_0123, 0x3006_0004, 0x3006_0006, 0x3006_0028, 0x3006_0038, 0x3006_004D, 0x3006_004E, 0x3006_0085,
    0x3006_0088, 0x300A_0003, 0x300A_0004, 0x300A_000B, 0x300A_000E, 0x300A_0016, 0x300A_0072, 0x300A_00C3,
    0x300A_00DD, 0x300A_0196, 0x300A_01A6, 0x300A_01B2, 0x300A_0216, 0x300A_02EB, 0x300A_0676, 0x300A_078E,
    0x300A_0792, 0x300A_0794, 0x300A_079A, 0x300C_0113, 0x3010_0036, 0x3010_0037, 0x3010_0061, 0x4000_0010,
    0x4000_4000, 0x4008_0040, 0x4008_0042, 0x4008_010B, 0x4008_0111, 0x4008_0115, 0x4008_0118, 0x4008_011A,
    0x4008_0200, 0x4008_0202, 0x4008_0300, 0x4008_4000, 0xFFFA_FFFA, 0xFFFC_FFFC,
];

/// Action Z.
#[rustfmt::skip]
const EMPTY: &[u32] = &[
    0x0008_0020, 0x0008_0030, 0x0008_0050, 0x0008_0090, 0x0008_009C, 0x0010_0010, 0x0010_0030, 0x0010_0040,
    0x0010_2203, 0x0012_0021, 0x0012_0030, 0x0012_0031, 0x0012_0050, 0x0012_0060, 0x0018_0010, 0x0018_1203,
    0x0020_0010, 0x0040_0513, 0x0040_0555, 0x0040_0562, 0x0040_0610, 0x0040_2016, 0x0040_2017, 0x0040_A082,
    0x0040_A088, 0x0400_0564, 0x2200_0002, 0x2200_0005, 0x3006_0008, 0x3006_0009, 0x3006_0026, 0x3006_00A6,
    0x3008_0105, 0x300A_00B2, 0x300A_0611, 0x300A_0615, 0x300A_067D, 0x300E_0004, 0x300E_0005, 0x300E_0008,
    0x3010_000F, 0x3010_0017, 0x3010_001B, 0x3010_0043, 0x3010_005A, 0x3010_005C, 0x3010_007A, 0x3010_007B,
    0x3010_007F, 0x3010_0081,
];

/// Action D, and Text Value, which is where a report's free text is. Sequences are looked into.
#[rustfmt::skip]
const DUMMY: &[u32] = &[
    0x0008_0023, 0x0008_002A, 0x0008_0033, 0x0008_0106, 0x0008_0107, 0x0010_0020, 0x0012_0010, 0x0012_0020,
    0x0012_0040, 0x0012_0042, 0x0012_0081, 0x0018_1000, 0x0018_11BB, 0x0018_1400, 0x0018_700A, 0x0018_700C,
    0x0018_700E, 0x0018_9074, 0x0018_9151, 0x0018_9367, 0x0018_9369, 0x0018_936A, 0x0018_9371, 0x0018_9516,
    0x0018_9517, 0x0018_9623, 0x0018_9701, 0x0018_9804, 0x0018_9919, 0x0034_0001, 0x0034_0002, 0x0034_0005,
    0x0034_0007, 0x003A_0314, 0x0040_0512, 0x0040_0551, 0x0040_A027, 0x0040_A030, 0x0040_A032, 0x0040_A073,
    0x0040_A075, 0x0040_A120, 0x0040_A121, 0x0040_A122, 0x0040_A123, 0x0040_A13A, 0x0040_A160, 0x0040_A730,
    0x0042_0011, 0x0044_0104, 0x0068_6226, 0x0068_6270, 0x006A_0005, 0x0070_0001, 0x0070_0006, 0x0070_0084,
    0x0072_000A, 0x0072_005E, 0x0072_005F, 0x0072_0061, 0x0072_0063, 0x0072_0065, 0x0072_0066, 0x0072_0068,
    0x0072_006A, 0x0072_006B, 0x0072_006C, 0x0072_006D, 0x0072_006E, 0x0072_0070, 0x0072_0071, 0x0400_0105,
    0x0400_0115, 0x0400_0562, 0x0400_0563, 0x0400_0565, 0x2100_0140, 0x3006_0002, 0x3008_0024, 0x3008_0025,
    0x3008_0054, 0x3008_0056, 0x3008_0162, 0x3008_0164, 0x3008_0166, 0x3008_0168, 0x3008_0250, 0x3008_0251,
    0x300A_0002, 0x300A_0006, 0x300A_0007, 0x300A_022C, 0x300A_022E, 0x300A_0608, 0x300A_0619, 0x300A_0623,
    0x300A_062A, 0x300A_067C, 0x300A_0734, 0x300A_0736, 0x300A_073A, 0x300A_0741, 0x300A_0742, 0x300A_0760,
    0x300A_0783, 0x300C_0127, 0x3010_002D, 0x3010_0033, 0x3010_0034, 0x3010_0035, 0x3010_0038, 0x3010_004C,
    0x3010_004D, 0x3010_0054, 0x3010_0056, 0x3010_0077,
];

#[test]
fn the_lists_can_be_searched() {
    assert!([REMOVE, EMPTY, DUMMY].iter().all(|list| list.is_sorted()));
}
