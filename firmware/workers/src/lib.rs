//! The child processes that decode pictures, and the daemon's ends of them.
//!
//! A file that crashes one, hangs it or exhausts its memory costs only that file its grade or its copy.
//! Each child is this same program, started with a hidden command that calls a `serve_` function.
//!
//! ```no_run
//! # async fn example(config: &fundusgate_config::Config) -> anyhow::Result<()> {
//! let (_process, model) = fundusgate_workers::GradingProcess::start(config).await?;
//! println!("{} gave its known answer", model.name);
//! # Ok(())
//! # }
//! ```

mod child;
mod converting;
mod grading;
pub mod memory;
mod signature;

pub use converting::worker::serve_converting;
pub use converting::{
    Conversion, ConversionError, Converted, Converter, HAS_TEXT, NOT_INSPECTED, was_inspected,
};
pub use grading::protocol::{Graded, Job};
pub use grading::worker::serve_grading;
pub use grading::{GradingProcess, grader_settings, try_model};
pub use signature::{Likeness, Pixels, Signature, is_lossy, serve_signature};
