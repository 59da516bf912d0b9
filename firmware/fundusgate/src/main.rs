//! The daemon and its command line.

mod camera_link;
mod clock;
mod commands;
mod config;
mod converting;
mod daemon;
mod deliver;
mod dicom;
mod disk;
mod grading;
mod health;
mod intake;
mod media;
mod memory;
mod mutex;
mod provision;
mod rebuilding;
mod records;
mod remote;
mod reporting;
mod returns;
mod settling;
mod slots;
mod systemd;
mod update;
mod web;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    commands::Cli::parse().run().unwrap_or_else(|error| {
        eprintln!("fundusgate: {error:#}");
        ExitCode::FAILURE
    })
}
