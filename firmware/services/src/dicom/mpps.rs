//! Modality Performed Procedure Step: the provider, and the relay upstream.

use std::collections::HashSet;

use dicom_core::Tag;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_config::{Config, Mpps};
use fundusgate_dimse::{Command, Message, Operation, Proposal, Response, Status, uid};
use fundusgate_imaging::{dataset, new_uid};
use fundusgate_runtime::{Part, Runtime};
use fundusgate_store::{QueuedStep, StepFacts, StepMessage, StepRefusal, Store};
use fundusgate_uplink::Backoff;
use tracing::{info, warn};

use super::Association;
use super::attributes::{items, text};
use super::dial::{PROBE_TIME, blame, call_upstream};
use super::session::{Served, ServiceError, Session};

/// The Error ID of a step that may no longer be updated.
const ALREADY_FINISHED: u16 = 0xA710;
/// At the longest pause between tries, about a week. A link that is down does not count.
const MOST_ATTEMPTS: u32 = 10_000;
/// A message keeps its place while the link may be to blame, which is for this many broken tries.
const MOST_BREAKS: u32 = 3;

/// N-CREATE and N-SET: records a procedure step, and queues it for upstream if there is one.
pub async fn record(session: &mut Session, request: &Message) -> Served {
    let creates = request.command.operation == Operation::Create;
    let data_set = session.read_bytes().await?;
    let step = session.parse(request, &data_set)?;
    let (facts, is_owed) = (facts(&step, creates)?, owed_images(&step));
    session.make_room().await?;
    let mut command = request.command.clone();
    if creates && command.sop_instance.is_empty() {
        command.sop_instance = new_uid();
    }
    let transfer_syntax = request.context.transfer_syntax.clone();
    let message = StepMessage { step_uid: command.sop_instance.clone(), creates, transfer_syntax, data_set };
    let (relay, finished) = (session.server.runtime.config.mpps.is_some(), facts.finished);

    let response = match session
        .server
        .runtime
        .store
        .run(move |store| store.record_step_owing(&message, &facts, relay, &is_owed))
        .await?
    {
        None => {
            let change = if creates {
                "began"
            } else if finished {
                "finished"
            } else {
                "updated"
            };
            info!("{} {change} a procedure step", session.caller);
            command.response(Status::SUCCESS)
        }
        Some(StepRefusal::Finished) => {
            warn!("refused N-SET from {}: the procedure step is finished already", session.caller);
            let refusal = command.refusal(Status::PROCESSING_FAILURE, "the step may no longer be updated");
            Command { error_id: Some(ALREADY_FINISHED), ..refusal }
        }
        Some(StepRefusal::Exists) => {
            return Err(ServiceError::refused(Status::DUPLICATE_INSTANCE, "the step was begun already"));
        }
        Some(StepRefusal::Unknown) => {
            return Err(ServiceError::refused(Status::NO_SUCH_INSTANCE, "the step was never begun"));
        }
        Some(StepRefusal::QueueFull) => {
            return Err(ServiceError::TooLarge("too many steps are waiting for mpps.url".into()));
        }
    };
    Ok(session.association.send(&request.context, &response, None).await?)
}

