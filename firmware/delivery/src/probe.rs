//! Tests of a peer that store and publish nothing. Either way the text is for a field engineer.

use std::time::Duration;

use fundusgate_dimse::{Proposal, uid};
use tokio::time::timeout;

use super::dimse::{Caller, USUAL_CLASSES, release};
use super::link::{Failure, stow_client};
use crate::config::{Config, Destination, DestinationUrl};

const PATIENCE: Duration = Duration::from_secs(40);

pub async fn probe_destination(config: &Config, destination: &Destination) -> Result<String, String> {
    let probe = async {
        let mut found = match &destination.url {
            DestinationUrl::Dicom(url) => {
                probe_storage(&Caller::new(config, destination, url), destination).await?
            }
            DestinationUrl::Stow(url) => {
                stow_client(config, destination, url).probe().await.map_err(|error| error.to_string())?;
                format!("{} answers and does not refuse the box", destination.url)
            }
        };
        if let Some(url) = destination.committer() {
            probe_commitment(&Caller::new(config, destination, url)).await?;
            found.push_str("; it offers storage commitment");
        }
        Ok(found)
    };
    let silent = |_| format!("{} gave no answer in {} s", destination.url, PATIENCE.as_secs());
    timeout(PATIENCE, probe).await.map_err(silent)?
}

async fn probe_storage(caller: &Caller, destination: &Destination) -> Result<String, String> {
    let [ophthalmic, visible_light, secondary_capture, _pdf] = USUAL_CLASSES;
    let wanted: Vec<&str> = match &destination.sop_classes {
        Some(classes) => classes.iter().map(|class| class.uid()).collect(),
        None => vec![ophthalmic, visible_light, secondary_capture],
    };
    let offers: Vec<_> = wanted.iter().map(|class| Proposal::uncompressed(class)).collect();
    let mut association = caller.associate_to_store(&offers).await.map_err(Failure::into_reason)?;
    let refused: Vec<_> =
        wanted.iter().copied().filter(|class| association.context(class).is_err()).collect();
    let echo = match association.context(uid::VERIFICATION) {
        Ok(_) => Some(association.echo().await.map_err(|error| caller.describe(&error))?),
        Err(_) => None,
    };
    release(association).await;
    let (url, classes) = (&caller.url, refused.join(", "));
    match echo {
        Some(status) if !status.is_success() => Err(format!("{url} answered the echo with {status}")),
        _ if refused.len() == wanted.len() || refused.contains(&ophthalmic) => Err(format!(
            "{url} does not take SOP class {classes}: enable that there, or leave it out of sop_classes"
        )),
        _ if refused.is_empty() => Ok(format!("{url} answers and takes fundus photographs")),
        _ => Ok(format!("{url} answers and takes fundus photographs, but not in SOP class {classes}")),
    }
}

async fn probe_commitment(caller: &Caller) -> Result<(), String> {
    let association = super::commitment::associate(caller).await?.0;
    release(association).await;
    Ok(())
}
