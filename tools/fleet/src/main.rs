//! The central team's tool. docs/central-team.md is its guide.

mod attention;
mod commands;
mod config;
mod dispatch;
mod drift;
mod keys;
mod records;
mod resend;
mod subscriber;
mod web;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    commands::Cli::parse().run().unwrap_or_else(|error| {
        // Whoever reads our output has had enough, as `head` does.
        if error.downcast_ref::<std::io::Error>().is_none_or(|io| io.kind() != std::io::ErrorKind::BrokenPipe)
        {
            eprintln!("fundusgate-fleet: {error:#}");
        }
        ExitCode::FAILURE
    })
}

/// A box's text, cut short and unable to move a terminal's cursor or begin a line.
fn printable(text: &str) -> String {
    text.chars().take(400).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// 128 random bits.
fn random_token() -> String {
    hex::encode(rand::random::<[u8; 16]>())
}