/// Only the status is insisted on: a camera must not be stopped for an attribute that we never use.
fn facts(step: &InMemDicomObject, creates: bool) -> Served<StepFacts> {
    let refused =
        |status, why| Err(ServiceError::refused(status, format!("Performed Procedure Step Status {why}")));
    let has_status = step.get(tags::PERFORMED_PROCEDURE_STEP_STATUS).is_some();
    let status = text(step, tags::PERFORMED_PROCEDURE_STEP_STATUS).to_uppercase().replace('_', " ");
    let finished = match (status.as_str(), creates) {
        ("IN PROGRESS", _) | ("", false) => false,
        ("COMPLETED" | "DISCONTINUED", false) => true,
        ("", true) if has_status => return refused(Status::MISSING_ATTRIBUTE_VALUE, "is empty"),
        ("", true) => return refused(Status::MISSING_ATTRIBUTE, "is missing"),
        (_, true) => return refused(Status::INVALID_ATTRIBUTE_VALUE, "must begin as IN PROGRESS"),
        (_, false) => return refused(Status::INVALID_ATTRIBUTE_VALUE, "has an unknown value"),
    };
    let scheduled = items(step, tags::SCHEDULED_STEP_ATTRIBUTES_SEQUENCE).iter();
    let lists = [tags::REFERENCED_IMAGE_SEQUENCE, tags::REFERENCED_NON_IMAGE_COMPOSITE_SOP_INSTANCE_SEQUENCE];
    Ok(StepFacts {
        patient_id: text(step, tags::PATIENT_ID),
        study_uids: scheduled.map(|item| text(item, tags::STUDY_INSTANCE_UID)).collect(),
        image_uids: lists.into_iter().flat_map(|list| listed(step, list)).collect(),
        finished,
    })
}

/// Which of a step's instances an all-clear waits for: no document, and nothing of a step that was broken off.
fn owed_images(step: &InMemDicomObject) -> impl Fn(&str) -> bool + Send + use<> {
    let completed = text(step, tags::PERFORMED_PROCEDURE_STEP_STATUS).eq_ignore_ascii_case("COMPLETED");
    let documents: HashSet<_> =
        listed(step, tags::REFERENCED_NON_IMAGE_COMPOSITE_SOP_INSTANCE_SEQUENCE).collect();
    move |uid| completed && !documents.contains(uid)
}

fn listed(step: &InMemDicomObject, list: Tag) -> impl Iterator<Item = String> {
    let series = items(step, tags::PERFORMED_SERIES_SEQUENCE).iter();
    let instances = series.flat_map(move |series| items(series, list));
    instances.map(|instance| text(instance, tags::REFERENCED_SOP_INSTANCE_UID)).filter(|uid| !uid.is_empty())
}

/// Sends queued steps to `mpps.url`. With one configured, it never returns.
pub async fn relay(runtime: &Runtime) {
    let Some(settings) = &runtime.config.mpps else { return };
    let mut changes = runtime.store.changes();
    let (mut backoff, mut breaks) = (Backoff::new(), 0);
    loop {
        match relay_queued(runtime, settings, &mut breaks).await {
            Ok(()) => {
                backoff.reset();
                changes.next().await;
            }
            Err(fault) => {
                runtime.report(Part::Mpps, Some(format!("{fault:#}"))).await;
                tokio::time::sleep(backoff.next_delay()).await;
            }
        }
    }
}

/// `breaks` counts the tries in a row that got no response.
async fn relay_queued(runtime: &Runtime, settings: &Mpps, breaks: &mut u32) -> anyhow::Result<()> {
    let next = || runtime.store.run(Store::next_step_message);
    if next().await?.is_none() {
        return Ok(());
    }
    let url = &settings.url;
    let mut association = associate(&runtime.config, settings).await.map_err(anyhow::Error::msg)?;
    let mut outcome = Ok(());
    while let Some(QueuedStep { id, attempts, message }) = next().await? {
        let (verdict, cause) = match send(runtime, &mut association, &message).await {
            Ok(response) => {
                let cause = format!("it answered procedure step message {id} with {}", response.status);
                (Verdict::of(&response), blame(url, cause))
            }
            Err(error) if *breaks >= MOST_BREAKS => (Verdict::Later, blame(url, error)),
            Err(error) => {
                *breaks += 1;
                anyhow::bail!(blame(url, error));
            }
        };
        *breaks = 0;
        match verdict {
            Verdict::Taken => runtime.store.run(move |store| store.remove_step_message(id)).await?,
            Verdict::Later if attempts < MOST_ATTEMPTS => {
                runtime.store.run(move |store| store.postpone_step_message(id)).await?;
                outcome = Err(anyhow::Error::msg(cause));
                // After a first failure there may still be messages that have had no try.
                if attempts > 0 || !association.is_open() {
                    break;
                }
            }
            Verdict::Later | Verdict::Never => {
                runtime.store.run(move |store| store.park_step_message(id)).await?;
                warn!("{}: {cause}, so it is parked", Part::Mpps);
            }
        }
    }
    let _ = association.release().await;
    if outcome.is_ok() {
        runtime.report(Part::Mpps, None).await;
    }
    outcome
}

