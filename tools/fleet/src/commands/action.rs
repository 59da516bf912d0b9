//! The actions, as `send` and `rollout` take them.

use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, ensure};
use fundusgate_messages::{Action, Download, sha256, topic};

/// An action and its arguments.
#[derive(clap::Subcommand)]
pub enum ActionArgs {
    /// See whether the box answers
    Ping,
    /// Queue parked deliveries again
    Retry {
        /// Only this destination's
        #[arg(long)]
        destination: Option<String>,
    },
    /// Send a study to the archives again
    Resend {
        study_instance_uid: String,
        /// Only to this destination
        #[arg(long)]
        destination: Option<String>,
    },
    /// Grade one study again, or all those that the current model has not graded
    Regrade { study_instance_uid: Option<String> },
    /// Restart the daemon, once no patient is being seen
    Restart,
    /// Install a firmware bundle and reboot, once no patient is being seen
    InstallBundle(Source),
    /// Install a model pack, once no patient is being seen
    InstallPack(Source),
    /// Fetch the box's health, settings and latest warnings
    SupportBundle,
}

/// A file for boxes to download.
#[derive(clap::Args)]
pub struct Source {
    /// Where boxes download it, by HTTPS
    url: url::Url,
    /// Your copy of the same file, to take its SHA-256 from. Boxes then fetch only the changed parts of a bundle
    #[arg(long, required_unless_present = "sha256", conflicts_with = "sha256")]
    file: Option<PathBuf>,
    #[arg(long, value_name = "HEX")]
    sha256: Option<String>,
}

impl ActionArgs {
    /// Reads the file of an update, to take its checksum.
    pub fn parse(self) -> anyhow::Result<Action> {
        Ok(match self {
            Self::Ping => Action::Ping,
            Self::Retry { destination } => Action::Retry { destination },
            Self::Resend { study_instance_uid, destination } => {
                Action::Resend { study_instance_uid, destination }
            }
            Self::Regrade { study_instance_uid } => Action::Regrade { study_instance_uid },
            Self::Restart => Action::Restart {},
            Self::InstallBundle(source) => Action::InstallBundle(source.bundle()?),
            Self::InstallPack(source) => Action::InstallPack(source.download()?),
            Self::SupportBundle => Action::SupportBundle {},
        })
    }
}

impl Source {
    /// With the file at hand, the boxes are also told the hash of its tail.
    fn bundle(mut self) -> anyhow::Result<Download> {
        let Some(path) = self.file.clone() else { return self.download() };
        self.url.set_fragment(None);
        let Download { url, sha256: whole } = self.download()?;
        let mut file = File::open(path)?;
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(Download::TAIL)))?;
        Ok(Download { url: format!("{url}{}{}", Download::TAIL_MARK, sha256(file)?), sha256: whole })
    }

    fn download(self) -> anyhow::Result<Download> {
        ensure!(self.url.scheme() == "https", "boxes download only from https:// addresses");
        let sha256 = match &self.file {
            Some(path) => File::open(path)
                .and_then(sha256)
                .with_context(|| format!("cannot read {}", path.display()))?,
            None => self.sha256.unwrap_or_default().to_lowercase(),
        };
        ensure!(
            hex::decode(&sha256).is_ok_and(|bytes| bytes.len() == 32),
            "--sha256 takes 64 hexadecimal digits"
        );
        Ok(Download { url: self.url.into(), sha256 })
    }
}

/// Bounded, so that adding it to a time cannot overflow.
pub fn duration(text: &str) -> Result<Duration, String> {
    let time =
        humantime::parse_duration(text).map_err(|error| format!("{error}: write it like 90s or 2h"))?;
    if time > Duration::from_secs(3650 * 86_400) { Err("that is over ten years".into()) } else { Ok(time) }
}

/// Checks a box's or a command's id.
pub fn name(text: &str) -> Result<String, &'static str> {
    if topic::is_name(text) {
        Ok(text.to_owned())
    } else {
        Err("it has 1 to 64 characters, and none of / + #")
    }
}
