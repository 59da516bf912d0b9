use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use fundusgate_grader::Grader;

use super::ConfigFile;
use crate::config::Config;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    /// The configuration file, in place of --config
    file: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let path = args.file.unwrap_or(args.config.path);
    let config = Config::load(&path)?;
    Grader::load(&config.model).context("the model does not load")?;
    config.web.tls()?;
    config.dicom.tls.as_ref().map(crate::dicom::tls_acceptor).transpose()?;
    config.web.token()?;
    println!("{} is valid.", path.display());
    if config.destinations.is_empty() {
        println!("It has no [[destination]]: images stay on the box until its disk is full.");
    }
    if config.peers.is_empty() {
        println!("It has no [[peer]]: any device may send images, and none may read the worklist or query.");
    }
    Ok(ExitCode::SUCCESS)
}
