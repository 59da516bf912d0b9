//! Walk-in patients on the cameras' worklist. These commands work whether or not the daemon is running.

use std::process::ExitCode;

use anyhow::Context;
use fundusgate_store::{NewWalkIn, WalkIn};

use super::ConfigFile;

/// The arguments of `worklist`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// List a patient for the cameras, or correct one who is listed. The entry lasts 12 hours of running time
    Add {
        /// The patient's ID
        #[arg(long, visible_alias = "patient-id")]
        id: String,
        /// "Family, Given" or "Family^Given"
        #[arg(long, visible_alias = "patient-name")]
        name: String,
        /// Year first, such as 1961-04-27. Without it, the box cannot tell that a patient is under 18
        #[arg(long, value_name = "DATE")]
        birth_date: Option<String>,
        /// F, M or O
        #[arg(long)]
        sex: Option<String>,
        /// The patient is or may be pregnant, so the images are kept and forwarded but not graded
        #[arg(long)]
        pregnant: bool,
    },
    /// Show the walk-in patients
    List {
        /// One JSON object a line
        #[arg(long)]
        json: bool,
    },
    /// Take a patient off the list
    Remove {
        /// The patient's ID
        id: String,
    },
}

/// Adds, lists or removes walk-in patients.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let config = args.config.load()?;
    let store = args.config.open_store()?;
    match args.action {
        Action::Add { id, name, birth_date, sex, pregnant } => {
            let (birth_date, sex) = (birth_date.unwrap_or_default(), sex.unwrap_or_default());
            let earlier = store.walk_ins()?.into_iter().find(|listed| listed.patient.patient_id == id.trim());
            let added = store.add_walk_in(&NewWalkIn {
                patient_id: id,
                patient_name: name,
                birth_date,
                sex,
                pregnant,
            })?;
            println!("Listed, with the accession number {}.", added.accession);
            if let Some(earlier) =
                earlier.filter(|earlier| !earlier.details().person().agrees_with(&added.details().person()))
            {
                println!(
                    "This corrects the entry of {}. If that is another person, add them again and give this one another ID.",
                    earlier.patient.patient_name
                );
            }
            if config.peers.is_empty() {
                println!("No camera can read the worklist until it is listed as a [[peer]].");
            }
        }
        Action::List { json: true } => {
            for walk_in in store.walk_ins()? {
                println!("{}", serde_json::to_string(&walk_in)?);
            }
        }
        Action::List { json: false } => print_table(&store.walk_ins()?),
        Action::Remove { id } => {
            let listed =
                store.walk_ins()?.into_iter().find(|walk_in| walk_in.patient.patient_id == id.trim());
            store.remove_walk_in(
                listed.context("no walk-in has that ID: `fundusgate worklist list` shows them")?.id,
            )?;
            println!("Removed.");
        }
    }
    Ok(ExitCode::SUCCESS)
}

fn print_table(walk_ins: &[WalkIn]) {
    if walk_ins.is_empty() {
        return println!("No walk-in patients are listed.");
    }
    let width = walk_ins.iter().map(|walk_in| walk_in.patient.patient_id.chars().count()).fold(2, usize::max);
    let row = |[id, born, sex, pregnant, accession, name]: [&str; 6]| {
        println!("{id:width$}  {born:8}  {sex:3}  {pregnant:8}  {accession:13}  {name}");
    };
    row(["ID", "Born", "Sex", "Pregnant", "Accession", "Name"]);
    for WalkIn { patient, accession, .. } in walk_ins {
        let pregnant = if patient.pregnant { "yes" } else { "" };
        row([
            &patient.patient_id,
            &patient.birth_date,
            &patient.sex,
            pregnant,
            accession,
            &patient.patient_name,
        ]);
    }
}
