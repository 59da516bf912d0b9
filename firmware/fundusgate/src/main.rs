//! The program: it wires the daemon's stages together, and reads the command line.
//!
//! ```text
//! fundusgate demo                        # a camera, a box, an archive and a broker in one process
//! fundusgate grade retina.jpg            # one photograph, without a daemon
//! fundusgate serve --config config.toml  # the daemon
//! ```

mod commands;
mod daemon;
mod stages;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    commands::Cli::parse().run().unwrap_or_else(|error| {
        eprintln!("fundusgate: {error:#}");
        ExitCode::FAILURE
    })
}
