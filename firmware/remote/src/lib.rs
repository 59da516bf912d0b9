//! The box's side of MQTT: results and health go out, and the central team's commands come in.
//!
//! The broker's stage records each command, and the commands' stage carries out what is recorded. So a
//! command outlives the connection, and the process.
//!
//! ```no_run
//! # async fn example(config: &fundusgate_config::Config) {
//! if let Some(mqtt) = &config.mqtt {
//!     println!("{:?}", fundusgate_remote::broker::probe_broker(config, mqtt).await);
//! }
//! # }
//! ```

pub mod broker;
pub mod commands;
mod download;
mod install;
mod job;
mod quiet;
mod receive;
mod redo;
mod review;
mod stream;
mod support;
mod warnings;

pub use job::Daemon;
pub use warnings::RecentWarnings;
