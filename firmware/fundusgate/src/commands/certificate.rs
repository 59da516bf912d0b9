//! A self-signed certificate for the page.

use std::path::PathBuf;
use std::process::ExitCode;

use fundusgate_upkeep::provision::certificate;

/// The arguments of `fundusgate certificate`.
#[derive(clap::Args)]
pub struct Args {
    /// Gets the certificate and its key. Name it in web.cert_file
    file: PathBuf,
    /// The host names or addresses at which browsers reach the page
    #[arg(value_name = "NAME", required = true)]
    names: Vec<String>,
}

/// Writes it unless it is there already, and prints its fingerprint.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    anyhow::ensure!(
        !args.file.exists() || certificate::is_own(&args.file),
        "{} holds something else: move it away, or name another file",
        args.file.display()
    );
    println!("SHA-256 fingerprint: {}", certificate::ensure(&args.file, &args.names)?);
    Ok(ExitCode::SUCCESS)
}
