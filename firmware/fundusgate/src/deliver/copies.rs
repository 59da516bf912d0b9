//! De-identified and transcoded copies, made in the store's scratch folder. Everything here blocks.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use fundusgate_imaging::{
    DecodeError, DeidentifyError, Limits, Profile, Unfit, dataset_offset, deidentify, read_header, transcode,
};
use fundusgate_store::{Object, Store, sha256};
use fundusgate_uplink::{Answer, Verdict};
use tempfile::{NamedTempFile, TempPath};

use super::parcel::{Label, Parcel, damaged};

/// Making a copy may hold a whole decoded frame, so the destinations take turns.
static WORKBENCH: Mutex<()> = Mutex::new(());

/// Its file goes when it is dropped.
pub struct Copy {
    pub label: Label,
    path: TempPath,
    offset: u64,
}

pub enum NoCopy {
    /// Its content may not go to this destination.
    Unfit(Unfit),
    Failed(Answer),
}

impl From<DecodeError> for NoCopy {
    fn from(error: DecodeError) -> Self {
        let verdict = if error.is_io() { Verdict::TryAgain } else { Verdict::Refused };
        Self::Failed(Answer::new(verdict, format!("the box cannot convert it: {error}")))
    }
}

impl From<io::Error> for NoCopy {
    fn from(error: io::Error) -> Self {
        DecodeError::from(error).into()
    }
}

impl Copy {
    /// Pseudonyms differ from one destination to the next, so that two cannot match their patients.
    pub fn deidentified(
        store: &Store,
        object: &Object,
        destination: &str,
        profile: &Profile,
        limits: &Limits,
    ) -> Result<Self, NoCopy> {
        let key = store.derived_key(&format!("de-identification for {destination}"));
        Self::make(store, object, limits, |path| {
            match deidentify(&object.path, path, profile, &key, limits) {
                Ok(_) => Ok(()),
                Err(DeidentifyError::Unfit(unfit)) => Err(NoCopy::Unfit(unfit)),
                Err(DeidentifyError::Unreadable(error)) => Err(error.into()),
            }
        })
    }

    /// Of `object`, or of the copy of it that is given.
    pub fn transcoded(
        store: &Store,
        object: &Object,
        of: Option<&Self>,
        syntax: &str,
        limits: &Limits,
    ) -> Result<Self, NoCopy> {
        let source = of.map_or(object.path.as_path(), |copy| &copy.path);
        Self::make(store, object, limits, |path| Ok(transcode(source, path, syntax, limits)?))
    }

    fn make(
        store: &Store,
        object: &Object,
        limits: &Limits,
        write: impl FnOnce(&Path) -> Result<(), NoCopy>,
    ) -> Result<Self, NoCopy> {
        let _turn = WORKBENCH.lock().unwrap_or_else(PoisonError::into_inner);
        match store.is_intact(object) {
            Ok(true) => {}
            Ok(false) => return Err(NoCopy::Failed(damaged())),
            Err(error) => return Err(NoCopy::Failed(Answer::new(Verdict::TryAgain, error.to_string()))),
        }
        let path = NamedTempFile::new_in(store.scratch_directory())?.into_temp_path();
        write(&path)?;
        let header = read_header(&path, limits).map_err(DecodeError::from)?;
        let offset = dataset_offset(&path).map_err(DecodeError::from)?;
        let (sha256, length) = (sha256(open_at(&path, offset)?)?, path.metadata()?.len() - offset);
        // A data set may lack its own UIDs, and then goes under those that it came under.
        let or = |own: String, announced: &String| if own.is_empty() { announced.clone() } else { own };
        let label = Label {
            sop_class_uid: or(header.sop_class_uid, &object.sop_class_uid),
            sop_instance_uid: or(header.sop_instance_uid, &object.sop_instance_uid),
            transfer_syntax: header.transfer_syntax,
            length,
            sha256,
        };
        Ok(Self { label, path, offset })
    }

    pub fn parcel(&self) -> Result<Parcel, Answer> {
        match open_at(&self.path, self.offset) {
            Ok(file) => Ok(Parcel::new(self.label.clone(), file)),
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
