//! Lists the pseudonyms of de-identified copies as CSV, so that a service's answers can be matched to patients.

use std::io::Write;
use std::process::ExitCode;

use fundusgate_messages::csv::cell;
use fundusgate_store::PseudonymRecord;

use super::ConfigFile;

const HEADING: &str = "destination,pseudonymous_patient_id,pseudonymous_study_uid,pseudonymous_sop_instance_uid,\
    patient_id,study_instance_uid,sop_instance_uid";

/// The arguments of `pseudonyms`.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    config: ConfigFile,
    /// Only the copies with this patient ID, study UID or SOP Instance UID, pseudonymous or real
    id: Option<String>,
}

/// Prints every de-identified copy, or those with the given ID.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let records = args.config.open_store()?.find_pseudonyms(args.id.as_deref())?;
    anyhow::ensure!(args.id.is_none() || !records.is_empty(), "no de-identified copy has this ID or UID");
    let mut out = std::io::stdout().lock();
    writeln!(out, "{HEADING}")?;
    for PseudonymRecord { copy, patient_id, study_uid, sop_instance_uid } in records {
        let cells = [
            copy.destination,
            copy.patient_id,
            copy.study_uid,
            copy.sop_instance_uid,
            patient_id,
            study_uid,
            sop_instance_uid,
        ];
        writeln!(out, "{}", cells.map(|text| cell(&text).to_string()).join(","))?;
    }
    Ok(ExitCode::SUCCESS)
}
