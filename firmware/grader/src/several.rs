//! Grades several files at once. Decoding uses one core, so a file for each keeps all of them busy.

use std::path::Path;
use std::sync::mpsc;
use std::thread;

use fundusgate_imaging::Limits;
use fundusgate_screening::Circumstances;

use crate::{Examination, Grader};

impl Grader {
    /// Hands `read` the files' examinations, in order. Those that it leaves unread are abandoned.
    pub fn examine_all<T>(
        &self,
        paths: &[impl AsRef<Path> + Sync],
        limits: &Limits,
        read: impl FnOnce(&mut dyn Iterator<Item = Examination>) -> T,
    ) -> T {
        let unknown = &Circumstances::default();
        if paths.len() < self.threads.max(2) {
            return read(&mut paths.iter().map(|path| self.examine(path.as_ref(), limits, unknown)));
        }
        thread::scope(|scope| {
            let start = |first: usize| {
                let (sender, receiver) = mpsc::sync_channel(1);
                let mut own = paths.iter().skip(first).step_by(self.threads);
                scope.spawn(move || {
                    own.try_for_each(|path| {
                        sender.send(self.examine_here(path.as_ref(), limits, unknown)).ok()
                    })
                });
                receiver
            };
            let receivers: Vec<_> = (0..self.threads).map(start).collect();
            read(&mut receivers.iter().cycle().map_while(|receiver| receiver.recv().ok()))
        })
    }
}
