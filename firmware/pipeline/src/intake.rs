//! The one way in for objects, whichever protocol brought them.

use std::path::Path;
use std::sync::{Arc, Mutex};

use bytesize::ByteSize;
use fundusgate_config::{Config, Limits};
use fundusgate_imaging::{Header, HeaderError, dataset_offset, read_header};
use fundusgate_runtime::{Part, Runtime, disk};
use fundusgate_screening::Uid;
use fundusgate_store::{Added, Incoming, NewObject, Origin, Store, StudyDetails};
use tokio::io::{AsyncReadExt, AsyncSeekExt};
use tracing::{info, warn};

use crate::returns;

/// Bytes gathered for each write. Bounds the memory that one transfer holds.
const CHUNK: usize = 512 << 10;

/// What the sender says is coming.
#[derive(Clone, Debug)]
pub struct Announced {
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub transfer_syntax: String,
    /// The calling AE title as it may be shown, or the name of another way in.
    pub source: String,
}

/// Why an object was not kept. The caller logs it, with the peer's name.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    /// It is over this limit.
    #[error("the object is over limits.object_size ({0})")]
    TooLarge(ByteSize),
    /// The disk is down to its reserve, and nothing can be pruned.
    #[error("{}", disk::FULL)]
    DiskFull,
    /// The store or the disk failed.
    #[error(transparent)]
    Store(#[from] fundusgate_store::Error),
    /// Its data set cannot be parsed, or lacks a UID.
    #[error("{0}")]
    Unreadable(String),
    /// The data set and the request differ in the attribute of this name.
    #[error("the data set's {0} is not the one that the request names")]
    Mismatch(&'static str),
}

impl Refusal {
    /// The C-STORE status, which is also the STOW-RS failure reason.
    pub fn status(&self) -> u16 {
        match self {
            Self::TooLarge(_) | Self::DiskFull | Self::Store(_) => 0xA700,
            Self::Mismatch(_) => 0xA900,
            Self::Unreadable(_) => 0xC000,
        }
    }
}

impl From<HeaderError> for Refusal {
    fn from(error: HeaderError) -> Self {
        match error {
            HeaderError::Io(cause) => {
                fundusgate_store::Error::File { path: "the received file".into(), cause }.into()
            }
            unreadable => Self::Unreadable(unreadable.to_string()),
        }
    }
}

/// Takes objects in.
#[derive(Clone)]
pub struct Intake {
    runtime: Runtime,
    /// Held to compare an arrival with an earlier image, which may take a decoded frame of memory.
    comparing: Arc<Mutex<()>>,
}

/// One object on its way in. Dropping it leaves nothing behind.
pub struct Transfer {
    runtime: Runtime,
    comparing: Arc<Mutex<()>>,
    announced: Announced,
    /// Absent until the first write, and while a write is under way.
    incoming: Option<Incoming>,
    buffer: Vec<u8>,
    size: u64,
}

impl Intake {
    /// One for all the ways in. A transfer may outlive a reload, so `comparing` is the same for the whole process.
    pub fn new(runtime: Runtime, comparing: Arc<Mutex<()>>) -> Self {
        Self { runtime, comparing }
    }

    /// Starts on an object whose data set follows in pieces.
    pub fn begin(&self, announced: Announced) -> Transfer {
        let Self { runtime, comparing } = self.clone();
        Transfer { runtime, comparing, announced, incoming: None, buffer: Vec::new(), size: 0 }
    }

    /// Takes in a copy of a Part 10 file.
    pub async fn accept_file(&self, path: &Path, source: &str) -> Result<Added, Refusal> {
        let (owned_path, limits) = (path.to_owned(), self.runtime.config.limits.imaging());
        let locate =
            move || Ok::<_, HeaderError>((read_header(&owned_path, &limits)?, dataset_offset(&owned_path)?));
        let (header, offset) = self.runtime.store.run(move |_| Ok(locate())).await??;
        let unreadable = |cause| Refusal::from(HeaderError::Io(cause));
        let mut file = tokio::fs::File::open(path).await.map_err(unreadable)?;
        file.seek(std::io::SeekFrom::Start(offset)).await.map_err(unreadable)?;
        let Header { sop_class_uid, sop_instance_uid, transfer_syntax, .. } = header;
        let announced =
            Announced { sop_class_uid, sop_instance_uid, transfer_syntax, source: source.to_owned() };
        let mut transfer = self.begin(announced);
        let mut buffer = vec![0; CHUNK];
        loop {
            match file.read(&mut buffer).await.map_err(unreadable)? {
                0 => return transfer.finish().await,
                length => transfer.write(&buffer[..length]).await?,
            }
        }
    }
}

impl Transfer {
    /// Appends bytes of the data set. After a refusal the transfer must be dropped.
    pub async fn write(&mut self, bytes: &[u8]) -> Result<(), Refusal> {
        let limit = self.runtime.config.limits.object_size;
        self.size += bytes.len() as u64;
        if self.size > limit.as_u64() {
            return Err(Refusal::TooLarge(limit));
        }
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() >= CHUNK {
            self.incoming = Some(self.flush().await?);
        }
        Ok(())
    }

    /// Returns only when the object would survive a power cut.
    pub async fn finish(mut self) -> Result<Added, Refusal> {
        let incoming = self.flush().await?;
        let (announced, config, comparing) =
            (self.announced.clone(), self.runtime.config.clone(), self.comparing.clone());
        let added =
            self.on_disk(move |store, _| keep(store, &config, &comparing, incoming, &announced)).await?;
        self.runtime.report(Part::Receiving, None).await;
        let source = &self.announced.source;
        match added {
            Added::New(id) => info!("stored object {id} from {source} ({})", ByteSize(self.size)),
            Added::Duplicate(id) => info!("{source} sent object {id} again"),
            Added::Conflict(id) => {
                warn!(
                    "object {id} from {source} differs from an earlier one with the same UID: both are kept"
                );
            }
        }
        Ok(added)
    }

    async fn flush(&mut self) -> Result<Incoming, Refusal> {
        let (incoming, announced) = (self.incoming.take(), self.announced.clone());
        let mut buffer = std::mem::take(&mut self.buffer);
        let write = move |store: &Store, limits: &Limits| {
            if !disk::make_room(store, limits.disk_reserve, buffer.len() as u64)? {
                return Err(Refusal::DiskFull);
            }
            let mut incoming = incoming.map_or_else(|| store.begin_object(&announced.file_header()), Ok)?;
            incoming.write(&buffer)?;
            buffer.clear();
            Ok((incoming, buffer))
        };
        let (incoming, emptied) = self.on_disk(write).await?;
        self.buffer = emptied;
        Ok(incoming)
    }

    /// Runs blocking work, and makes a fault that is the box's own visible in status and health.
    async fn on_disk<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Store, &Limits) -> Result<T, Refusal> + Send + 'static,
    ) -> Result<T, Refusal> {
        let config = self.runtime.config.clone();
        let done = self.runtime.store.run(move |store| Ok(work(store, &config.limits))).await?;
        if let Err(refusal @ (Refusal::DiskFull | Refusal::Store(_))) = &done {
            self.runtime
                .report(Part::Receiving, Some(format!("the last image was refused: {refusal}")))
                .await;
        }
        done
    }
}

