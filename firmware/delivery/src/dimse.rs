//! Associations to an archive, and C-STORE over them.

use std::num::NonZeroU64;
use std::time::Duration;

use dicom_dictionary_std::uids;
use fundusgate_config::{Config, Destination};
use fundusgate_dimse::{Error, MAX_CONTEXTS, Proposal, Request, uid};
use fundusgate_uplink::c_store::{self, Reply};
use fundusgate_uplink::tls::ClientTls;
use fundusgate_uplink::{BoxedStream, DicomUrl, Judgement, Paced, Progress, Watchdog, dial};
use tokio_util::io::InspectWriter;

use crate::error::SendError;
use crate::outgoing::{FileMeta, Outgoing};

const RELEASE_TIMEOUT: Duration = Duration::from_secs(5);
/// Proposed beside every object. An archive that takes none of them is refusing the box, not the object.
pub const USUAL_CLASSES: [&str; 4] = [
    uids::OPHTHALMIC_PHOTOGRAPHY8_BIT_IMAGE_STORAGE,
    uids::VL_PHOTOGRAPHIC_IMAGE_STORAGE,
    uids::SECONDARY_CAPTURE_IMAGE_STORAGE,
    uids::ENCAPSULATED_PDF_STORAGE,
];
const USUAL_SYNTAXES: [&str; 4] =
    [uid::EXPLICIT_LE, uid::IMPLICIT_LE, uids::JPEG_BASELINE8_BIT, uids::JPEG_LOSSLESS_SV1];

/// An association to an archive, held to the destination's bandwidth.
pub type Association = fundusgate_dimse::Association<Paced<BoxedStream>>;

/// How to reach one archive.
pub struct Archive {
    pub url: DicomUrl,
    tls: ClientTls,
    bytes_a_second: Option<NonZeroU64>,
    request: Request,
    /// Told of every write.
    progress: Progress,
}

impl Archive {
    /// `url` is the destination's own, or the one that it asks for commitment at.
    pub fn new(config: &Config, destination: &Destination, url: &DicomUrl) -> Self {
        let request = Request {
            calling: config.dicom.ae_title.clone(),
            called: url.ae_title.clone(),
            // Some archives reject an association of which they take no context. This one they all
            // take, so that a refused class does not look like a broken link.
            proposals: vec![Proposal::uncompressed(uid::VERIFICATION)],
            silence: config.limits.silence,
        };
        let bytes_a_second = destination.bandwidth.map(|cap| cap.bytes_a_second);
        Self {
            url: url.clone(),
            tls: destination.tls(),
            bytes_a_second,
            request,
            progress: Progress::default(),
        }
    }

    /// Opens an association that proposes these contexts, and Verification.
    pub async fn associate(
        &self,
        proposals: impl IntoIterator<Item = Proposal>,
    ) -> Result<Association, SendError> {
        let stream = dial(&self.url, &self.tls).await.map_err(|error| SendError::Link(error.to_string()))?;
        let progress = self.progress.clone();
        let stream: BoxedStream = Box::new(InspectWriter::new(stream, move |_: &[u8]| progress.note()));
        let mut request = self.request.clone();
        request.proposals.extend(proposals);
        let requested = Association::request(Paced::writing(stream, self.bytes_a_second), &request).await;
        requested.map_err(|error| self.judge(Reply::NoAssociation(&error)).into())
    }

    /// An association on which some object can be stored, though perhaps none of `offers`.
    pub async fn associate_to_store(&self, offers: &[Proposal]) -> Result<Association, SendError> {
        let usual = USUAL_CLASSES.map(|class| Proposal::new(class, &USUAL_SYNTAXES));
        let association = self.associate(offers.iter().cloned().chain(usual)).await?;
        if association.contexts().iter().any(|context| context.sop_class != uid::VERIFICATION) {
            return Ok(association);
        }
        let refusals = association.refusals().iter().filter(|(class, _)| class != uid::VERIFICATION);
        let refusals: Vec<_> = refusals.map(|(_, refusal)| *refusal).collect();
        release(association).await;
        Err(self.judge(Reply::NoStorageContext(&refusals)).into())
    }

