//! Associations to an archive, and C-STORE over them.

use std::num::NonZeroU64;
use std::time::Duration;

use fundusgate_dimse::{Association, Error, MAX_CONTEXTS, Proposal, Rejection, Request, uid};
use fundusgate_uplink::tls::ClientTls;
use fundusgate_uplink::{Answer, BoxedStream, DicomUrl, Paced, Verdict, dial, explain};

use super::link::Failure;
use super::parcel::{Label, Parcel};
use crate::config::{Config, Destination};

const RELEASE_TIMEOUT: Duration = Duration::from_secs(5);

pub type Open = Association<Paced<BoxedStream>>;

/// How to reach one archive.
pub struct Caller {
    pub url: DicomUrl,
    tls: ClientTls,
    bytes_a_second: Option<NonZeroU64>,
    request: Request,
}

impl Caller {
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
        Self { url: url.clone(), tls: destination.tls(), bytes_a_second, request }
    }

    pub async fn associate(&self, proposals: impl IntoIterator<Item = Proposal>) -> Result<Open, Failure> {
        let stream = dial(&self.url, &self.tls).await.map_err(|error| Failure::Link(error.to_string()))?;
        let mut request = self.request.clone();
        request.proposals.extend(proposals);
        Association::request(Paced::writing(stream, self.bytes_a_second), &request).await.map_err(|error| {
            let reason = self.describe(&error);
            match error {
                // With no reason given, the cause may be what was proposed.
                Error::Rejected(Rejection { transient: false, source: 1, reason: 1 })
                | Error::BadRequest(_) => Failure::Object(Answer::new(Verdict::TryAgain, reason)),
                _ => Failure::Link(reason),
            }
        })
    }

    pub fn describe(&self, error: &Error) -> String {
        let Request { calling, called, .. } = &self.request;
        let cause = match error {
            Error::Rejected(Rejection { source: 1, reason: 7, .. }) => {
                format!("it rejected the called AE title {called}: check destination.url")
            }
            Error::Rejected(Rejection { source: 1, reason: 3, .. }) => {
                format!("it does not know the box's AE title {calling}: register that at the archive")
            }
            Error::Connection(cause) => explain(cause),
            error => error.to_string(),
        };
        format!("{}: {cause}", self.url.address())
    }
}

pub async fn release(association: Open) {
    // Everything sent has been answered, so a failure here loses nothing.
    let _ = tokio::time::timeout(RELEASE_TIMEOUT, association.release()).await;
}

pub struct Sender {
    caller: Caller,
    /// Each class and syntax met so far. A clinic has few, so after the first of each kind one
    /// association serves them all.
    offers: Vec<Proposal>,
    association: Option<Open>,
}

impl Sender {
    pub fn new(caller: Caller) -> Self {
        Self { caller, offers: Vec::new(), association: None }
    }

    /// Those of `syntaxes` that the archive takes for this class.
    pub async fn accepted(&mut self, class: &str, syntaxes: &[String]) -> Result<Vec<String>, Failure> {
        // One syntax a context leaves the choice to us, and we prefer the original.
        let needed = || syntaxes.iter().map(|syntax| Proposal::new(class, &[syntax]));
        if needed().any(|offer| !self.offers.contains(&offer)) {
            self.close().await;
            self.offers.retain(|offer| !needed().any(|needed| needed == *offer));
            self.offers.splice(..0, needed());
            self.offers.truncate(MAX_CONTEXTS - 1);
        }
        let association = match self.association.take().filter(Association::is_open) {
            Some(association) => association,
            // One of the offers may be what the archive objects to.
            None => self.caller.associate(self.offers.clone()).await.inspect_err(|_| self.offers.clear())?,
        };
        let contexts = self.association.insert(association).contexts();
        let taken = |syntax: &&String| {
            contexts.iter().any(|context| context.sop_class == class && context.transfer_syntax == **syntax)
        };
        Ok(syntaxes.iter().filter(taken).cloned().collect())
    }

    pub async fn send(&mut self, parcel: Parcel) -> Answer {
        let Parcel { label: Label { sop_class_uid, sop_instance_uid, transfer_syntax, .. }, data_set } =
            parcel;
        let stored = async {
            let association = self.association.as_mut().ok_or(Error::Ended)?;
            let mut contexts = association.contexts().iter();
            let context = contexts
                .find(|context| {
                    context.sop_class == sop_class_uid && context.transfer_syntax == transfer_syntax
                })
                .cloned()
                .ok_or(Error::NoContext(sop_class_uid))?;
            association.store(&context, &sop_instance_uid, data_set).await
        };
        match stored.await {
            Ok(response) => Answer::from_c_store(response.status.0, Some(&response.command.error_comment)),
            Err(error) => Answer::new(Verdict::TryAgain, self.caller.describe(&error)),
        }
    }

    pub async fn close(&mut self) {
        if let Some(association) = self.association.take() {
            release(association).await;
        }
    }
}
