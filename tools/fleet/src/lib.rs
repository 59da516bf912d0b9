//! The central team's tool. docs/central-team.md is its guide.
//!
//! A camera's accuracy is weighted for how its reviews were drawn. Here one missed patient stands for ten:
//!
//! ```
//! use fundusgate_fleet::accuracy::{Review, Sample};
//! use fundusgate_screening::Outcome;
//!
//! let (mut sample, ill) = (Sample::default(), Some(Review { referable: Some(true), score: None }));
//! (0..30).for_each(|_| sample.add(Outcome::Refer, false, ill));
//! (0..9).for_each(|_| sample.add(Outcome::Rescreen, false, None));
//! sample.add(Outcome::Rescreen, true, ill);
//! assert_eq!(sample.accuracy().sensitivity.share, Some(0.75));
//! ```

pub mod accuracy;
mod attention;
mod commands;
mod config;
mod dispatch;
pub mod drift;
mod keys;
mod records;
mod resend;
mod subscriber;
pub mod viewer;
mod web;

pub use commands::Cli;

/// A box's text, cut short and unable to move a terminal's cursor or begin a line.
fn printable(text: &str) -> String {
    text.chars().take(400).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// 128 random bits.
fn random_token() -> String {
    hex::encode(rand::random::<[u8; 16]>())
}
