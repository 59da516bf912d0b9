//! The grading stage.
//!
//! Decoding and the model run in a child process. A picture that crashes it, hangs it or exhausts its
//! memory costs that picture its grade, and receiving and forwarding carry on.

use fundusgate_grader::{Sighting, lenses};
use fundusgate_runtime::{LoadedModel, Part, Runtime};
use fundusgate_screening::{ImageResult, Reason};
use fundusgate_store::{Evidence, GradingJob, GradingStep, Object, Result, Store};
use fundusgate_workers::{Graded, GradingProcess, Job};
use tracing::{info, warn};

/// A worker may die of something other than the picture, so each picture gets a second one.
const WORKERS_PER_IMAGE: u32 = 2;
/// Attempts cut short by the whole daemon dying. Usually that is a power cut, so there are several.
const MOST_ATTEMPTS: u32 = 6;

struct Stage {
    runtime: Runtime,
    model: LoadedModel,
    worker: Option<GradingProcess>,
}

/// Grades each waiting image, and keeps `model` at the one that is loaded.
pub async fn run(runtime: Runtime, model: LoadedModel) -> anyhow::Result<()> {
    let mut changes = runtime.store.changes();
    let mut stage = Stage { runtime: runtime.clone(), model, worker: None };
    // Loaded now, so that a bad model shows before the first patient, who then need not wait for it.
    if let Some(started) = runtime.stop.run_until_cancelled(stage.take_worker()).await {
        stage.worker = started.ok();
    }
    while !runtime.stop.is_cancelled() {
        match stage.grade_next().await {
            Ok(true) => {}
            Ok(false) => drop(runtime.stop.run_until_cancelled(changes.next()).await),
            Err(fault) => runtime.pause_after(Part::Grader, fault).await,
        }
    }
    Ok(())
}

impl Stage {
    /// Says whether there was anything to grade.
    async fn grade_next(&mut self) -> Result<bool> {
        let (store, stop) = (self.runtime.store.clone(), self.runtime.stop.clone());
        let Some(job) = store.run(Store::start_grading).await? else { return Ok(false) };
        match stop.run_until_cancelled(self.complete(&job)).await {
            Some(Ok(())) => Ok(true),
            unfinished => {
                store.run(move |store| store.abandon_grading(job.object.id)).await?;
                unfinished.transpose().map(|_| false)
            }
        }
    }

    async fn complete(&mut self, job: &GradingJob) -> Result<()> {
        let object = job.object.clone();
        let (graded, worker) = match self.grade(job).await {
            Ok((graded, worker)) => (graded, Some(worker)),
            Err(fault) => {
                let result = ImageResult::not_graded(&object.facts, vec![Reason::GraderError]);
                (Graded { result, problem: Some(fault), pixel_digest: None }, None)
            }
        };
        if job.step == GradingStep::Grade {
            log(object.id, &graded);
            let (id, Graded { result, pixel_digest, .. }) = (object.id, graded);
            self.runtime
                .store
                .run(move |store| store.record_result(id, result, pixel_digest.as_deref()))
                .await?;
        }
        let (pictures, sighting) = self.pictures(worker).await;
        // The study cannot settle until this job ends, and a grade is worth having without its pictures.
        let finish = move |store: &Store| {
            if let Some(Err(fault)) = sighting.map(|sighting| learn_dust(store, &object, sighting)) {
                warn!("nothing was learnt of dust from object {}: {fault}", object.id);
            }
            store.finish_grading(&object, &pictures).or_else(|fault| {
                warn!("object {} has no picture for the page: {fault}", object.id);
                store.finish_grading(&object, &[])
            })
        };
        self.runtime.store.run(finish).await
    }

    /// Returns the worker with the grade, as it goes on to draw the pictures.
    async fn grade(&mut self, job: &GradingJob) -> std::result::Result<(Graded, GradingProcess), String> {
        let mut fault = format!("the box stopped {MOST_ATTEMPTS} times while grading this image");
        let camera = job.object.source.clone();
        let dust = self.runtime.store.run(move |store| Ok(lenses::dust_of(store.directory(), &camera))).await;
        let request = Job {
            path: job.object.path.clone(),
            circumstances: job.circumstances,
            facts: job.object.facts.clone(),
            dust: dust.unwrap_or_default(),
        };
        let tries = if job.attempt > MOST_ATTEMPTS { 0 } else { WORKERS_PER_IMAGE };
        for _ in 0..tries {
            let mut worker = self.take_worker().await?;
            match worker.grade(&request).await {
                Ok(graded) => {
                    self.runtime.report(Part::Grader, None).await;
                    return Ok((graded, worker));
                }
                Err(failure) => fault = format!("{failure:#}"),
            }
        }
        self.runtime.report(Part::Grader, Some(format!("the last image was not graded: {fault}"))).await;
        Err(fault)
    }

    async fn pictures(
        &mut self,
        worker: Option<GradingProcess>,
    ) -> (Vec<(Evidence, Vec<u8>)>, Option<Sighting>) {
        let Some(mut worker) = worker else { return Default::default() };
        let pictures = worker.pictures().await;
        match &pictures {
            Ok(_) => self.worker = Some(worker),
            Err(fault) => warn!("no picture could be drawn for the page: {fault:#}"),
        }
        pictures.unwrap_or_default()
    }

    async fn take_worker(&mut self) -> std::result::Result<GradingProcess, String> {
        if let Some(worker) = self.worker.take() {
            return Ok(worker);
        }
        let started = GradingProcess::start(&self.runtime.config).await.map_err(|fault| format!("{fault:#}"));
        self.model.send_replace(started.as_ref().ok().map(|(_, model)| model.clone()));
        self.runtime.report(Part::Grader, started.as_ref().err().cloned()).await;
        started.map(|(worker, _)| worker)
    }
}

fn learn_dust(store: &Store, object: &Object, sighting: Sighting) -> anyhow::Result<()> {
    let study = store.study(object.study_id)?.details;
    let known_by = [&study.patient_id, &study.patient_name].into_iter().find(|text| !text.is_empty());
    let patient =
        hex::encode(store.derived_key(&format!("lens of {}", known_by.unwrap_or(&study.study_uid))));
    Ok(lenses::learn(store.directory(), &object.source, &patient, sighting)?)
}

fn log(object: i64, Graded { result, problem, .. }: &Graded) {
    match problem {
        Some(problem) => warn!("object {object} is {}: {problem}", result.status),
        None => info!("object {object} is {}", result.status),
    }
}
