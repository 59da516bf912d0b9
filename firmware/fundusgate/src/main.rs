//! The program: it wires the daemon's stages together, and reads the command line.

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
