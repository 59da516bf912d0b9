//! Grades files without a daemon.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use fundusgate_grader::{Dust, Examination, Grader, Settings};
use fundusgate_imaging::{Limits, PICTURE_EXTENSIONS, read_header};
use fundusgate_screening::{Field, ImageResult, Status, Warning};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

/// The arguments of `grade`.
#[derive(clap::Args)]
pub struct Args {
    /// DICOM or picture files, or folders of them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON result a line
    #[arg(long)]
    json: bool,
    /// Write each graded photograph to this folder, with lesions, disc and fovea marked
    #[arg(long, value_name = "DIR")]
    overlay: Option<PathBuf>,
    #[command(flatten)]
    model: ModelChoice,
}

/// The flags of the commands that grade without a box.
#[derive(clap::Args)]
pub struct ModelChoice {
    /// Use the [model] and [limits] of this configuration, not the built-in ones
    #[arg(long, short = 'c', value_name = "FILE", value_parser = super::config_path())]
    config: Option<PathBuf>,
    /// The files are from one camera: learn its dust from them, and fill it in before grading
    #[arg(long)]
    same_camera: bool,
}

impl ModelChoice {
    /// Loads the chosen model, with the limits that go with it.
    pub fn load(&self) -> anyhow::Result<(Grader, Limits)> {
        let (settings, limits) =
            match self.config.as_deref().map(fundusgate_upkeep::update::packs::load_config).transpose()? {
                Some(config) => (fundusgate_workers::grader_settings(&config.model), config.limits.imaging()),
                None => (Settings::default(), Limits::default()),
            };
        fundusgate_workers::memory::reuse_large_blocks();
        Ok((Grader::load(&settings)?, limits))
    }

    /// For each file, if that was asked for. `labelled` gives a file's patient; else its tags do.
    pub fn dust(
        &self,
        grader: &Grader,
        files: &[PathBuf],
        limits: &Limits,
        labelled: impl Fn(usize) -> Option<String>,
    ) -> Vec<Dust> {
        if !self.same_camera {
            return Vec::new();
        }
        let tagged = |file| Some(read_header(file, limits).ok()?.patient_id).filter(|id| !id.is_empty());
        let dust =
            grader.learn_dust(files, limits, |index| labelled(index).or_else(|| tagged(&files[index])));
        let most = dust.iter().map(|dust| dust.specks.len()).max().unwrap_or(0);
        eprintln!("Specks of dust found: {most}. Finding one takes five patients' photographs of one size.");
        dust
    }
}

#[derive(Serialize)]
struct Line<'a> {
    file: &'a str,
    #[serde(flatten)]
    result: &'a ImageResult,
    #[serde(skip_serializing_if = "Option::is_none")]
    problem: Option<&'a str>,
}

/// One file's result as a line of JSON, without the line's end.
pub fn json_line(path: &Path, examination: &Examination) -> serde_json::Result<String> {
    let file = &path.to_string_lossy();
    serde_json::to_string(&Line {
        file,
        result: &examination.result,
        problem: examination.problem.as_deref(),
    })
}

/// Drawn only on a terminal.
pub fn progress_bar(files: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len}, {eta} left");
    match style {
        Ok(style) if files > 1 => ProgressBar::new(files as u64).with_style(style),
        _ => ProgressBar::hidden(),
    }
}

/// A file's name, with nothing in it that a terminal would act on.
pub fn printable(path: &Path) -> String {
    path.to_string_lossy().replace(char::is_control, "\u{fffd}")
}

