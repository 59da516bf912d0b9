use std::path::PathBuf;

use serde::Deserialize;

/// The `[update]` table: what installing firmware and model packs needs.
#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Update {
    /// The public key that model packs must be signed with.
    pub pack_key_file: PathBuf,
    /// Where the appliance's privileged agent listens.
    pub agent_socket: PathBuf,
}

impl Default for Update {
    fn default() -> Self {
        Self {
            pack_key_file: "/usr/share/fundusgate/pack-key.pem".into(),
            agent_socket: "/run/fundusgate-agent.sock".into(),
        }
    }
}
