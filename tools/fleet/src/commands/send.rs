use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use fundusgate_messages::{Action, Address, State};
use tokio::time::Instant;

use super::action::{self, ActionArgs};
use crate::config::Config;
use crate::dispatch::Dispatcher;
use crate::keys::Signer;
use crate::printable;

const STILL_WAITING: u8 = 3;
const BROKER_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
#[command(
    after_help = "Prints the last reply as JSON. Exits with 0 for done, 1 for failed, and 3 for neither yet."
)]
pub struct Args {
    #[arg(value_name = "BOX", value_parser = action::name)]
    device: String,
    #[command(subcommand)]
    action: ActionArgs,
    /// An earlier command's id, to learn how it stands. The box will not run it twice
    #[arg(long, global = true, value_parser = action::name)]
    id: Option<String>,
    /// The box must not act later than this
    #[arg(long, global = true, default_value = "24h", value_parser = action::duration)]
    expires: Duration,
    /// For a box whose clock is ahead
    #[arg(long, global = true, conflicts_with = "expires")]
    no_expiry: bool,
    /// How long to wait for the outcome. The command stands after that
    #[arg(long, global = true, default_value = "10m", value_parser = action::duration)]
    timeout: Duration,
}

pub async fn run(config: &Config, args: Args) -> anyhow::Result<ExitCode> {
    let (device, id) = (args.device, args.id.unwrap_or_else(action::new_id));
    let command = match args.action.parse()? {
        Action::Ping => Action::Ping.into(),
        action => {
            let command = action::dated(action, (!args.no_expiry).then_some(args.expires));
            Signer::load(&config.folder)?.sign(command, Address { device: &device, id: &id })?
        }
    };
    let mut dispatcher = Dispatcher::connect(config, &id).await?;
    dispatcher.send(&device, command).await;
    eprintln!("{device}: sending command {id}");
    let (mut deadline, mut sent) = (Instant::now() + BROKER_TIMEOUT, false);
    while let Some((_, reply)) = dispatcher.reply(deadline).await {
        if !sent {
            (deadline, sent) = (Instant::now() + args.timeout, true);
        }
        let exit = match &reply.state {
            State::Progress { step } => {
                eprintln!("{device}: {}", printable(step));
                continue;
            }
            State::Done { .. } => ExitCode::SUCCESS,
            State::Failed { .. } => ExitCode::FAILURE,
        };
        writeln!(std::io::stdout(), "{}", serde_json::to_string_pretty(&reply)?)?;
        return Ok(exit);
    }
    anyhow::ensure!(sent, "the broker did not take the command: repeat this with --id {id}");
    eprintln!("{device}: no outcome yet. To wait longer, repeat this with --id {id}");
    Ok(STILL_WAITING.into())
}
