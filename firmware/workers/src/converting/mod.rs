//! Mended, transcoded and de-identified copies. Everything here blocks.
//!
//! Each is made by a child process. A file that crashes or hangs it costs only that file its copy.

pub mod worker;

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use fundusgate_imaging::{DecodeError, DeidentifyError, Limits, Profile, Unfit};
use fundusgate_store::Store;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::config::Config;
use crate::mutex::lock;

/// A file gets `limits.grading_time`, and as long again for each time that it holds this many bytes.
const BYTES_PER_PERIOD: u64 = 100 << 20;

/// A conversion may hold a whole decoded frame, so they take turns.
static TURN: Mutex<()> = Mutex::new(());

/// What to make of a file.
#[derive(Serialize, Deserialize)]
pub enum Conversion {
    Mend,
    Transcode { syntax: String },
    Deidentify { profile: Profile, key: Vec<u8> },
}

/// Why there is no copy.
#[derive(Debug, Serialize, Deserialize, thiserror::Error)]
pub enum ConversionError {
    /// Its content may not go to a destination that de-identifies.
    #[error("{0}")]
    Unfit(String),
    #[error("{} (field_of_view)", Unfit::FieldOfViewUnknown)]
    FieldOfViewUnknown,
    /// The fault is the file's, though another conversion of it may work.
    #[error("the box cannot convert it: {0}")]
    Unreadable(String),
    #[error("the box cannot convert it: the converting process {0}")]
    Crashed(String),
    /// The fault is the box's, and may pass.
    #[error("the box cannot convert it now: {0}")]
    Unavailable(String),
}

impl From<DecodeError> for ConversionError {
    fn from(error: DecodeError) -> Self {
        if error.is_io() { Self::Unavailable(error.to_string()) } else { Self::Unreadable(error.to_string()) }
    }
}

impl From<DeidentifyError> for ConversionError {
    fn from(error: DeidentifyError) -> Self {
        match error {
            DeidentifyError::Unfit(Unfit::FieldOfViewUnknown) => Self::FieldOfViewUnknown,
            DeidentifyError::Unfit(unfit) => Self::Unfit(unfit.to_string()),
            DeidentifyError::Unreadable(error) => error.into(),
        }
    }
}

impl From<io::Error> for ConversionError {
    fn from(error: io::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

/// One JSON line from the daemon. The answer is a `Result<(), ConversionError>`.
#[derive(Serialize, Deserialize)]
struct Job {
    source: PathBuf,
    destination: PathBuf,
    conversion: Conversion,
    settings: Converter,
}

/// A Part 10 file in the store's scratch folder, which goes when this is dropped.
pub struct Converted {
    pub path: PathBuf,
    /// Also holds whatever a process that crashed has left.
    _folder: TempDir,
}

/// The settings that conversions need.
#[derive(Clone, Serialize, Deserialize)]
pub struct Converter {
    pub limits: Limits,
    model: fundusgate_grader::Settings,
    period: Duration,
}

impl Converter {
    pub fn new(config: &Config) -> Self {
        Self {
            limits: config.limits.imaging(),
            model: config.model.clone(),
            period: config.limits.grading_time,
        }
    }

    pub fn convert(
        &self,
        store: &Store,
        source: &Path,
        conversion: Conversion,
    ) -> Result<Converted, ConversionError> {
        let _turn = lock(&TURN);
        let folder = tempfile::tempdir_in(store.scratch_directory())?;
        let patience = self.period.saturating_mul(1 + (source.metadata()?.len() / BYTES_PER_PERIOD) as u32);
        let destination = folder.path().join("copy.dcm");
        let job = Job { source: source.to_owned(), destination, conversion, settings: self.clone() };
        // A process may die of something other than the file, so the file gets a second one.
        match run(&job, patience)? {
            Ending::Died(_) => run(&job, patience)?,
            ending => ending,
        }
        .into_result(patience)?;
        Ok(Converted { path: job.destination, _folder: folder })
    }
}

enum Ending {
    Answered(Result<(), ConversionError>),
    Died(std::process::ExitStatus),
    Hung,
}

impl Ending {
    fn into_result(self, patience: Duration) -> Result<(), ConversionError> {
        Err(ConversionError::Crashed(match self {
            Self::Answered(answer) => return answer,
            Self::Died(status) => format!("died ({status})"),
            Self::Hung => {
                format!("gave no answer in {} (limits.grading_time)", humantime::format_duration(patience))
            }
        }))
    }
}

fn run(job: &Job, patience: Duration) -> io::Result<Ending> {
    let request = serde_json::to_string(job)? + "\n";
    let mut child = Command::new(std::env::current_exe()?)
        .arg("converting-worker")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        // Ctrl-C is for the daemon, which would otherwise blame the file for the process's death.
        .process_group(0)
        .spawn()?;
    // A process that has died already shows by giving no answer. Its input stays open until it is waited for.
    let _ = child.stdin.as_mut().map(|input| input.write_all(request.as_bytes()));
    let (output, (sender, receiver)) = (child.stdout.take(), mpsc::channel());
    std::thread::spawn(move || {
        let mut reply = Vec::new();
        let _ = output.map(|mut output| output.read_to_end(&mut reply));
        sender.send(reply)
    });
    let reply = receiver.recv_timeout(patience);
    // Its output closes only when it ends, so this changes nothing unless it has hung.
    let _ = child.kill();
    let status = child.wait()?;
    Ok(match reply {
        Ok(reply) => serde_json::from_slice(&reply).map_or(Ending::Died(status), Ending::Answered),
        Err(_) => Ending::Hung,
    })
}
