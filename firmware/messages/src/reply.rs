//! What a box answers to a command.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// A box's answer to a command, published on `reply/<id>`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Reply {
    #[serde(flatten)]
    pub state: State,
    /// The command's action. Given only for a good signature, so that an unsigned ping under the same id
    /// cannot pass for its `done`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    /// The box had this command already. It did not run it again, and this is how it stands.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub repeat: bool,
}

/// How a command stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum State {
    Progress {
        /// What the box is doing, in words for people.
        step: String,
    },
    Done {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        result: Option<Value>,
    },
    Failed {
        reason: String,
    },
}

impl State {
    /// Whether the command has ended, as done or as failed.
    pub fn is_final(&self) -> bool {
        !matches!(self, Self::Progress { .. })
    }
}

impl From<State> for Reply {
    fn from(state: State) -> Self {
        Self { state, action: None, repeat: false }
    }
}
