use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use fundusgate_runtime::lock;

const KEPT: usize = 100;
const LONGEST: usize = 400;

/// The log's latest warnings, for the support bundle. It takes one line with each write.
#[derive(Clone, Default)]
pub struct RecentWarnings(Arc<Mutex<VecDeque<String>>>);

impl RecentWarnings {
    pub(crate) fn lines(&self) -> VecDeque<String> {
        lock(&self.0).clone()
    }
}

impl std::io::Write for RecentWarnings {
    fn write(&mut self, line: &[u8]) -> std::io::Result<usize> {
        let mut warnings = lock(&self.0);
        if warnings.len() >= KEPT {
            warnings.pop_front();
        }
        warnings.push_back(String::from_utf8_lossy(&line[..line.len().min(LONGEST)]).trim().to_owned());
        Ok(line.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}
