//! Clients for archives and the MQTT broker. Nothing here knows the store or the configuration file.

mod answer;
mod backoff;
pub mod c_store;
mod dial;
mod dicom_url;
mod error;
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
pub use error::{Error, Result, explain, without_query};
pub use judgement::{Judgement, describe_warning};
pub use pace::Paced;
pub use proxy::{Proxy, http_client_via};
pub use text_file::read_secret;
pub use watchdog::{Progress, Watchdog};
