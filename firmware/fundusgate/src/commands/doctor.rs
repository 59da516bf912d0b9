//! Tries each part and peer in the configuration, and says what it found.

use std::process::ExitCode;

use bytesize::ByteSize;
use fundusgate_camera_port::CameraPort;
use fundusgate_config::{Config, Destination, Peer};
use fundusgate_grader::Grader;
use fundusgate_runtime::Part;
use fundusgate_services::dicom;
use fundusgate_store::Store;
use futures_util::future::LocalBoxFuture;
use futures_util::stream::FuturesOrdered;
use futures_util::{FutureExt, StreamExt};

use super::{ConfigFile, block_on};

type Finding = Result<String, String>;

/// The arguments of `doctor`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
}

/// Prints one line for each test, and fails if any did.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let config = args.config.load()?;
    let mut all_well = show("disk", disk(&config)) & show("model", model(&config));
    block_on(async {
        let mut peers = Vec::new();
        for peer in &config.peers {
            match dicom::why_untried(&config, &CameraPort::default(), peer).await {
                Some(why) => println!("untried peer {}: {why}", peer.ae_title),
                None => peers.push(peer),
            }
        }
        // All at once, as a peer that is switched off takes a while to give up on.
        let mut findings: FuturesOrdered<_> = probes(&config, peers)
            .into_iter()
            .map(|(part, probe)| probe.map(|finding| (part, finding)))
            .collect();
        while let Some((part, finding)) = findings.next().await {
            all_well &= show(&part, finding);
        }
        Ok(())
    })?;
    Ok(if all_well { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn probes<'a>(config: &'a Config, peers: Vec<&'a Peer>) -> Vec<(String, LocalBoxFuture<'a, Finding>)> {
    let mut probes = Vec::new();
    for peer in peers {
        let probe = async move { dicom::probe_peer(config, &CameraPort::default(), peer).await };
        probes.push((format!("peer {}", peer.ae_title), probe.boxed_local()));
    }
    for each in &config.destinations {
        probes.push((format!("destination {}", each.name), destination(config, each).boxed_local()));
    }
    if let Some(worklist) = &config.worklist {
        probes.push(("worklist".into(), dicom::probe_worklist(config, worklist).boxed_local()));
    }
    if let Some(mpps) = &config.mpps {
        probes.push(("mpps".into(), dicom::probe_mpps(config, mpps).boxed_local()));
    }
    if let Some(mqtt) = &config.mqtt {
        probes.push(("broker".into(), fundusgate_remote::broker::probe_broker(config, mqtt).boxed_local()));
    }
    probes
}

async fn destination(config: &Config, destination: &Destination) -> Finding {
    let found = fundusgate_delivery::probe_destination(config, destination).await?;
    match refusal(config, destination.name.as_str()) {
        Some(reason) => {
            Err(format!("{} answers, but did not store what it was last sent: {reason}", destination.url))
        }
        None => Ok(found),
    }
}

/// An archive that is full answers a probe like any other. Only the running daemon has seen it refuse.
fn refusal(config: &Config, destination: &str) -> Option<String> {
    let folder = &config.device.data_dir;
    let store = Store::exists(folder).then(|| Store::open(folder))?.ok().filter(Store::is_claimed)?;
    let part = Part::Destination(destination);
    let fault = store.conditions().ok()?.into_iter().find(|condition| part.has(condition))?.fault?;
    let failing = store.failing_deliveries(u32::MAX).ok()?;
    failing
        .iter()
        .any(|each| each.destination == destination && each.reason.starts_with(&fault))
        .then_some(fault)
}

fn show(part: &str, finding: Finding) -> bool {
    match &finding {
        Ok(found) => println!("ok      {part}: {found}"),
        Err(fault) => println!("FAILED  {part}: {fault}"),
    }
    finding.is_ok()
}

fn disk(config: &Config) -> Finding {
    let folder = &config.device.data_dir;
    // Made here, the store would belong to whoever ran this command, and not to the daemon.
    if !Store::exists(folder) {
        return Ok(format!("{} holds no store yet; the daemon makes one", folder.display()));
    }
    let space = Store::open(folder)
        .and_then(|store| store.check_writable().and(store.disk_space()))
        .map_err(|fault| fault.to_string())?;
    let reserve = config.limits.disk_reserve.bytes_of(space.total);
    let found = format!("{} free, of which {} is kept in reserve", ByteSize(space.free), ByteSize(reserve));
    if space.free >= reserve { Ok(found) } else { Err(found) }
}

fn model(config: &Config) -> Finding {
    let model = Grader::load(&fundusgate_workers::grader_settings(&config.model))
        .map_err(|fault| fault.to_string())?
        .model();
    Ok(format!("{} version {} gave its known answer", model.name, model.version))
}
