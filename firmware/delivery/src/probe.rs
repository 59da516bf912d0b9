//! Tests of a peer that store and publish nothing. Either way the text is for a field engineer.

use std::time::Duration;

use fundusgate_config::{Config, Destination, DestinationUrl};
use fundusgate_dimse::{Proposal, uid};
use tokio::time::timeout;

use crate::dimse::{Archive, USUAL_CLASSES, release};
use crate::error::SendError;
use crate::link::stow_client;

const PATIENCE: Duration = Duration::from_secs(40);

/// Checks that a destination answers and would take photographs, and commitment if that is on.
pub async fn probe_destination(config: &Config, destination: &Destination) -> Result<String, String> {
    let probe = async {
        let mut found = match &destination.url {
            DestinationUrl::Dicom(url) => {
                probe_storage(&Archive::new(config, destination, url), destination).await?
            }
            DestinationUrl::Stow(url) => {
                stow_client(config, destination, url).probe().await.map_err(|error| error.to_string())?;
                format!("{} answers and does not refuse the box", destination.url)
            }
        };
        if let Some(url) = destination.committer() {
            probe_commitment(&Archive::new(config, destination, url)).await?;
            found.push_str("; it offers storage commitment");
        }
        Ok(found)
    };
    let silent = |_| format!("{} gave no answer in {} s", destination.url, PATIENCE.as_secs());
    timeout(PATIENCE, probe).await.map_err(silent)?
}

async fn probe_storage(archive: &Archive, destination: &Destination) -> Result<String, String> {
    let [ophthalmic, visible_light, secondary_capture, _pdf] = USUAL_CLASSES;
    let wanted: Vec<&str> = match &destination.sop_classes {
        Some(classes) => classes.iter().map(|class| class.uid()).collect(),
        None => vec![ophthalmic, visible_light, secondary_capture],
    };
    let offers: Vec<_> = wanted.iter().map(|class| Proposal::uncompressed(class)).collect();
    let mut association = archive.associate_to_store(&offers).await.map_err(SendError::into_reason)?;
    let refused: Vec<_> =
        wanted.iter().copied().filter(|class| association.context(class).is_err()).collect();
    let echo = match association.context(uid::VERIFICATION) {
        Ok(_) => Some(association.echo().await.map_err(|error| archive.describe(&error))?),
        Err(_) => None,
    };
    release(association).await;
    let (url, classes) = (&archive.url, refused.join(", "));
    match echo {
        Some(status) if !status.is_success() => Err(format!("{url} answered the echo with {status}")),
        _ if refused.len() == wanted.len() || refused.contains(&ophthalmic) => Err(format!(
            "{url} does not take SOP class {classes}: enable that there, or leave it out of sop_classes"
        )),
        _ if refused.is_empty() => Ok(format!("{url} answers and takes fundus photographs")),
        _ => Ok(format!("{url} answers and takes fundus photographs, but not in SOP class {classes}")),
    }
}

async fn probe_commitment(archive: &Archive) -> Result<(), String> {
    let association = crate::commitment::associate(archive).await?.0;
    release(association).await;
    Ok(())
}