impl Announced {
    fn file_header(&self) -> Vec<u8> {
        fundusgate_imaging::file_header(&self.sop_class_uid, &self.sop_instance_uid, &self.transfer_syntax)
    }
}

fn keep(
    store: &Store,
    config: &Config,
    comparing: &Mutex<()>,
    incoming: Incoming,
    announced: &Announced,
) -> Result<Added, Refusal> {
    let header = read_header(incoming.path(), &config.limits.imaging())?;
    for (name, found, expected) in [
        ("SOP Class UID", &header.sop_class_uid, &announced.sop_class_uid),
        ("SOP Instance UID", &header.sop_instance_uid, &announced.sop_instance_uid),
    ] {
        if expected.is_empty() {
            return Err(Refusal::Unreadable(format!("the object has no {name}")));
        }
        if !found.is_empty() && !is_same_uid(found, expected) {
            return Err(Refusal::Mismatch(name));
        }
    }
    if let Some(damage) = &header.damage {
        warn!("an object from {} is damaged, and is kept as it came: {damage}", announced.source);
    }
    let mut announced = announced.clone();
    if !header.sop_instance_uid.is_empty() {
        announced.sop_instance_uid.clone_from(&header.sop_instance_uid);
    }
    let (manufacturer, new) = (header.manufacturer.clone(), describe(header, &announced, Origin::Camera));
    match returns::original_of(store, config, comparing, &incoming, &new, &manufacturer)? {
        Some(original) => Ok(Added::Duplicate(original)),
        None => Ok(store.add_object(incoming, &new)?),
    }
}

/// A request's text is cut short, and has `?` for what is not ASCII. That is no reason to refuse an
/// object whose malformed UID holds such text.
fn is_same_uid(in_data_set: &str, in_request: &str) -> bool {
    const COMPARED: usize = 64;
    let plain = |uid: &str| -> String {
        uid.chars().filter(|each| each.is_ascii_graphic() && *each != '?').take(COMPARED).collect()
    };
    let is_well_formed = |uid: &str| uid.parse::<Uid>().is_ok();
    in_data_set == in_request
        || !is_well_formed(in_data_set)
            && !is_well_formed(in_request)
            && plain(in_data_set) == plain(in_request)
}

/// The index's record of an object.
pub fn describe(header: Header, announced: &Announced, origin: Origin) -> NewObject {
    // Without a study UID nothing says which images belong together, so each stands alone.
    let study_uid =
        [&header.study_instance_uid, &announced.sop_instance_uid].into_iter().find(|uid| !uid.is_empty());
    NewObject {
        origin,
        facts: header.facts(),
        sop_class_uid: announced.sop_class_uid.clone(),
        sop_instance_uid: announced.sop_instance_uid.clone(),
        transfer_syntax: announced.transfer_syntax.clone(),
        source: announced.source.clone(),
        study: StudyDetails {
            study_uid: study_uid.cloned().unwrap_or_default(),
            patient_id: header.patient_id,
            patient_name: header.patient_name,
            birth_date: header.patient_birth_date,
            sex: header.patient_sex,
            study_date: header.study_date,
            study_time: header.study_time,
            study_number: header.study_id,
            accession: header.accession_number,
            referring_physician: header.referring_physician,
            description: header.study_description,
        },
        series_uid: header.series_instance_uid,
        series_number: header.series_number,
        instance_number: header.instance_number,
        modality: header.modality,
    }
}