    fn judge(&self, reply: Reply<'_>) -> Judgement {
        c_store::judge(&self.url, &self.request.calling, reply)
    }

    /// An error in words for the field engineer, with the archive's name.
    pub fn describe(&self, error: &Error) -> String {
        c_store::describe(&self.url, &self.request.calling, error)
    }
}

/// Ends an association in good order, without waiting long for the archive.
pub async fn release(association: Association) {
    // Everything sent has been answered, so a failure here loses nothing.
    let _ = tokio::time::timeout(RELEASE_TIMEOUT, association.release()).await;
}

/// Sends objects to one archive by C-STORE, and keeps the association open between them.
pub struct StoreScu {
    archive: Archive,
    /// Each class and syntax met so far. A clinic has few, so after the first of each kind one
    /// association serves them all.
    offers: Vec<Proposal>,
    association: Option<Association>,
    watchdog: Watchdog,
}

impl StoreScu {
    /// It connects only when there is something to send.
    pub fn new(archive: Archive) -> Self {
        let watchdog = Watchdog::new(archive.request.silence, archive.url.port);
        let archive = Archive { progress: watchdog.progress(), ..archive };
        Self { archive, offers: Vec::new(), association: None, watchdog }
    }

    /// Those of `syntaxes` that the archive takes for this class.
    pub async fn accepted(&mut self, class: &str, syntaxes: &[String]) -> Result<Vec<String>, SendError> {
        // One syntax a context leaves the choice to us, and we prefer the original.
        let needed = || syntaxes.iter().map(|syntax| Proposal::new(class, &[syntax]));
        if needed().any(|offer| !self.offers.contains(&offer)) {
            self.close().await;
            self.offers.retain(|offer| !needed().any(|needed| needed == *offer));
            self.offers.splice(..0, needed());
            self.offers.truncate(MAX_CONTEXTS - 1 - USUAL_CLASSES.len());
        }
        let association = match self.association.take().filter(Association::is_open) {
            Some(association) => association,
            // One of the offers may be what the archive objects to.
            None => {
                self.archive.associate_to_store(&self.offers).await.inspect_err(|_| self.offers.clear())?
            }
        };
        let contexts = self.association.insert(association).contexts();
        let taken = |syntax: &&String| {
            contexts.iter().any(|context| context.sop_class == class && context.transfer_syntax == **syntax)
        };
        Ok(syntaxes.iter().filter(taken).cloned().collect())
    }

    /// Safe to cancel: the association is then dropped, so no late answer can pass for the next object's.
    pub async fn send(&mut self, outgoing: Outgoing) -> Judgement {
        let Outgoing {
            meta: FileMeta { sop_class_uid, sop_instance_uid, transfer_syntax, length, .. },
            data_set,
        } = outgoing;
        let stored = async {
            let mut association = self.association.take().ok_or(Error::Ended)?;
            let mut contexts = association.contexts().iter();
            let context = contexts
                .find(|context| {
                    context.sop_class == sop_class_uid && context.transfer_syntax == transfer_syntax
                })
                .cloned()
                .ok_or(Error::NoContext(sop_class_uid))?;
            // The association cannot see what the kernel has yet to send, and the watchdog can.
            let silence = association.set_silence(Duration::MAX);
            let storing = association.store(&context, &sop_instance_uid, data_set);
            let response = self.watchdog.watch(length, storing).await.map_err(Error::Silent)??;
            association.set_silence(silence);
            self.association = Some(association);
            Ok::<_, Error>(response)
        };
        match stored.await {
            Ok(response) => self.archive.judge(Reply::Response(&response, &sop_instance_uid)),
            Err(error) => self.archive.judge(Reply::BrokenOff(&error)),
        }
    }

    /// Releases the association, if one is open.
    pub async fn close(&mut self) {
        if let Some(association) = self.association.take() {
            release(association).await;
        }
    }
}
