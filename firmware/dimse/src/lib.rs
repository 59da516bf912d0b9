//! DICOM associations and DIMSE messages over any byte stream.
//!
//! A caller opens an association with [`Association::request`] and uses the methods named after the
//! services, such as [`Association::store`]. A listener reads an [`Incoming`] request, accepts it, and
//! loops on [`Association::receive`]. Data sets are plain bytes here, in their context's transfer syntax.
//!
//! Not supported: asynchronous operations, user identity and extended negotiation. A peer that proposes
//! them gets no answer on that point, which the standard reads as the default.
//!
//! A C-ECHO, with both sides in one process:
//!
//! ```
//! use std::time::Duration;
//!
//! use fundusgate_dimse::{Association, Incoming, Offer, Proposal, Request, Roles, Status, Syntaxes, uid};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let (near, far) = tokio::io::duplex(4096);
//! let silence = Duration::from_secs(120);
//! let listener = async {
//!     let offer = |_class: &str| Offer::Accept(Syntaxes::Uncompressed, Roles::USER);
//!     let mut association = Incoming::read(far, silence).await?.accept(silence, offer).await?;
//!     while let Some(message) = association.receive().await? {
//!         association.send(&message.context, &message.command.response(Status::SUCCESS), None).await?;
//!     }
//!     Ok(())
//! };
//! let proposals = vec![Proposal::uncompressed(uid::VERIFICATION)];
//! let request = Request { calling: "CAMERA".parse()?, called: "BOX".parse()?, proposals, silence };
//! let caller = async {
//!     let mut association = Association::request(near, &request).await?;
//!     assert_eq!(association.echo().await?, Status::SUCCESS);
//!     association.release().await
//! };
//! tokio::try_join!(listener, caller)?;
//! # Ok(())
//! # }
//! ```

mod ae_title;
mod association;
mod client;
mod command;
mod error;
mod handshake;
mod negotiation;
mod status;
pub mod uid;
mod wire;

pub use ae_title::{AeTitle, InvalidAeTitle};
pub use association::{Association, ContextRefusal, Message};
pub use client::Response;
pub use command::{Command, Operation, Progress};
pub use error::{Error, Rejection, Result};
pub use handshake::{Incoming, Request};
pub use negotiation::{Context, MAX_CONTEXTS, Offer, Proposal, Roles, Syntaxes};
pub use status::Status;

/// What an association runs over: TCP, TLS, or a socket of a user-space network stack.
pub trait Stream: tokio::io::AsyncRead + tokio::io::AsyncWrite + Unpin + Send {}

impl<S: tokio::io::AsyncRead + tokio::io::AsyncWrite + Unpin + Send> Stream for S {}

/// Text from a peer, without its padding and safe to put in a log line.
fn printable(text: &[u8]) -> String {
    const LONGEST: usize = 255;
    let is_padding = |byte: &u8| matches!(byte, 0 | b' ');
    let mut shown: String = text
        .iter()
        .skip_while(|byte| is_padding(byte))
        .take(LONGEST)
        .map(|&byte| if byte == 0 || (b' '..=b'~').contains(&byte) { char::from(byte) } else { '?' })
        .collect();
    shown.truncate(shown.trim_end_matches(['\0', ' ']).len());
    shown.replace('\0', "?")
}
