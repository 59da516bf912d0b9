//! DICOM bytes to header facts and pixels; character sets; transcoding; de-identification.
//!
//! Everything here blocks, so async code calls it on a blocking thread. Every reader goes through
//! one streaming parser that neither recurses nor trusts a claimed length. No error names a patient.
//!
//! ```
//! use dicom_dictionary_std::{tags, uids};
//! use fundusgate_imaging::build::{item, text};
//! use fundusgate_imaging::{Charset, Limits, dataset, file_header, read_header};
//!
//! let (class, syntax) = (uids::SECONDARY_CAPTURE_IMAGE_STORAGE, uids::EXPLICIT_VR_LITTLE_ENDIAN);
//! let object = item([text(tags::SOP_CLASS_UID, class), text(tags::PATIENT_NAME, "Muñoz^José")]);
//! let data_set = dataset::write(&object, syntax, &Charset::parse("ISO_IR 100"))?;
//!
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, [file_header(class, "1.2.3", syntax), data_set].concat())?;
//! assert_eq!(read_header(&file, &Limits::default())?.patient_name, "Muñoz^José");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod age;
mod arrangement;
pub mod build;
mod charset;
mod colours;
pub mod dataset;
mod decode;
mod deidentify;
mod digest;
mod error;
mod facts;
mod flaw;
mod fragments;
mod header;
mod layout;
mod limits;
mod mend;
mod packing;
mod parser;
mod part10;
mod pixels;
mod rewrite;
mod source;
pub mod stow;
mod syntax;
mod transcode;
mod uid;
mod values;
mod writer;

pub use charset::Charset;
#[allow(deprecated)]
pub use decode::MOST_FRAMES;
pub use decode::{MAX_FRAMES, Picture, decode, decode_frames};
pub use deidentify::{Arda, Consent, DeidentifyError, Distribution, Profile, Protocol, Unfit, deidentify};
pub use digest::pixel_digest;
pub use error::{DecodeError, HeaderError};
pub use flaw::Flaw;
pub use fundusgate_codecs::picture_file::EXTENSIONS as PICTURE_EXTENSIONS;
pub use header::{Header, read_header};
pub use limits::Limits;
pub use mend::{find_flaws, mend};
pub use part10::{dataset_offset, file_header, is_dicom};
pub use transcode::{transcode, transcode_targets};
pub use uid::{derived_uid, new_uid};