async fn associate(config: &Config, settings: &Mpps) -> Result<Association, String> {
    // One context each, so that a message can go in the syntax that it came in.
    let proposals = [uid::EXPLICIT_LE, uid::IMPLICIT_LE, uid::EXPLICIT_BE]
        .map(|syntax| Proposal::new(uid::PERFORMED_PROCEDURE_STEP, &[syntax]));
    let association = call_upstream(config, &settings.url, &settings.tls(), proposals.into()).await?;
    if association.contexts().is_empty() {
        let _ = association.release().await;
        return Err(blame(&settings.url, "it takes no procedure steps from the box: check mpps.url"));
    }
    Ok(association)
}

/// Opens an association and sends no step. Says in plain words how it went.
pub async fn probe_mpps(config: &Config, settings: &Mpps) -> Result<String, String> {
    let probe = async {
        let _ = associate(config, settings).await?.release().await;
        // A test must not invent a step, so only the daemon's own tries can show that they are refused.
        let folder = &config.device.data_dir;
        let waiting =
            Store::exists(folder).then(|| Store::open(folder).and_then(|store| store.next_step_message()));
        if matches!(waiting, Some(Ok(Some(QueuedStep { attempts: 1.., .. })))) {
            return Err(blame(
                &settings.url,
                "it lets the box in, but fails its procedure steps: see `status`",
            ));
        }
        Ok(blame(&settings.url, "it takes procedure steps"))
    };
    let silent = |_| Err(blame(&settings.url, format_args!("no answer in {} s", PROBE_TIME.as_secs())));
    tokio::time::timeout(PROBE_TIME, probe).await.unwrap_or_else(silent)
}

async fn send(
    runtime: &Runtime,
    association: &mut Association,
    message: &StepMessage,
) -> anyhow::Result<Response> {
    let same =
        association.contexts().iter().find(|offered| offered.transfer_syntax == message.transfer_syntax);
    let (offered, bytes) = match same {
        Some(same) => (same.clone(), message.data_set.clone()),
        None => {
            let other = association.context(uid::PERFORMED_PROCEDURE_STEP)?;
            let step =
                dataset::read(&message.data_set, &message.transfer_syntax, &runtime.config.limits.imaging())?;
            let charsets = [dataset::charset(&step), fundusgate_imaging::Charset::utf8()];
            let bytes =
                dataset::write(&step, &other.transfer_syntax, &dataset::reply_charset(&step, &charsets))?;
            (other, bytes)
        }
    };
    Ok(if message.creates {
        association.create(&offered, &message.step_uid, &bytes).await?
    } else {
        association.set(&offered, &message.step_uid, &bytes).await?
    })
}

enum Verdict {
    Taken,
    Later,
    Never,
}

impl Verdict {
    fn of(response: &Response) -> Self {
        match response.status {
            status if !status.is_failure() => Self::Taken,
            // An earlier try got through, and only its answer was lost.
            Status::DUPLICATE_INSTANCE => Self::Taken,
            _ if response.command.error_id == Some(ALREADY_FINISHED) => Self::Taken,
            // These find fault with the message itself, so sending it again cannot help.
            Status(0x0105 | 0x0106 | 0x0112 | 0x0117 | 0x0120 | 0x0121) => Self::Never,
            _ => Self::Later,
        }
    }
}
