use std::io::Write;
use std::process::ExitCode;
use std::time::Duration;

use fundusgate_messages::{Action, Address, State};
use tokio::time::Instant;

use super::order::{self, Order};
use crate::config::Config;
use crate::courier::Courier;
use crate::keys::Signer;
use crate::printable;

const STILL_WAITING: u8 = 3;
const BROKER_PATIENCE: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
#[command(
    after_help = "Prints the last reply as JSON. Exits with 0 for done, 1 for failed, and 3 for neither yet."
)]
pub struct Args {
    #[arg(value_name = "BOX", value_parser = order::name)]
    device: String,
    #[command(subcommand)]
    order: Order,
    /// An earlier command's id, to learn how it stands. The box will not run it twice
    #[arg(long, global = true, value_parser = order::name)]
    id: Option<String>,
    /// The box must not act later than this
    #[arg(long, global = true, default_value = "24h", value_parser = order::duration)]
    expires: Duration,
    /// For a box whose clock is ahead
    #[arg(long, global = true, conflicts_with = "expires")]
    no_expiry: bool,
    /// How long to wait for the outcome. The command stands after that
    #[arg(long, global = true, default_value = "10m", value_parser = order::duration)]
    timeout: Duration,
}

pub async fn run(config: &Config, args: Args) -> anyhow::Result<ExitCode> {
    let (device, id) = (args.device, args.id.unwrap_or_else(order::new_id));
    let command = match args.order.action()? {
        Action::Ping => Action::Ping.into(),
        action => {
            let command = order::dated(action, (!args.no_expiry).then_some(args.expires));
            Signer::load(&config.folder)?.sign(command, Address { device: &device, id: &id })?
        }
    };
    let mut courier = Courier::connect(config, &id).await?;
    courier.send(&device, command).await;
    eprintln!("{device}: sending command {id}");
    let (mut deadline, mut sent) = (Instant::now() + BROKER_PATIENCE, false);
    while let Some((_, reply)) = courier.reply(deadline).await {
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
