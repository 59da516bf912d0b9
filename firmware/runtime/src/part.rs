//! The parts of a box that can have a fault.

use std::fmt;

use fundusgate_messages::Condition;

/// What a fault is reported under. Status, health and metrics show its name, which must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part<'a> {
    /// Writing the audit log.
    Audit,
    /// The backup to a USB stick.
    Backup,
    /// The connection to the MQTT broker.
    Broker,
    CameraPort,
    /// A data partition that cannot be opened.
    Card,
    Clock,
    /// Reading the recorded commands from the store.
    CommandQueue,
    /// The subscription that commands arrive by.
    Commands,
    /// A new configuration that was refused.
    Configuration,
    /// Too many connections at once.
    Connections,
    /// The token for STOW-RS and results.
    Dicomweb,
    Disk,
    Grader,
    /// Rebuilding the store's index.
    Index,
    /// Reading a programme's own languages.
    Languages,
    /// Relaying procedure steps upstream.
    Mpps,
    /// The appliance's links.
    Network,
    /// Under-voltage.
    Power,
    /// Storing objects as they arrive.
    Receiving,
    /// The records database and its backup.
    Records,
    /// A device, perhaps the camera, that was not let in.
    RefusedDevice,
    /// Making reports.
    Reports,
    /// Settling studies.
    Studies,
    /// Nobody has told the appliance the time since it started.
    Time,
    /// New firmware or a model pack that the box went back from.
    Update,
    /// Listening for HTTP.
    Web,
    /// Refreshing the copy of the upstream worklist.
    Worklist,
    /// Storage commitment at the destination of this name.
    Commitment(&'a str),
    /// Sending to the destination of this name.
    Destination(&'a str),
    /// Calling back the camera or workstation with this AE title.
    Peer(&'a str),
}

impl Part<'_> {
    /// Whether the condition is this part's.
    pub fn has(self, condition: &Condition) -> bool {
        condition.name == self.to_string()
    }

    /// Whether this part has been tried, and worked the last time.
    pub fn works(self, conditions: &[Condition]) -> bool {
        conditions.iter().any(|each| self.has(each) && each.fault.is_none())
    }
}

impl fmt::Display for Part<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Audit => "audit",
            Self::Backup => "backup",
            Self::Broker => "broker",
            Self::CameraPort => Condition::CAMERA_PORT,
            Self::Card => "card",
            Self::Clock => "clock",
            Self::CommandQueue => "command queue",
            Self::Commands => "commands",
            Self::Configuration => "configuration",
            Self::Connections => "connections",
            Self::Dicomweb => "dicomweb",
            Self::Disk => "disk",
            Self::Grader => "grader",
            Self::Index => "index",
            Self::Languages => "languages",
            Self::Mpps => "mpps",
            Self::Network => "network",
            Self::Power => "power",
            Self::Receiving => "receiving",
            Self::Records => "records",
            Self::RefusedDevice => "refused_device",
            Self::Reports => "reports",
            Self::Studies => "studies",
            Self::Time => "time",
            Self::Update => "update",
            Self::Web => "web",
            Self::Worklist => "worklist",
            Self::Commitment(name) => return write!(f, "commitment/{name}"),
            Self::Destination(name) => return write!(f, "destination/{name}"),
            Self::Peer(name) => return write!(f, "peer/{name}"),
        })
    }
}
