use std::path::PathBuf;

use anyhow::ensure;
use serde::Deserialize;

/// The `[model]` table: which model grades, and how.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Model {
    /// A pack's folder, instead of the installed or the built-in pack.
    pub pack: Option<PathBuf>,
    /// A second pack's folder, for wide-field photographs.
    pub widefield_pack: Option<PathBuf>,
    /// Replaces the pack's threshold for standard photographs.
    pub referable_threshold: Option<f32>,
    /// For grading. Without it, one for each core, up to four.
    pub threads: Option<usize>,
}

impl Model {
    pub(super) fn validate(&self) -> anyhow::Result<()> {
        ensure!(
            self.referable_threshold.is_none_or(|threshold| threshold > 0.0 && threshold < 1.0),
            "model.referable_threshold must be above 0 and below 1"
        );
        ensure!(
            self.threads.is_none_or(|count| (1..=64).contains(&count)),
            "model.threads must be from 1 to 64"
        );
        Ok(())
    }
}
