//! Who may call, and which services each caller is offered.

use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use fundusgate_config::Peer;
use fundusgate_dimse::{AeTitle, Offer, Rejection, Roles, Syntaxes, uid};
use fundusgate_runtime::{Runtime, public_title};

const NAME_LOOKUP: Duration = Duration::from_secs(5);

/// A DICOM service that the box offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    Echo,
    Storage,
    Worklist,
    /// Modality Performed Procedure Step.
    Steps,
    Commitment,
    /// C-FIND of stored studies.
    Find,
    Move,
    Get,
}

impl Service {
    /// The service that a SOP class belongs to, if the box has it.
    pub fn of(sop_class: &str) -> Option<Self> {
        Some(match sop_class {
            uid::VERIFICATION => Self::Echo,
            uid::WORKLIST_FIND => Self::Worklist,
            uid::PERFORMED_PROCEDURE_STEP => Self::Steps,
            uid::STORAGE_COMMITMENT => Self::Commitment,
            uid::PATIENT_ROOT_FIND | uid::STUDY_ROOT_FIND => Self::Find,
            uid::PATIENT_ROOT_MOVE | uid::STUDY_ROOT_MOVE => Self::Move,
            uid::PATIENT_ROOT_GET | uid::STUDY_ROOT_GET => Self::Get,
            _ if uid::is_storage_class(sop_class) => Self::Storage,
            _ => return None,
        })
    }
}

/// Where a connection came from.
#[derive(Clone, Copy, Debug)]
pub struct Source {
    pub host: IpAddr,
    pub by_tls: bool,
}

/// A device that has been let in.
#[derive(Clone, Debug)]
pub struct Caller {
    pub ae_title: AeTitle,
    /// The title as logs and messages may show it.
    pub name: String,
    pub host: IpAddr,
    /// Its entry, if it is listed.
    pub peer: Option<Peer>,
    /// It may store: it is listed, or nobody is.
    pub may_send: bool,
    /// It has a destination's AE title, so it may bring commitment reports. Its host is not checked, as an
    /// archive often calls from another than it listens on. A report counts only if it has our transaction UID.
    pub is_archive: bool,
}

impl Caller {
    /// The error holds the rejection to send, and its cause for the log.
    pub async fn admit(
        runtime: &Runtime,
        calling: &AeTitle,
        called: &AeTitle,
        source: Source,
    ) -> Result<Self, (Rejection, String)> {
        let config = &runtime.config;
        let shown = |title: &AeTitle| public_title(config, &runtime.store, title.as_str());
        let is_open = config.peers.is_empty();
        let caller = Self {
            ae_title: calling.clone(),
            name: shown(calling),
            host: source.host,
            peer: None,
            may_send: is_open,
            is_archive: fundusgate_delivery::commitment::expects_reports_from(config, calling),
        };
        // A box that is not set up yet answers to any title, so that it works at once.
        if is_open {
            return Ok(caller);
        }
        let own = &config.dicom.ae_title;
        if called != own {
            let called = shown(called);
            let cause = format!("it called {called}, but this box is {own}: correct that on the device");
            return Err((Rejection::CALLED_TITLE, cause));
        }
        let cause = match config.peers.iter().find(|peer| peer.ae_title == *calling) {
            None => "it is not listed: add it as a [[peer]]".to_owned(),
            Some(peer) if peer.tls && !source.by_tls => {
                "it is listed with tls = true, but called without TLS".into()
            }
            Some(peer) if is_host(&peer.address.host, source.host).await => {
                return Ok(Self { peer: Some(peer.clone()), may_send: true, ..caller });
            }
            Some(peer) => {
                format!("that AE title is listed for the host {}: check peer.address", peer.address.host)
            }
        };
        if caller.is_archive { Ok(caller) } else { Err((Rejection::CALLING_TITLE, cause)) }
    }

    /// What this caller is offered for a SOP class that it proposes.
    pub fn offer(&self, sop_class: &str) -> Offer {
        use Service::{Commitment, Echo, Find, Get, Move, Steps, Storage, Worklist};
        let Some(service) = Service::of(sop_class) else { return Offer::Unsupported };
        let may_read = self.peer.is_some();
        let (user, provider) = match service {
            Echo => (true, false),
            Storage => (self.may_send, may_read),
            Steps => (self.may_send, false),
            Commitment => (self.may_send, self.is_archive),
            Worklist | Find | Move | Get => (may_read, false),
        };
        let syntaxes = if service == Storage { Syntaxes::Any } else { Syntaxes::Uncompressed };
        if user || provider { Offer::Accept(syntaxes, Roles { user, provider }) } else { Offer::Forbidden }
    }
}

impl fmt::Display for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.host)
    }
}

async fn is_host(listed: &str, actual: IpAddr) -> bool {
    match tokio::time::timeout(NAME_LOOKUP, tokio::net::lookup_host((listed, 0))).await {
        Ok(Ok(mut found)) => found.any(|address| address.ip().to_canonical() == actual),
        _ => false,
    }
}
