//! Tests of a peer that store and publish nothing. Either way the text is for a field engineer.

use std::time::Duration;

use fundusgate_dimse::{Proposal, uid};
use tokio::time::timeout;

use super::dimse::{Caller, release};
use super::link::{Failure, stow_client};
use crate::config::{Config, Destination, DestinationUrl};

const PATIENCE: Duration = Duration::from_secs(40);
const OPHTHALMIC_PHOTOGRAPHY: &str = "1.2.840.10008.5.1.4.1.1.77.1.5.1";

pub async fn probe_destination(config: &Config, destination: &Destination) -> Result<String, String> {
    let probe = async {
        let mut found = match &destination.url {
            DestinationUrl::Dicom(url) => probe_storage(&Caller::new(config, destination, url)).await?,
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

async fn probe_storage(caller: &Caller) -> Result<String, String> {
    let photographs = Proposal::uncompressed(OPHTHALMIC_PHOTOGRAPHY);
    let mut association = caller.associate([photographs]).await.map_err(Failure::into_reason)?;
    let takes_photographs = association.context(OPHTHALMIC_PHOTOGRAPHY).is_ok();
    let echo = match association.context(uid::VERIFICATION) {
        Ok(_) => Some(association.echo().await.map_err(|error| caller.describe(&error))?),
        Err(_) => None,
    };
    release(association).await;
    let url = &caller.url;
    match (echo, takes_photographs) {
        (Some(status), _) if !status.is_success() => Err(format!("{url} answered the echo with {status}")),
        (_, true) => Ok(format!("{url} answers and takes fundus photographs")),
        (Some(_), false) => {
            Ok(format!("{url} answers, but takes no uncompressed Ophthalmic Photography images"))
        }
        (None, false) => {
            Err(format!("{url} takes neither an echo nor fundus photographs: check its settings"))
        }
    }
}

async fn probe_commitment(caller: &Caller) -> Result<(), String> {
    let association = super::commitment::associate(caller).await?.0;
    release(association).await;
    Ok(())
}
