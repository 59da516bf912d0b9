//! The grading process. It ends when the daemon closes its input.

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;
use std::{iter, thread};

use anyhow::Context;
use base64::prelude::*;
use fundusgate_grader::{Grader, Source};
use serde::Serialize;

use super::protocol::{Graded, Job, Loaded, Pictures, Setup};
use crate::{child, memory};

/// Memory is kept for this long, so that a queue of images need not fault it in for each.
const IDLE_AFTER: Duration = Duration::from_secs(1);

/// The grading process's `main`.
pub fn serve_grading() -> anyhow::Result<ExitCode> {
    child::give_way_to_the_daemon();
    memory::reuse_large_blocks();
    let mut requests = requests();
    let setup: Setup = serde_json::from_str(&requests.next().context("only the daemon runs this command")??)?;
    let grader = match Grader::load(&setup.model) {
        Ok(grader) => grader,
        Err(cause) => {
            reply(&Loaded::Err(cause.to_string()))?;
            return Ok(ExitCode::FAILURE);
        }
    };
    reply(&Loaded::Ok(grader.model().clone()))?;
    for request in requests {
        let job: Job = serde_json::from_str(&request?)?;
        let source =
            Source { path: &job.path, limits: &setup.limits, dust: &job.dust, facts: Some(&job.facts) };
        let examination = grader.examine_source(source, &job.circumstances);
        // Two blurred photographs look alike, so only a hash tells a retake from a re-send.
        let pixel_digest = match examination.result.is_failed() {
            true => fundusgate_imaging::pixel_digest(&job.path, &setup.limits).ok(),
            false => examination.fingerprint.as_ref().map(ToString::to_string),
        };
        reply(&Graded {
            result: examination.result.clone(),
            problem: examination.problem.clone(),
            pixel_digest,
        })?;
        let evidence = examination.evidence(&job.path, &setup.limits);
        let encode = |jpeg: Option<Vec<u8>>| jpeg.map(|jpeg| BASE64_STANDARD.encode(jpeg));
        reply(&Pictures {
            preview: encode(evidence.preview_jpeg),
            overlay: encode(evidence.overlay_jpeg),
            sighting: examination.sighting(),
        })?;
    }
    Ok(ExitCode::SUCCESS)
}

fn requests() -> impl Iterator<Item = io::Result<String>> {
    let (sender, lines) = mpsc::sync_channel(0);
    thread::spawn(move || io::stdin().lines().try_for_each(|line| sender.send(line)));
    iter::from_fn(move || {
        lines.recv_timeout(IDLE_AFTER).ok().or_else(|| {
            memory::return_all_that_is_free();
            lines.recv().ok()
        })
    })
}

fn reply(message: &impl Serialize) -> anyhow::Result<()> {
    let line = serde_json::to_string(message)? + "\n";
    Ok(io::stdout().write_all(line.as_bytes())?)
}
