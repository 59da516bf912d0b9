//! Commands from the broker, and the replies to them.

use serde::{Deserialize, Serialize};

const LARGEST_COMMAND: usize = 64 << 10;
const LONGEST_QUOTE: usize = 64;

#[derive(Deserialize)]
struct Command {
    action: String,
}

#[derive(Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "state", rename_all = "snake_case")]
pub enum Reply {
    Done,
    Failed { reason: String },
}

pub fn answer(payload: &[u8]) -> Reply {
    let failed = |reason| Reply::Failed { reason };
    if payload.len() > LARGEST_COMMAND {
        return failed(format!("the command is over the limit of {LARGEST_COMMAND} bytes"));
    }
    let json = payload.strip_prefix("\u{feff}".as_bytes()).unwrap_or(payload).trim_ascii();
    // serde would take an array for a struct, too.
    match serde_json::from_slice::<Command>(json).ok().filter(|_| json.starts_with(b"{")) {
        None => {
            failed("the command is not a JSON object with an action, such as {\"action\": \"ping\"}".into())
        }
        Some(Command { action }) if action == "ping" => Reply::Done,
        Some(Command { action }) => {
            failed(format!("unknown action {:?}", action.chars().take(LONGEST_QUOTE).collect::<String>()))
        }
    }
}
