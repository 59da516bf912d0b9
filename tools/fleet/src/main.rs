//! `fundusgate-fleet`.

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    fundusgate_fleet::Cli::parse().run().unwrap_or_else(|error| {
        // Whoever reads our output has had enough, as `head` does.
        if error.downcast_ref::<std::io::Error>().is_none_or(|io| io.kind() != std::io::ErrorKind::BrokenPipe)
        {
            eprintln!("fundusgate-fleet: {error:#}");
        }
        ExitCode::FAILURE
    })
}
