//! A grader's accuracy against people's labels: the labels file, the figures and their intervals, and the plot.
//!
//! ```
//! // Nine of ten patients' referable eyes were referred.
//! let referred: Vec<_> = (0..10).map(|patient| (patient, patient > 0)).collect();
//! let sensitivity = fundusgate_evaluation::statistics::share(&referred).unwrap();
//! assert!(sensitivity.value == 0.9 && sensitivity.low < 0.7);
//! ```

pub mod labels;
pub mod plot;
mod report;
pub mod statistics;

pub use report::{Case, Report};
