//! What a box answers to a command.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Reply {
    #[serde(flatten)]
    pub state: State,
    /// Given only for a command with a good signature, so that an unsigned ping under the same id
    /// cannot pass for its `done`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub action: Option<String>,
    /// The box had this command already. It did not run it again, and this is how it stands.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub repeat: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum State {
    Progress {
        /// In words, for people.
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
    pub fn is_final(&self) -> bool {
        !matches!(self, Self::Progress { .. })
    }
}

impl From<State> for Reply {
    fn from(state: State) -> Self {
        Self { state, action: None, repeat: false }
    }
}
