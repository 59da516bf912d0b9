//! `account`: passwords and roles for the page.

use anyhow::ensure;

use crate::config::Config;
use crate::records::{COMMAND_LINE, Records, Role};
use crate::web::{account_name, hash};

/// The arguments of `account`.
#[derive(clap::Args)]
pub struct Args {
    name: String,
    /// What it may do, in place of its roles so far. An account that exists then keeps its password
    #[arg(long, value_delimiter = ',', value_name = "ROLE,...")]
    role: Vec<Role>,
    /// Remove the account, which signs it out
    #[arg(long, conflicts_with = "role")]
    remove: bool,
}

/// The password is made here and not chosen, so that it cannot be guessed.
pub fn run(config: &Config, args: &Args) -> anyhow::Result<()> {
    let (records, name) = (Records::open(&config.folder)?, account_name(&args.name));
    ensure!(fundusgate_messages::topic::is_name(&name), "a name has 1 to 64 characters, and none of / + #");
    let audit = |event: String| records.audit(COMMAND_LINE, "", &event);
    if args.remove {
        return records.atomically(|| {
            ensure!(records.remove_account(&name)?, "there is no account named {name}");
            audit(format!("removed the account {name}"))
        });
    }
    let password = (args.role.is_empty() || records.account(&name)?.is_none()).then(crate::random_token);
    records.atomically(|| {
        if let Some(password) = &password {
            records.set_password(&name, &hash(password))?;
            audit(format!("gave {name} a new password"))?;
        }
        if !args.role.is_empty() {
            records.set_roles(&name, &args.role)?;
            audit(format!("set the roles of {name}: {}", listed(&args.role)))?;
        }
        Ok(())
    })?;
    let roles = records.account(&name)?.map(|account| account.roles).unwrap_or_default();
    eprintln!("The roles of {name}: {}.", listed(&roles));
    if let Some(password) = password {
        eprintln!("The password of {name}, shown only now:");
        println!("{password}");
    }
    Ok(())
}

fn listed(roles: &[Role]) -> String {
    roles.iter().map(|role| role.as_str()).collect::<Vec<_>>().join(", ")
}
