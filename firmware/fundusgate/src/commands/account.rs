//! The page's accounts. These work whether or not the daemon is running, and take effect at once.

use std::io::{IsTerminal, stdin};
use std::process::ExitCode;

use anyhow::{Context, anyhow, ensure};
use fundusgate_catalogue::{Language, Text};
use fundusgate_runtime::Action;
use fundusgate_store::{Account, AuditEntry, Role, Store};
use fundusgate_web::credentials::{account_name, hash_password};
use rustix::termios::{LocalModes, OptionalActions, tcgetattr, tcsetattr};

use super::ConfigFile;

/// The arguments of `account`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Print the one-time code with which the page makes the first account
    Code,
    /// List the accounts
    List,
    /// Add an account. The password is asked for, or read from standard input
    Add {
        #[arg(value_parser = name)]
        name: String,
        /// operator, clinician or engineer
        #[arg(long, value_parser = role, default_value = "operator")]
        role: Role,
    },
    /// Set a new password, which signs the account out everywhere
    Password {
        #[arg(value_parser = name)]
        name: String,
    },
    /// Remove an account
    Remove {
        #[arg(value_parser = name)]
        name: String,
    },
}

/// Lists or changes the accounts, and audits each change.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let store = args.config.open_store()?;
    let audit = |action: Action, detail: String| store.audit(&AuditEntry { detail, ..action.entry() });
    match args.command {
        Command::Code => {
            let code = store.first_account_code()?;
            println!(
                "{}",
                code.context("an account exists already: use `account add` or `account password`")?
            );
        }
        Command::List => {
            for account in store.accounts()? {
                println!("{}\t{}", account.name, account.role.as_str());
            }
        }
        Command::Add { name, role } => {
            let account = Account { name, role, password_hash: new_password_hash()? };
            ensure!(store.add_account(&account)?, "an account is already named {}", account.name);
            println!("Added {} as {}.", account.name, role.as_str());
            audit(Action::AddedAccount, format!("{} ({})", account.name, role.as_str()))?;
        }
        Command::Password { name } => {
            ensure_exists(&store, &name)?;
            store.set_password_hash(&name, &new_password_hash()?)?;
            println!("Set the password of {name}.");
            audit(Action::SetPassword, name)?;
        }
        Command::Remove { name } => {
            ensure_exists(&store, &name)?;
            store.remove_account(&name)?;
            println!("Removed {name}.");
            audit(Action::RemovedAccount, name)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn name(typed: &str) -> anyhow::Result<String> {
    account_name(typed).map_err(in_english)
}

fn role(word: &str) -> anyhow::Result<Role> {
    Role::from_word(word).context("the roles are operator, clinician and engineer")
}

fn in_english(text: Text) -> anyhow::Error {
    anyhow!(text.of(Language::English))
}

fn ensure_exists(store: &Store, name: &str) -> anyhow::Result<()> {
    ensure!(store.account(name)?.is_some(), "no account is named {name}: `account list` shows them");
    Ok(())
}

/// A password is never an argument, where other users and the shell's history would see it.
fn new_password_hash() -> anyhow::Result<String> {
    if stdin().is_terminal() {
        return hash_password(&ask("New password")?, &ask("The same again")?).map_err(in_english);
    }
    let password = read_line()?;
    hash_password(&password, &password).map_err(in_english)
}

fn ask(prompt: &str) -> anyhow::Result<String> {
    let usual = tcgetattr(stdin())?;
    let mut hidden = usual.clone();
    hidden.local_modes = (usual.local_modes - LocalModes::ECHO) | LocalModes::ECHONL;
    tcsetattr(stdin(), OptionalActions::Now, &hidden)?;
    eprint!("{prompt}: ");
    let line = read_line();
    tcsetattr(stdin(), OptionalActions::Now, &usual)?;
    line
}

fn read_line() -> anyhow::Result<String> {
    let mut line = String::new();
    stdin().read_line(&mut line).context("cannot read the password as UTF-8")?;
    Ok(line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned())
}
