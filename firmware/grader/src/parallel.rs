//! Grades several files at once. Decoding uses one core, so a file for each keeps all of them busy.

use std::collections::HashMap;
use std::panic::catch_unwind;
use std::path::Path;
use std::sync::mpsc;
use std::thread;

use fundusgate_imaging::{self as imaging, Limits};
use fundusgate_screening::Circumstances;

use crate::examination::{ENOUGH_PIXELS, Source};
use crate::{Dust, Examination, Grader, Lens, Sighting};

impl Grader {
    /// Hands `read` the files' examinations, in order. Those that it leaves unread are abandoned.
    pub fn examine_all<T>(
        &self,
        paths: &[impl AsRef<Path> + Sync],
        limits: &Limits,
        read: impl FnOnce(&mut dyn Iterator<Item = Examination>) -> T,
    ) -> T {
        self.examine_all_with_dust(paths, limits, &[], read)
    }

    /// The same, with the dust that [`Self::learn_dust`] found for each file filled in.
    pub fn examine_all_with_dust<T>(
        &self,
        paths: &[impl AsRef<Path> + Sync],
        limits: &Limits,
        dust: &[Dust],
        read: impl FnOnce(&mut dyn Iterator<Item = Examination>) -> T,
    ) -> T {
        let unknown = &Circumstances::default();
        let examine = |index: usize| {
            let (path, dust) = (paths[index].as_ref(), dust.get(index..=index).unwrap_or_default());
            let source = Source { path, limits, dust, facts: None };
            match paths.len() < self.threads {
                true => self.examine_source(source, unknown),
                false => self.examine_here(source, unknown),
            }
        };
        in_order(paths.len(), self.threads, examine, read)
    }

    /// For each of one camera's files, the dust that it and the files before it show. The first ones
    /// learn from those after them. `patient` is given a file's index.
    pub fn learn_dust(
        &self,
        paths: &[impl AsRef<Path> + Sync],
        limits: &Limits,
        patient: impl Fn(usize) -> Option<String>,
    ) -> Vec<Dust> {
        let sight = |index: usize| {
            let path = paths[index].as_ref();
            catch_unwind(|| Sighting::of(&imaging::decode(path, limits, Some(ENOUGH_PIXELS)).ok()?)).ok()?
        };
        let sightings: Vec<_> = in_order(paths.len(), self.threads, sight, |all| all.collect());
        let patients: Vec<_> = (0..paths.len()).map(patient).collect();
        let mut lenses = HashMap::<_, Lens>::new();
        let mut dust = vec![Dust::default(); paths.len()];
        let (backwards, forwards) = ((0..paths.len()).rev(), 0..paths.len());
        for (turn, index) in backwards.chain(forwards).enumerate() {
            let Some(sighting) = &sightings[index] else { continue };
            let lens = lenses.entry(sighting.size).or_default();
            lens.learn(patients[index].as_deref(), sighting.clone());
            if turn >= paths.len() {
                dust[index] = lens.dust();
            }
        }
        dust
    }
}

/// Does `work` for each index under `count`, at most a few ahead of `read`.
fn in_order<U: Send, T>(
    count: usize,
    threads: usize,
    work: impl Fn(usize) -> U + Sync,
    read: impl FnOnce(&mut dyn Iterator<Item = U>) -> T,
) -> T {
    if count < threads.max(2) {
        return read(&mut (0..count).map(work));
    }
    thread::scope(|scope| {
        let start = |first: usize| {
            // A second look takes four times as long, and the other threads should not wait for it.
            let (sender, receiver) = mpsc::sync_channel(3);
            let work = &work;
            scope.spawn(move || {
                (first..count).step_by(threads).try_for_each(|index| sender.send(work(index)).ok())
            });
            receiver
        };
        let receivers: Vec<_> = (0..threads).map(start).collect();
        read(&mut receivers.iter().cycle().map_while(|receiver| receiver.recv().ok()))
    })
}
