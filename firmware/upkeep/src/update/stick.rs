//! Updates from a USB stick. Each file is installed once, so the stick may stay in or go on to other boxes.

use std::cmp::Reverse;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use fundusgate_config::Config;
use fundusgate_messages::sha256;
use fundusgate_store::write_durably;

use crate::media;

const REPORT: &str = "fundusgate-update-report.txt";
/// The digests of what has been installed, in the data directory.
const RECORD: &str = "installed-from-usb";
const REMEMBERED: usize = 100;

/// Installs the newest bundle and the newest pack that suit this box. Says whether there was any.
pub async fn install_from(config: &Config, stick: &Path) -> anyhow::Result<bool> {
    let record = config.device.data_dir.join(RECORD);
    let mut done: Vec<String> =
        fs::read_to_string(&record).unwrap_or_default().lines().take(REMEMBERED).map(Into::into).collect();
    let (mut report, mut installed) = (Vec::new(), false);
    for ending in [".raucb", ".fgpack"] {
        for file in newest_first(stick, ending)? {
            let outcome = match File::open(&file).and_then(sha256) {
                Ok(digest) if done.contains(&digest) => break,
                Ok(digest) => super::install(config, &file).await.map(|what| (what, digest)),
                Err(error) => Err(error.into()),
            };
            let name = file.file_name().unwrap_or_default().display();
            match outcome {
                Ok((what, digest)) => {
                    report.push(format!("{name}: {what}"));
                    done.insert(0, digest);
                    write_durably(&record, done.join("\n").as_bytes())?;
                    installed = true;
                    break;
                }
                Err(fault) => report.push(format!("{name} was NOT installed: {fault:#}")),
            }
        }
    }
    if !report.is_empty() {
        media::report(&stick.join(REPORT), &format!("Box {}\n{}", config.device.id, report.join("\n")));
    }
    Ok(installed)
}

/// By the numbers in their names, as a stick's file dates mean little.
fn newest_first(stick: &Path, ending: &str) -> anyhow::Result<Vec<PathBuf>> {
    let mut files = media::files(stick)?;
    files.retain(|(name, _)| name.ends_with(ending));
    files.sort_by_cached_key(|(name, _)| Reverse(numbers(name)));
    Ok(files.into_iter().map(|(_, path)| path).collect())
}

fn numbers(name: &str) -> Vec<u64> {
    name.split(|each: char| !each.is_ascii_digit()).filter_map(|digits| digits.parse().ok()).collect()
}
