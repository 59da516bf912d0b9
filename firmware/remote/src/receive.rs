//! Decides what becomes of a command that has just arrived.

use fundusgate_messages::{Address, Command, Reply, State};
use fundusgate_runtime::Runtime;
use fundusgate_store::{CommandRecord, Result, Store};
use tracing::{info, warn};

use crate::job::lateness;

const MOST_UNFINISHED: usize = 100;

/// Returns the reply, unless the command was recorded: then its replies go by the store's queue.
pub async fn receive(runtime: &Runtime, id: &str, payload: &[u8]) -> Option<Reply> {
    let keys = runtime.config.mqtt.as_ref().map(|mqtt| mqtt.fleet_keys.as_slice()).unwrap_or_default();
    let command =
        match Command::open(payload, Address { device: runtime.config.device.id.as_str(), id }, keys) {
            Ok(command) => command,
            Err(refusal) => {
                warn!("refused command {id:?}: {}", refusal.to_string().escape_debug());
                return failed(refusal.to_string());
            }
        };
    // An unsigned ping leaves no trace, and is answered even when the store is broken.
    if command.signature.is_none() {
        let state = match lateness(&command, chrono::Utc::now()) {
            Some(reason) => State::Failed { reason },
            None => State::Done { result: None },
        };
        return Some(state.into());
    }
    let id = id.to_owned();
    let recorded = runtime.store.run(move |store| record(store, id, command)).await;
    recorded
        .unwrap_or_else(|fault| failed(format!("the command cannot be recorded, so it was not run: {fault}")))
}

fn record(store: &Store, id: String, command: Command) -> Result<Option<Reply>> {
    if let Some(known) = store.command(&id)? {
        return Ok(if known.command.action == command.action {
            Some(Reply { repeat: true, ..known.reply() })
        } else {
            failed("another command has had this id: use a new one".into())
        });
    }
    if store.unfinished_commands()?.len() >= MOST_UNFINISHED {
        return Ok(failed(format!("{MOST_UNFINISHED} commands are waiting already: send it again later")));
    }
    // An expired one is recorded too, or it could be replayed on a day when the clock has been reset.
    let state = match lateness(&command, crate::job::best_time(store)?) {
        Some(reason) => State::Failed { reason },
        None => State::Progress { step: "accepted".into() },
    };
    info!("command {id:?} has arrived: {}", command.action.name());
    store.save_command(&CommandRecord { id, command, state, checkpoint: String::new() })?;
    Ok(None)
}

fn failed(reason: String) -> Option<Reply> {
    Some(State::Failed { reason }.into())
}