/// Prints one line for each file, and fails if any could not be processed.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut files = Vec::new();
    let mut complete = true;
    for path in &args.paths {
        if !path.is_dir() {
            files.push(path.clone());
            continue;
        }
        let before = files.len();
        collect(path, &mut files, &mut HashSet::new());
        if files.len() == before {
            eprintln!("fundusgate: {} holds no DICOM or picture file", printable(path));
            complete = false;
        }
    }
    let (grader, limits) = args.model.load()?;
    let mut overlays = args.overlay.as_deref().map(Overlays::new).transpose()?;

    let dust = args.model.dust(&grader, &files, &limits, |_| None);
    let bar = progress_bar(files.len());
    grader.examine_all_with_dust(&files, &limits, &dust, |examinations| {
        for (path, examination) in files.iter().zip(examinations) {
            if let Some(problem) = &examination.problem {
                bar.suspend(|| eprintln!("fundusgate: {}: {problem}", printable(path)));
                complete = false;
            }
            let line = if args.json {
                json_line(path, &examination)?
            } else {
                format!("{}: {}", printable(path), describe(&examination.result))
            };
            match bar.suspend(|| writeln!(io::stdout(), "{line}")) {
                Err(error) if error.kind() == io::ErrorKind::BrokenPipe => break,
                written => written.context("cannot write the results")?,
            }
            if let Some(overlays) = &mut overlays
                && let Some(jpeg) = examination.evidence(path, &limits).overlay_jpeg
            {
                overlays.write(path, &jpeg)?;
            }
            bar.inc(1);
        }
        anyhow::Ok(())
    })?;
    bar.finish_and_clear();
    if !args.json {
        eprintln!(
            "A screening aid for DR and DME only, for use under a physician. \
             It replaces no eye examination, and no regulator has cleared it."
        );
    }
    Ok(if complete { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The pictures under a folder, in order of name. A folder that cannot be listed is added
/// itself, so that it gets a line and an error.
fn collect(folder: &Path, files: &mut Vec<PathBuf>, visited: &mut HashSet<PathBuf>) {
    if folder.canonicalize().is_ok_and(|real| !visited.insert(real)) {
        return;
    }
    let listing = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = match listing {
        Ok(entries) => entries,
        Err(_) => return files.push(folder.into()),
    };
    entries.sort();
    for path in entries {
        let name = path.file_name().unwrap_or_default();
        if name.as_encoded_bytes().starts_with(b".") || name == "DICOMDIR" {
            continue;
        }
        let named_as_picture = path
            .extension()
            .is_some_and(|given| PICTURE_EXTENSIONS.iter().any(|known| given.eq_ignore_ascii_case(known)));
        if path.is_dir() {
            collect(&path, files, visited);
        } else if named_as_picture || (path.is_file() && fundusgate_imaging::is_dicom(&path)) {
            files.push(path);
        } else {
            eprintln!("fundusgate: passed over {}: it is not named as a picture", printable(&path));
        }
    }
}

struct Overlays<'a> {
    folder: &'a Path,
    stems: HashMap<String, usize>,
}

impl<'a> Overlays<'a> {
    fn new(folder: &'a Path) -> anyhow::Result<Self> {
        ensure!(!folder.is_file(), "--overlay needs a folder, and {} is a file", folder.display());
        std::fs::create_dir_all(folder).with_context(|| format!("cannot create {}", folder.display()))?;
        Ok(Self { folder, stems: HashMap::new() })
    }

    /// The name never equals the photograph's own, and photographs of one name get a number each.
    fn write(&mut self, photograph: &Path, jpeg: &[u8]) -> anyhow::Result<()> {
        let stem = photograph.file_stem().unwrap_or_default().to_string_lossy();
        let uses = self.stems.entry(stem.to_lowercase()).and_modify(|uses| *uses += 1).or_insert(1);
        let name =
            if *uses == 1 { format!("{stem}.overlay.jpg") } else { format!("{stem}.overlay-{uses}.jpg") };
        let path = self.folder.join(name);
        std::fs::write(&path, jpeg).with_context(|| format!("cannot write {}", path.display()))
    }
}

fn describe(result: &ImageResult) -> String {
    fn words<T: ToString>(items: impl Iterator<Item = T>) -> String {
        items.map(|item| item.to_string().replace('_', " ")).collect::<Vec<_>>().join(", ")
    }
    let mut parts = vec![match (result.status, result.referable) {
        (Status::NotGraded, _) => "not graded".to_owned(),
        (Status::Ungradable, _) => "ungradable".into(),
        (_, Some(true)) if result.vision_threatening == Some(true) => "REFERABLE, vision-threatening".into(),
        (_, Some(true)) => "REFERABLE".into(),
        _ if result.warnings.contains(&Warning::Borderline) => "BORDERLINE".into(),
        (_, Some(false)) => "not referable".into(),
        (_, None) => "undecided".into(),
    }];
    if !result.reasons.is_empty() {
        parts[0] += &format!(" ({})", words(result.reasons.iter()));
    }
    if result.status == Status::Graded {
        parts.push(match result.field {
            Field::Widefield => "wide-field".into(),
            Field::Standard => format!(
                "DR {}, DME {}",
                result.dr.map_or("ungradable", |grade| grade.as_str()),
                result.dme.map_or("ungradable", |dme| dme.as_str())
            ),
        });
        parts.extend(
            result.model.iter().filter(|model| !model.validated).map(|_| "model not validated".into()),
        );
        parts.push(format!("{} eye", result.eye));
        parts.extend(result.scores.map(|scores| format!("score {:.2}", scores.referable)));
    }
    if !result.other_findings.is_empty() {
        parts.push(format!("also noticed: {}", words(result.other_findings.iter())));
    }
    // A plain picture file states neither age nor eye, so these two would be on every line.
    let expected = |warning: &&Warning| {
        result.sop_instance_uid.is_none() && matches!(warning, Warning::AgeUnknown | Warning::EyeInferred)
    };
    let warnings = words(
        result.warnings.iter().filter(|warning| !expected(warning) && **warning != Warning::Borderline),
    );
    if !warnings.is_empty() {
        parts.push(format!("note: {warnings}"));
    }
    parts.join("; ")
}
