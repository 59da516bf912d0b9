//! Measures the box's own grading on a labelled folder.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Context;
use fundusgate_evaluation::{Case, Report, labels, plot};
use fundusgate_grader::Examination;

use super::grade::{ModelChoice, json_line, printable, progress_bar};

/// The arguments of `evaluate`.
#[derive(clap::Args)]
pub struct Args {
    /// A CSV file with the columns file and dr (0 to 4), and optionally dme, patient, eye and split
    #[arg(value_name = "LABELS.csv")]
    labels: PathBuf,
    /// Use only the rows with this value in the column split
    #[arg(long, value_name = "NAME")]
    split: Option<String>,
    /// The sensitivity that the suggested threshold should reach
    #[arg(long, value_name = "PERCENT", default_value_t = 92, value_parser = clap::value_parser!(u8).range(50..=100))]
    sensitivity: u8,
    /// Where to write the ROC plot
    #[arg(long, value_name = "FILE.svg", default_value = "roc.svg")]
    plot: PathBuf,
    /// Also write each image's result here, one JSON object a line
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelChoice,
}

/// Grades the labelled photographs, prints the figures and writes the plot.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let labels = labels::read(&args.labels, args.split.as_deref())?;
    let (grader, limits) = args.model.load()?;
    let create =
        |path: &PathBuf| File::create(path).with_context(|| format!("cannot create {}", path.display()));
    let mut results = args.results.as_ref().map(create).transpose()?;

    let bar = progress_bar(labels.rows.len());
    let mut cases = Vec::new();
    let mut complete = true;
    let files: Vec<_> = labels.rows.iter().map(|label| label.file.clone()).collect();
    let dust = args.model.dust(&grader, &files, &limits, |index| labels.rows[index].patient.clone());
    grader.examine_all_with_dust(&files, &limits, &dust, |examinations| {
        for (label, examination) in labels.rows.into_iter().zip(examinations) {
            if let Some(problem) = &examination.problem {
                bar.suspend(|| eprintln!("fundusgate: {}: {problem}", printable(&label.file)));
                complete = false;
            }
            if let Some(results) = &mut results {
                writeln!(results, "{}", json_line(&label.file, &examination)?)
                    .context("cannot write the results")?;
            }
            let Examination { result, fovea, must_refer, .. } = examination;
            cases.push(Case { label, result, fovea, must_refer });
            bar.inc(1);
        }
        anyhow::Ok(())
    })?;
    bar.finish_and_clear();

    let sensitivity = f64::from(args.sensitivity) / 100.0;
    let report =
        Report::new(&cases, labels.unlabelled, grader.model(), grader.referable_threshold(), sensitivity);
    let text = if args.json { serde_json::to_string(&report)? + "\n" } else { report.to_string() };
    io::stdout().write_all(text.as_bytes()).context("cannot write the figures")?;
    if let Some(svg) = plot::roc(&report) {
        let path = args.plot.display();
        std::fs::write(&args.plot, svg)
            .with_context(|| format!("cannot write {path}; choose a place with --plot"))?;
        eprintln!("The ROC plot is in {path}.");
    }
    Ok(if complete { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
