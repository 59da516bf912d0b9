//! Mended, de-identified and transcoded copies of stored objects, ready to send. Everything here blocks.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use fundusgate_imaging::{
    DecodeError, Flaw, Header, HeaderError, Profile, dataset_offset, find_flaws, read_header,
};
use fundusgate_store::{Object, Pseudonyms, Store, sha256};
use fundusgate_uplink::{Answer, Verdict};
use fundusgate_workers::{Conversion, ConversionError, Converted, Converter};

use crate::outgoing::{DAMAGED, FileMeta, Outgoing};

/// Its file goes when it is dropped.
pub struct Copy {
    pub(crate) meta: FileMeta,
    header: Header,
    file: Converted,
    offset: u64,
}

/// Whether a strict archive could take an object's own bytes.
pub enum Soundness {
    /// It goes as it is.
    Sound,
    /// The copy to send in its place, and what was wrong.
    Mended(Box<Copy>, BTreeSet<Flaw>),
    /// With the cause.
    BeyondMending(String),
}

/// What becomes of a delivery whose copy could not be made.
pub(crate) fn answer_to(error: ConversionError) -> Answer {
    let may_pass = matches!(error, ConversionError::Unavailable(_));
    Answer::new(if may_pass { Verdict::TryAgain } else { Verdict::Refused }, error.to_string())
}

impl Soundness {
    /// Looks for flaws in an object, and makes a mended copy if it has any.
    pub fn of(store: &Store, converter: &Converter, object: &Object) -> Result<Self, ConversionError> {
        let flaws = match find_flaws(&object.path, &converter.limits) {
            Ok(flaws) if !flaws.is_empty() => flaws,
            // Sending will tell what is wrong with the disk.
            Ok(_) | Err(HeaderError::Io(_)) => return Ok(Self::Sound),
            Err(error) => {
                check_intact(store, object)?;
                return Ok(Self::BeyondMending(error.to_string()));
            }
        };
        check_intact(store, object)?;
        match Copy::make(store, converter, object, &object.path, Conversion::Mend) {
            Ok(copy) => Ok(Self::Mended(Box::new(copy), flaws)),
            Err(ConversionError::Unreadable(cause)) => {
                Ok(Self::BeyondMending(format!("it has {}, and {cause}", listed(&flaws))))
            }
            Err(error) => Err(error),
        }
    }
}

/// For the log.
pub fn listed(flaws: &BTreeSet<Flaw>) -> String {
    flaws.iter().map(Flaw::to_string).collect::<Vec<_>>().join(" and ")
}

fn check_intact(store: &Store, object: &Object) -> Result<(), ConversionError> {
    match store.is_intact(object) {
        Ok(true) => Ok(()),
        Ok(false) => Err(ConversionError::Unreadable(DAMAGED.to_owned())),
        Err(error) => Err(unavailable(error)),
    }
}

fn unavailable(error: fundusgate_store::Error) -> ConversionError {
    ConversionError::Unavailable(error.to_string())
}

impl Copy {
    /// Pseudonyms differ from one destination to the next, so that two cannot match their patients.
    pub fn deidentified(
        store: &Store,
        converter: &Converter,
        object: &Object,
        destination: &str,
        profile: Profile,
    ) -> Result<Self, ConversionError> {
        check_intact(store, object)?;
        // Two people under one study UID and patient ID must not become one.
        let key = match store.study(object.study_id).map_err(unavailable)?.part {
            0 => store.derived_key(&format!("de-identification for {destination}")),
            part => store.derived_key(&format!("de-identification of part {part} for {destination}")),
        };
        Self::make(store, converter, object, &object.path, Conversion::Deidentify { profile, key })
    }

    /// Of `object`, or of the copy of it that is given.
    pub fn transcoded(
        store: &Store,
        converter: &Converter,
        object: &Object,
        of: Option<&Self>,
        syntax: String,
    ) -> Result<Self, ConversionError> {
        check_intact(store, object)?;
        let source = of.map_or(&object.path, |copy| &copy.file.path);
        Self::make(store, converter, object, source, Conversion::Transcode { syntax })
    }

    fn make(
        store: &Store,
        converter: &Converter,
        object: &Object,
        source: &Path,
        conversion: Conversion,
    ) -> Result<Self, ConversionError> {
        let file = converter.convert(store, source, conversion)?;
        let header = read_header(&file.path, &converter.limits).map_err(DecodeError::from)?;
        let offset = dataset_offset(&file.path).map_err(DecodeError::from)?;
        let (sha256, length) = (sha256(open_at(&file.path, offset)?)?, file.path.metadata()?.len() - offset);
        // A data set may lack its own UIDs, and then goes under those that it came under.
        let or = |own: &str, announced: &str| (if own.is_empty() { announced } else { own }).to_owned();
        let meta = FileMeta {
            sop_class_uid: or(&header.sop_class_uid, &object.sop_class_uid),
            sop_instance_uid: or(&header.sop_instance_uid, &object.sop_instance_uid),
            transfer_syntax: header.transfer_syntax.clone(),
            length,
            sha256,
        };
        Ok(Self { meta, header, file, offset })
    }

    /// What a de-identified copy is known by at its destination.
    pub fn pseudonyms(&self, destination: &str) -> Pseudonyms {
        Pseudonyms {
            destination: destination.to_owned(),
            patient_id: self.header.patient_id.clone(),
            study_uid: self.header.study_instance_uid.clone(),
            sop_instance_uid: self.meta.sop_instance_uid.clone(),
        }
    }

    /// The transfer syntax that the copy is in.
    pub fn transfer_syntax(&self) -> &str {
        &self.meta.transfer_syntax
    }

    /// At the start of the data set. The open file outlives the copy.
    pub fn open(&self) -> io::Result<File> {
        open_at(&self.file.path, self.offset)
    }

    pub(crate) fn outgoing(&self) -> Result<Outgoing, Answer> {
        match self.open() {
            Ok(file) => Ok(Outgoing::new(self.meta.clone(), file)),
            Err(error) => {
                Err(Answer::new(Verdict::TryAgain, format!("the box cannot read its copy: {error}")))
            }
        }
    }
}

fn open_at(path: &Path, offset: u64) -> io::Result<File> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    Ok(file)
}
