//! The two ways to an archive, behind one face.

use std::collections::HashSet;
use std::io::Cursor;

use fundusgate_imaging::file_header;
use fundusgate_uplink::{Answer, Judgement, Verdict, stow};
use tokio::io::AsyncReadExt;
use url::Url;

use super::dimse::{Caller, Sender};
use super::parcel::{Label, Parcel};
use crate::config::{Config, Destination, DestinationUrl};

const MOST_REFUSALS_REMEMBERED: usize = 128;

pub enum Failure {
    /// No object would get through.
    Link(String),
    Object(Answer),
}

impl From<Judgement> for Failure {
    /// For an attempt that ended before the object was sent.
    fn from(judgement: Judgement) -> Self {
        match judgement {
            Judgement::LinkFault(reason) => Self::Link(reason),
            judgement => Self::Object(judgement.into()),
        }
    }
}

impl Failure {
    pub fn into_reason(self) -> String {
        match self {
            Self::Link(reason) | Self::Object(Answer { reason, .. }) => reason,
        }
    }
}

pub enum Link {
    Dimse(Box<Sender>),
    Stow {
        client: Box<stow::Client>,
        /// HTTP negotiates nothing, so each refused class and syntax costs an upload to find out.
        refused: HashSet<(String, String)>,
    },
}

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
    pub fn new(config: &Config, destination: &Destination) -> Self {
        match &destination.url {
            DestinationUrl::Dicom(url) => {
                Self::Dimse(Box::new(Sender::new(Caller::new(config, destination, url))))
            }
            DestinationUrl::Stow(url) => Self::Stow {
                client: Box::new(stow_client(config, destination, url)),
                refused: HashSet::new(),
            },
        }
    }

    /// Those of `syntaxes` that are worth trying, best first.
    pub async fn usable(&mut self, class: &str, syntaxes: &[String]) -> Result<Vec<String>, Failure> {
        match self {
            Self::Dimse(sender) => sender.accepted(class, syntaxes).await,
            Self::Stow { refused, .. } => {
                let mut syntaxes = syntaxes.to_vec();
                syntaxes.sort_by_key(|syntax| refused.contains(&(class.to_owned(), syntax.clone())));
                Ok(syntaxes)
            }
        }
    }

    pub async fn send(&mut self, parcel: Parcel) -> Result<Judgement, Failure> {
        let own_fault = parcel.data_set.fault();
        let answer = match self {
            Self::Dimse(sender) => Ok(sender.send(parcel).await),
            Self::Stow { client, refused } => {
                let Parcel { label, data_set } = parcel;
                let Label { sop_class_uid, sop_instance_uid, transfer_syntax, length, .. } = label;
                let header = file_header(&sop_class_uid, &sop_instance_uid, &transfer_syntax);
                let (length, file) = (length + header.len() as u64, Cursor::new(header).chain(data_set));
                let answer = client.store_instance(&sop_instance_uid, length, file).await;
                let syntax_refused =
                    matches!(answer, Ok(Judgement::Refused(Answer { verdict: Verdict::SyntaxRefused, .. })));
                if syntax_refused && refused.len() < MOST_REFUSALS_REMEMBERED {
                    refused.insert((sop_class_uid, transfer_syntax));
                }
                answer.map_err(|error| Failure::Link(error.to_string()))
            }
        };
        own_fault.get().map_or(answer, |fault| Err(Failure::Object(fault.clone())))
    }

    /// Lets go of the archive until there is more to send.
    pub async fn rest(&mut self) {
        if let Self::Dimse(sender) = self {
            sender.close().await;
        }
    }
}
