//! The UIDs that associations are made of.

/// Names this software in associations and file headers. Derived from a UUID, so it needs no registry.
pub const IMPLEMENTATION_CLASS: &str = "2.25.143267871209443867240918557302148813621";
/// The Implementation Version Name, which goes with [`IMPLEMENTATION_CLASS`].
pub const IMPLEMENTATION_VERSION: &str = concat!("FUNDUSGATE_", env!("CARGO_PKG_VERSION_MAJOR"));
/// The only application context that DICOM defines.
pub const APPLICATION_CONTEXT: &str = "1.2.840.10008.3.1.1.1";

/// Implicit VR Little Endian, the default transfer syntax.
pub const IMPLICIT_LE: &str = "1.2.840.10008.1.2";
/// Explicit VR Little Endian.
pub const EXPLICIT_LE: &str = "1.2.840.10008.1.2.1";
/// Explicit VR Big Endian, which is retired.
pub const EXPLICIT_BE: &str = "1.2.840.10008.1.2.2";
/// Deflated Explicit VR Little Endian.
pub const DEFLATED: &str = "1.2.840.10008.1.2.1.99";

/// The SOP class of C-ECHO.
pub const VERIFICATION: &str = "1.2.840.10008.1.1";
/// The Storage Commitment Push Model.
pub const STORAGE_COMMITMENT: &str = "1.2.840.10008.1.20.1";
/// The well-known instance that commitment requests and reports are addressed to.
pub const STORAGE_COMMITMENT_INSTANCE: &str = "1.2.840.10008.1.20.1.1";
/// Modality Performed Procedure Step (MPPS).
pub const PERFORMED_PROCEDURE_STEP: &str = "1.2.840.10008.3.1.2.3.3";
/// C-FIND of the modality worklist.
pub const WORKLIST_FIND: &str = "1.2.840.10008.5.1.4.31";
/// C-FIND in the Patient Root query model.
pub const PATIENT_ROOT_FIND: &str = "1.2.840.10008.5.1.4.1.2.1.1";
/// C-MOVE in the Patient Root query model.
pub const PATIENT_ROOT_MOVE: &str = "1.2.840.10008.5.1.4.1.2.1.2";
/// C-GET in the Patient Root query model.
pub const PATIENT_ROOT_GET: &str = "1.2.840.10008.5.1.4.1.2.1.3";
/// C-FIND in the Study Root query model.
pub const STUDY_ROOT_FIND: &str = "1.2.840.10008.5.1.4.1.2.2.1";
/// C-MOVE in the Study Root query model.
pub const STUDY_ROOT_MOVE: &str = "1.2.840.10008.5.1.4.1.2.2.2";
/// C-GET in the Study Root query model.
pub const STUDY_ROOT_GET: &str = "1.2.840.10008.5.1.4.1.2.2.3";

/// Whether objects of this class can be sent by C-STORE. Private and future classes are taken to be, so
/// only the standard's other services are listed.
pub fn is_storage_class(class: &str) -> bool {
    const OTHER_SERVICES: &[&str] = &[
        "1",          // verification, commitment, logging
        "3",          // patient, study and procedure step management
        "4",          // unified procedure step, hosting
        "5.1.1",      // print
        "5.1.4.1.2",  // query and retrieve
        "5.1.4.31",   // modality worklist
        "5.1.4.32",   // general purpose worklist
        "5.1.4.33",   // instance availability
        "5.1.4.34.6", // unified procedure step
        "5.1.4.37",   // relevant patient information
        "5.1.4.41",   // product characteristics
        "5.1.4.42",   // substance approval
    ];
    const STORED_PRINT_OBJECTS: &[&str] = &["5.1.1.27", "5.1.1.29", "5.1.1.30"];
    const MEDIA_DIRECTORY: &str = "1.3.10";

    let Some(rest) = class.strip_prefix("1.2.840.10008.") else { return !class.is_empty() };
    let is_under =
        |root: &&str| rest.strip_prefix(root).is_some_and(|end| end.is_empty() || end.starts_with('.'));
    rest == MEDIA_DIRECTORY || STORED_PRINT_OBJECTS.contains(&rest) || !OTHER_SERVICES.iter().any(is_under)
}
