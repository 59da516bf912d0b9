//! The way of an image from its arrival to its report: intake, grading, settling and reporting.
//!
//! Each stage takes its work from the store, so only the first needs to be told of an image:
//!
//! ```no_run
//! # async fn example(runtime: fundusgate_runtime::Runtime) -> Result<(), fundusgate_pipeline::Refusal> {
//! let intake = fundusgate_pipeline::Intake::new(runtime, Default::default());
//! intake.accept_file("photograph.dcm".as_ref(), "example").await?;
//! # Ok(())
//! # }
//! ```

pub mod grading;
mod intake;
pub mod rebuilding;
pub mod reporting;
pub mod returns;
pub mod settling;
pub mod uploads;

pub use intake::{Announced, Intake, Refusal, Transfer};
