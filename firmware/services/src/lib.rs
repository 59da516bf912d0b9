//! The servers that cameras and workstations call: DICOM, STOW-RS, and HTTP itself, which the page uses too.
//!
//! ```no_run
//! # async fn example(runtime: fundusgate_runtime::Runtime) -> anyhow::Result<()> {
//! let server = std::sync::Arc::new(fundusgate_services::http::Server::new(runtime.stop.clone()));
//! let hello = axum::Router::new().route("/", axum::routing::get(async || "hello"));
//! server.run(runtime, hello).await
//! # }
//! ```

mod arrivals;
pub mod crowding;
pub mod dicom;
pub mod http;
pub mod multipart;
mod slots;
pub mod stow;

pub use arrivals::from_camera_port;
pub use slots::Slots;
