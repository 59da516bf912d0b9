//! How far the box reaches. New firmware must reach as far as the old did, or it could not be replaced from afar.

use fundusgate_messages::Condition;
use fundusgate_runtime::{Part, system};

/// Each includes those before it. The numbers are kept on the card from one firmware to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Nowhere = 0,
    /// It has an address on the clinic's network.
    Network = 1,
    Broker = 2,
}

/// By the faults that the daemon last recorded. Until the links have been looked at, as at the start, a peer
/// that worked shows that the box had an address.
pub fn judge(conditions: &[Condition]) -> Reach {
    let is_working_peer =
        |each: &Condition| each.fault.is_none() && each.name.starts_with(&Part::Destination("").to_string());
    let has_peer = || Part::Worklist.works(conditions) || conditions.iter().any(is_working_peer);
    if Part::Broker.works(conditions) {
        Reach::Broker
    } else if system::network().map_or_else(has_peer, |status| status.has_address()) {
        Reach::Network
    } else {
        Reach::Nowhere
    }
}
