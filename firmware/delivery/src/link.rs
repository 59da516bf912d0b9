//! The two ways to an archive, behind one face.

use std::collections::HashSet;
use std::io::Cursor;

use fundusgate_config::{Config, Destination, DestinationUrl};
use fundusgate_imaging::file_header;
use fundusgate_uplink::{Answer, Judgement, Verdict, stow};
use tokio::io::AsyncReadExt;
use url::Url;

use crate::dimse::{Archive, StoreScu};
use crate::error::SendError;
use crate::outgoing::{FileMeta, Outgoing};

const MOST_REFUSALS_REMEMBERED: usize = 128;

/// The connection to one destination, by C-STORE or by STOW-RS.
pub enum Link {
    Dimse(Box<StoreScu>),
    Stow {
        client: Box<stow::Client>,
        /// HTTP negotiates nothing, so each refused class and syntax costs an upload to find out.
        refused: HashSet<(String, String)>,
    },
}

/// A STOW-RS client with the destination's sign-in, proxy and limits.
pub fn stow_client(config: &Config, destination: &Destination, base_url: &Url) -> stow::Client {
    stow::Client::new(stow::Options {
        base_url: base_url.clone(),
        tls: destination.tls(),
        sign_in: destination.sign_in(),
        spacing: destination.request_spacing(),
        bytes_a_second: destination.bandwidth.map(|cap| cap.bytes_a_second),
        timeout: config.limits.silence,
    })
    .with_proxy(destination.proxy())
    .with_service_account(destination.service_account())
}

impl Link {
    /// Of the kind that the destination's URL names. It does not connect yet.
    pub fn new(config: &Config, destination: &Destination) -> Self {
        match &destination.url {
            DestinationUrl::Dicom(url) => {
                Self::Dimse(Box::new(StoreScu::new(Archive::new(config, destination, url))))
            }
            DestinationUrl::Stow(url) => Self::Stow {
                client: Box::new(stow_client(config, destination, url)),
                refused: HashSet::new(),
            },
        }
    }

    /// Those of `syntaxes` that are worth trying, best first.
    pub async fn usable(&mut self, class: &str, syntaxes: &[String]) -> Result<Vec<String>, SendError> {
        match self {
            Self::Dimse(scu) => scu.accepted(class, syntaxes).await,
            Self::Stow { refused, .. } => {
                let mut syntaxes = syntaxes.to_vec();
                syntaxes.sort_by_key(|syntax| refused.contains(&(class.to_owned(), syntax.clone())));
                Ok(syntaxes)
            }
        }
    }

    /// Sends one object, and returns what the archive's answer means.
    pub async fn send(&mut self, outgoing: Outgoing) -> Result<Judgement, SendError> {
        let own_fault = outgoing.data_set.fault();
        let answer = match self {
            Self::Dimse(scu) => Ok(scu.send(outgoing).await),
            Self::Stow { client, refused } => {
                let Outgoing { meta, data_set } = outgoing;
                let FileMeta { sop_class_uid, sop_instance_uid, transfer_syntax, length, .. } = meta;
                let header = file_header(&sop_class_uid, &sop_instance_uid, &transfer_syntax);
                let (length, file) = (length + header.len() as u64, Cursor::new(header).chain(data_set));
                let answer = client.store_instance(&sop_instance_uid, length, file).await;
                let syntax_refused =
                    matches!(answer, Ok(Judgement::Refused(Answer { verdict: Verdict::SyntaxRefused, .. })));
                if syntax_refused && refused.len() < MOST_REFUSALS_REMEMBERED {
                    refused.insert((sop_class_uid, transfer_syntax));
                }
                answer.map_err(|error| SendError::Link(error.to_string()))
            }
        };
        own_fault.get().map_or(answer, |fault| Err(SendError::Object(fault.clone())))
    }

    /// Lets go of the archive until there is more to send.
    pub async fn rest(&mut self) {
        if let Self::Dimse(scu) = self {
            scu.close().await;
        }
    }
}
