//! Brings earlier deliveries into line with this firmware and its settings, before anything is pruned.

use fundusgate_config::{Deidentify, Destination, DestinationUrl};
use fundusgate_store::{Result, Review, Store};
use tracing::info;

/// Older firmware took a STOW-RS reply that named nothing for success. It blocks.
pub fn review_earlier_deliveries(store: &Store, destinations: &[Destination]) -> Result<()> {
    for destination in destinations {
        let (name, review) = (destination.name.as_str(), review_for(destination));
        if let count @ 1.. = store.review_deliveries(name, review)?
            && review != Review::Accept
        {
            info!(
                "{count} objects that older firmware sent to {name} are owed again, until it confirms them"
            );
        }
        for warning in &destination.trusted_warnings {
            store.trust_warning(name, warning.0)?;
        }
    }
    for destination in destinations.iter().filter(|destination| destination.deidentify.is_none()) {
        store.take_over_unproven(destination.name.as_str())?;
    }
    Ok(())
}

fn review_for(destination: &Destination) -> Review {
    match destination.url {
        DestinationUrl::Dicom(_) => Review::Accept,
        // It would grade each image anew, and its copies were never ground for pruning.
        DestinationUrl::Stow(_) if destination.deidentify == Some(Deidentify::Arda) => Review::Accept,
        DestinationUrl::Stow(_) if destination.committer().is_some() => Review::AskForCommitment,
        DestinationUrl::Stow(_) => Review::SendAgain,
    }
}
