//! STOW-RS metadata in JSON or XML, and the file that is made of it.
#![no_main]

use fundusgate_fuzz::files::{LIMITS, file};
use fundusgate_fuzz::target;
use fundusgate_imaging::{HeaderError, read_header, stow};

target!(seeds, run);

fn run(input: &[u8]) -> bool {
    let instances = match input {
        [b'<', ..] => stow::from_xml(input, LIMITS).map(|only| vec![only]),
        _ => stow::from_json(input, LIMITS),
    };
    let is_stored = |metadata: &stow::Metadata| {
        let (bulk, path) = (metadata.bulk_data_uri().map(|_| file(b"raw!")), file(b""));
        if let Err(error) = metadata.write(bulk.as_deref(), &path, LIMITS) {
            assert!(!error.is_io() && std::fs::metadata(&path).map_or(0, |file| file.len()) == 0);
            return false;
        }
        // Inline bytes may hold a sequence of the sender's own, damaged or too deep.
        let header = match read_header(&path, LIMITS) {
            Err(HeaderError::Io(error)) => panic!("the disk is blamed for the file: {error}"),
            header => header,
        };
        let uid = metadata.sop_instance_uid();
        let is_uid = uid.len() <= 64 && uid.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
        let Some(header) = header.ok().filter(|header| header.damage.is_none()) else { return false };
        assert!(!is_uid || !uid.contains('.') || header.sop_instance_uid == uid, "{header:?}");
        true
    };
    instances.is_ok_and(|instances| instances.iter().all(is_stored))
}

fn seeds() -> Vec<Vec<u8>> {
    let json = r#"[{"00080016":{"Value":["1.2"]},"00080018":{"vr":"UI","Value":"1.3"},
"00082218":{"vr":"SQ","Value":[null,{"00090001":{"vr":"UN","InlineBinary":"YWI="}}]},
"00100010":{"vr":"PN","Value":[{"Alphabetic":"A^B","Phonetic":"é"}]},"00101030":{"vr":"DS","Value":[1.5,null]},
"00209165":{"vr":"AT","Value":["00100010"]},"00280010":{"Value":[2]},"00280011":{"Value":[2]},
"7FE00010":{"vr":"OB","BulkDataURI":"a"}}]"#;
    let xml = r#"<?xml version="1.0"?><NativeDicomModel>
<DicomAttribute tag="00080016"><Value>1.2</Value></DicomAttribute>
<DicomAttribute tag="00080018" vr="UI"><Value number="1"><![CDATA[1.3]]></Value></DicomAttribute>
<DicomAttribute tag="00090001" vr="SQ" privateCreator="C"><Item>
<DicomAttribute tag="00090002" vr="OB"><InlineBinary>YWI=</InlineBinary></DicomAttribute></Item></DicomAttribute>
<DicomAttribute tag="00100010"><PersonName number="2"><Alphabetic><GivenName>&amp;&#233;</GivenName></Alphabetic>
</PersonName></DicomAttribute><DicomAttribute tag="00420011"><BulkData uri="a"/></DicomAttribute></NativeDicomModel>"#;
    vec![json.into(), xml.into()]
}
