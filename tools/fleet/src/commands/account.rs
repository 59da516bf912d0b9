use anyhow::ensure;

use crate::config::Config;
use crate::records::Records;
use crate::web::{account_name, hash};

#[derive(clap::Args)]
pub struct Args {
    name: String,
    /// Remove the account, which signs it out
    #[arg(long)]
    remove: bool,
}

/// The password is made here and not chosen, so that it cannot be guessed.
pub fn run(config: &Config, args: &Args) -> anyhow::Result<()> {
    let (records, name) = (Records::open(&config.folder)?, account_name(&args.name));
    ensure!(fundusgate_messages::topic::is_name(&name), "a name has 1 to 64 characters, and none of / + #");
    if args.remove {
        ensure!(records.remove_account(&name)?, "there is no account named {name}");
    } else {
        let password = crate::random_token();
        records.set_account(&name, &hash(&password))?;
        eprintln!("The password of {name}, shown only now:");
        println!("{password}");
    }
    Ok(())
}
