//! Clients for archives and the MQTT broker. Nothing here knows the store or the configuration file.
//!
//! | To | Use |
//! |---|---|
//! | Store by DICOM | [`dial()`] and `fundusgate_dimse`, then [`c_store::judge`] |
//! | Store by STOW-RS | [`stow::Client`] |
//! | Publish and subscribe | [`mqtt::Connection`] |
//!
//! Both ways of storing end in a [`Judgement`] of what the archive's answer proves:
//!
//! ```
//! use fundusgate_uplink::{Judgement, stow};
//! use reqwest::StatusCode;
//!
//! let reply = br#"{"00081199": {"vr": "SQ", "Value": [{"00081155": {"vr": "UI", "Value": ["1.2.3"]}}]}}"#;
//! assert_eq!(stow::judge(StatusCode::OK, reply, "1.2.3"), Judgement::StoredInFull);
//! // Success that does not name the object proves nothing.
//! assert!(matches!(stow::judge(StatusCode::OK, b"", "1.2.3"), Judgement::Refused(_)));
//! ```

mod answer;
mod backoff;
pub mod c_store;
mod dial;
mod dicom_url;
mod error;
mod explain;
mod judgement;
pub mod mqtt;
pub mod mqtt_access;
mod pace;
mod proxy;
mod self_signed;
pub mod stow;
pub mod text_file;
pub mod tls;
mod watchdog;

pub use answer::{Answer, Verdict};
pub use backoff::Backoff;
pub use dial::{BoxedStream, Stream, dial, dial_by};
pub use dicom_url::DicomUrl;
pub use error::{Error, Result, TokenCommandError, TokenServerError, UrlError};
pub use explain::{NO_ANSWER, explain, without_query};
pub use judgement::{Judgement, describe_warning};
pub use pace::Paced;
pub use proxy::{Proxy, http_client_via};
pub use text_file::read_secret;
pub use watchdog::{Progress, Watchdog};
