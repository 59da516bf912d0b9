use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use fundusgate_catalogue::Languages;
use fundusgate_config::Config;
use fundusgate_grader::Grader;
use fundusgate_text::read_secret;
use fundusgate_uplink::http_client_via;
use fundusgate_uplink::stow::SignIn;
use fundusgate_uplink::tls::ClientTls;

use super::ConfigFile;

/// The arguments of `check`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    /// The configuration file, in place of --config
    #[arg(value_parser = super::config_path())]
    file: Option<PathBuf>,
    /// Also name the routines that the model runs on with this processor
    #[arg(long, short)]
    verbose: bool,
}

/// Reads a configuration, its model and the files that it names. It calls no peer.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let path = args.file.unwrap_or(args.config.path);
    let config = fundusgate_upkeep::update::packs::load_config(&path)?;
    let grader = Grader::load(&fundusgate_workers::grader_settings(&config.model))
        .context("the model does not load")?;
    config.web.tls()?;
    config.dicom.tls.as_ref().map(fundusgate_services::dicom::tls_acceptor).transpose()?;
    config.web.token()?;
    open_upstream_files(&config)?;
    let (languages, errors) = Languages::load(&fundusgate_config::languages_folder(&path));
    if let Some(fault) = crate::daemon::language_fault(&config, &languages, &errors) {
        anyhow::bail!(fault);
    }
    println!("{} is valid.", path.display());
    if args.verbose {
        println!("The model's kernels: {}", grader.kernels().join(" "));
    }
    if config.destinations.is_empty() {
        println!("It has no [[destination]]: images stay on the box until its disk is full.");
    }
    if config.peers.is_empty() {
        println!("It has no [[peer]]: any device may send images, and none may read the worklist or query.");
    }
    Ok(ExitCode::SUCCESS)
}

/// The daemon reads these only when it calls a peer, so it would start without them.
fn open_upstream_files(config: &Config) -> anyhow::Result<()> {
    for destination in &config.destinations {
        let secret = match destination.sign_in() {
            Some(SignIn::Basic { password_file: file, .. } | SignIn::TokenFile(file)) => Some(file),
            Some(SignIn::OAuth2(client)) => Some(client.client_secret_file),
            Some(SignIn::TokenCommand(_)) | None => None,
        };
        let section = format!("destination {}", destination.name);
        open(&section, &destination.tls(), secret.as_deref())?;
        drop(http_client_via(destination.proxy().as_ref()).context(section.clone())?);
        destination.service_account().map_or(Ok(()), |account| account.check()).context(section)?;
    }
    if let Some(worklist) = &config.worklist {
        open("worklist", &worklist.tls(), None)?;
    }
    if let Some(mpps) = &config.mpps {
        open("mpps", &mpps.tls(), None)?;
    }
    if let Some(mqtt) = &config.mqtt {
        open("mqtt", &mqtt.tls(), mqtt.password_file.as_deref())?;
        open("mqtt", &ClientTls { ca_file: mqtt.download_ca_file.clone(), ..ClientTls::default() }, None)?;
        drop(http_client_via(mqtt.download_proxy.as_ref().map(|proxy| &proxy.0)).context("mqtt")?);
    }
    Ok(())
}

fn open(section: &str, tls: &ClientTls, secret: Option<&Path>) -> anyhow::Result<()> {
    if *tls != ClientTls::default() {
        tls.config().with_context(|| section.to_owned())?;
    }
    secret.map(read_secret).transpose().with_context(|| section.to_owned())?;
    Ok(())
}
