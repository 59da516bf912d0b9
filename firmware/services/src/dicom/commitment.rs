//! Storage commitment for cameras. A request is kept in the store until its report has been taken, on
//! the association that brought it or on a new one.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use dicom_dictionary_std::tags;
use fundusgate_config::{CommitmentReport, Peer};
use fundusgate_dimse::{self as dimse, AeTitle, Command, Message, Operation, Proposal, Roles, Status, uid};
use fundusgate_imaging::{Charset, dataset};
use fundusgate_runtime::{Part, Runtime, lock};
use fundusgate_store::{CameraCommitment, Custody, Store};
use fundusgate_uplink::Backoff;
use tracing::{info, warn};

use super::Server;
use super::attributes::{items, number, object, sequence, text};
use super::dial::call_peer;
use super::session::{Served, ServiceError, Session};

/// A peer that keeps its association open and quiet for this long is taken to be waiting for the report.
pub const LULL: Duration = Duration::from_millis(500);
/// A peer that ignores a report on its own association for this long gets it on a new one.
const ANSWER_TIME: Duration = Duration::from_secs(10);
const MOST_OWED: usize = 100;
const REQUEST_COMMITMENT: u16 = 1;
const ALL_COMMITTED: u16 = 1;
const SOME_FAILED: u16 = 2;

/// The requests that an open association still means to report on, by AE title and transaction UID.
pub type Holds = Arc<Mutex<Vec<(AeTitle, String)>>>;

struct Hold {
    all: Holds,
    key: (AeTitle, String),
}

impl Hold {
    fn new(all: &Holds, peer: &AeTitle, transaction: &str) -> Self {
        let key = (peer.clone(), transaction.to_owned());
        lock(all).push(key.clone());
        Self { all: all.clone(), key }
    }

    fn transaction(&self) -> &str {
        &self.key.1
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut held = lock(&self.all);
        if let Some(index) = held.iter().position(|key| *key == self.key) {
            held.swap_remove(index);
        }
    }
}

/// The reports that one association is owed. Dropping them leaves them to [`report_to_peers`].
#[derive(Default)]
pub struct Owed {
    waiting: Vec<(Hold, dimse::Context)>,
    /// The one that awaits its response, with its message ID.
    sent: Option<(Hold, u16, Instant)>,
}

impl Owed {
    /// Whether no report is waiting, to be sent or to be answered.
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty() && self.sent.is_none()
    }
}

/// N-ACTION.
pub async fn request(session: &mut Session, request: &Message) -> Served {
    if request.command.type_id != Some(REQUEST_COMMITMENT) {
        return Err(ServiceError::refused(
            Status::NO_SUCH_ACTION,
            "the only action is 1, to request commitment",
        ));
    }
    if request.command.sop_instance != uid::STORAGE_COMMITMENT_INSTANCE {
        return Err(ServiceError::refused(
            Status::NO_SUCH_INSTANCE,
            "the request is not for the well-known instance",
        ));
    }
    let asked = session.read_data_set(request).await?;
    let instances: Vec<_> = items(&asked, tags::REFERENCED_SOP_SEQUENCE)
        .iter()
        .map(|item| {
            (text(item, tags::REFERENCED_SOP_CLASS_UID), text(item, tags::REFERENCED_SOP_INSTANCE_UID))
        })
        .collect();
    let transaction_uid = text(&asked, tags::TRANSACTION_UID);
    if transaction_uid.is_empty() || instances.is_empty() {
        return Err(ServiceError::refused(
            Status::INVALID_ARGUMENT,
            "the request has no Transaction UID, or no instances",
        ));
    }

    session.make_room().await?;
    let hold = Hold::new(&session.server.connections.holds, &session.caller.ae_title, &transaction_uid);
    let commitment =
        CameraCommitment { ae_title: session.caller.ae_title.to_string(), transaction_uid, instances };
    if !session.server.runtime.store.run(move |store| store.add_camera_commitment(&commitment)).await? {
        return Err(ServiceError::TooLarge(
            "too many reports are waiting: check the port in peer.address".into(),
        ));
    }
    session.answer(request, Status::SUCCESS).await?;
    let peer = session.caller.peer.as_ref();
    if peer.is_none_or(|peer| peer.address.port.is_none()) {
        info!(
            "{} is not listed with a port, so it must stay connected for its commitment report",
            session.caller
        );
    }
    if peer.is_none_or(|peer| peer.commitment_report == CommitmentReport::Either)
        && session.reports.waiting.len() < MOST_OWED
    {
        session.reports.waiting.push((hold, request.context.clone()));
    }
    Ok(())
}

/// Sends the next report that is due on the peer's own association. It does not wait for the response,
/// because the peer may have begun another request meanwhile.
pub async fn report_here(session: &mut Session) -> dimse::Result<()> {
    if let Some((_, _, sent_at)) = &session.reports.sent {
        if sent_at.elapsed() >= ANSWER_TIME {
            session.reports = Owed::default();
        }
        return Ok(());
    }
    let (runtime, peer) = (&session.server.runtime, &session.caller.ae_title);
    // After a fault of the store, the next lull tries again.
    let due = due(runtime, peer).await.unwrap_or_default();
    let is_due = |(hold, _): &(Hold, _)| due.iter().any(|transaction| transaction == hold.transaction());
    let Some(index) = session.reports.waiting.iter().position(is_due) else { return Ok(()) };
    let (hold, offered) = session.reports.waiting.remove(index);
    if let Ok(Some((event, data))) = make_report(runtime, peer, hold.transaction(), &offered).await {
        let report = Command::request(
            Operation::EventReport,
            uid::STORAGE_COMMITMENT,
            uid::STORAGE_COMMITMENT_INSTANCE,
        );
        let report = Command { type_id: Some(event), ..report };
        let message_id = session.association.send_request(&offered, report, Some(&data[..])).await?;
        session.reports.sent = Some((hold, message_id, Instant::now()));
    }
    Ok(())
}

/// Records a peer's response to the report that was last sent on its own association.
pub async fn note_response(session: &mut Session, response: &Command) {
    let answered = session.reports.sent.take_if(|(_, message_id, _)| *message_id == response.message_id);
    if let (Some((hold, ..)), Some(status)) = (answered, response.status)
        && let Err(fault) =
            note_answer(&session.server.runtime, &session.caller.ae_title, hold.transaction(), status).await
    {
        warn!("a commitment report will be sent again: {fault:#}");
    }
}

/// Calls each peer back with the reports that no association of its own is waiting for.
pub async fn report_to_peers(server: &Server) {
    let runtime = &server.runtime;
    let reachable = runtime.config.peers.iter().filter(|peer| peer.address.port.is_some());
    futures_util::future::join_all(reachable.map(|peer| async move {
        let part = Part::Peer(peer.ae_title.as_str());
        let mut backoff = Backoff::new();
        let (mut pause, mut was_failing) = (Duration::ZERO, false);
        // Polled, as a hold ends without any change to the store.
        while runtime.pause(pause).await {
            pause = Duration::from_secs(1);
            match report_to(server, peer).await {
                Ok(()) if !was_failing => {}
                Ok(()) => {
                    was_failing = false;
                    backoff.reset();
                    runtime.report(part, None).await;
                }
                Err(fault) => {
                    runtime.report(part, Some(format!("a commitment report is waiting: {fault:#}"))).await;
                    (pause, was_failing) = (backoff.next_delay(), true);
                }
            }
        }
    }))
    .await;
}

async fn report_to(server: &Server, peer: &Peer) -> anyhow::Result<()> {
    let (runtime, title) = (&server.runtime, &peer.ae_title);
    let mut due = due(runtime, title).await?;
    due.retain(|transaction| {
        !lock(&server.connections.holds).iter().any(|(holder, held)| holder == title && held == transaction)
    });
    if due.is_empty() {
        return Ok(());
    }
    let proposal = Proposal::uncompressed(uid::STORAGE_COMMITMENT).with_roles(Roles::PROVIDER);
    let mut association = call_peer(&runtime.config, &server.camera_port, peer, vec![proposal])
        .await
        .map_err(anyhow::Error::msg)?;
    let reported = async {
        let offered = association.context(uid::STORAGE_COMMITMENT)?;
        for transaction in due {
            if let Some((event, data)) = make_report(runtime, title, &transaction, &offered).await? {
                let response =
                    association.report(&offered, uid::STORAGE_COMMITMENT_INSTANCE, event, &data).await?;
                note_answer(runtime, title, &transaction, response.status).await?;
            }
        }
        Ok(())
    }
    .await;
    let _ = association.release().await;
    reported
}

async fn due(runtime: &Runtime, peer: &AeTitle) -> fundusgate_store::Result<Vec<String>> {
    let (peer, after_archive) = (peer.to_string(), runtime.config.dicom.commit_after_archive);
    runtime.store.run(move |store| store.due_camera_commitments(&peer, after_archive)).await
}

async fn note_answer(
    runtime: &Runtime,
    peer: &AeTitle,
    transaction: &str,
    status: Status,
) -> anyhow::Result<()> {
    let (title, transaction, taken) = (peer.to_string(), transaction.to_owned(), !status.is_failure());
    runtime.store.run(move |store| store.note_commitment_report(&title, &transaction, taken)).await?;
    let peer = fundusgate_runtime::public_title(&runtime.config, &runtime.store, peer.as_str());
    anyhow::ensure!(taken, "{peer} answered it with {status}");
    Ok(())
}

/// Checks every file now, and returns the report's event type and data set. `None` if it is no longer owed.
async fn make_report(
    runtime: &Runtime,
    peer: &AeTitle,
    transaction: &str,
    offered: &dimse::Context,
) -> anyhow::Result<Option<(u16, Vec<u8>)>> {
    let (title, transaction_uid) = (peer.to_string(), transaction.to_owned());
    let check = move |store: &Store| -> fundusgate_store::Result<Option<Vec<_>>> {
        let custody =
            |(class, instance): (String, String)| Ok((store.custody(&class, &instance)?, class, instance));
        let request = store.camera_commitment(&title, &transaction_uid)?;
        request.map(|request| request.instances.into_iter().map(custody).collect()).transpose()
    };
    let Some(checked) = runtime.store.run(check).await? else { return Ok(None) };

    let (mut committed, mut failed) = (Vec::new(), Vec::new());
    for (custody, class, instance) in &checked {
        let mut item =
            object(&[(tags::REFERENCED_SOP_CLASS_UID, class), (tags::REFERENCED_SOP_INSTANCE_UID, instance)]);
        let reason = match custody {
            Custody::Intact { archived } if *archived || !runtime.config.dicom.commit_after_archive => {
                committed.push(item);
                continue;
            }
            Custody::Intact { .. } | Custody::Damaged => Status::PROCESSING_FAILURE,
            Custody::Absent => Status::NO_SUCH_INSTANCE,
            Custody::OtherClass => Status::CLASS_INSTANCE_CONFLICT,
        };
        item.put(number(tags::FAILURE_REASON, reason.0));
        failed.push(item);
    }
    let event = if failed.is_empty() { ALL_COMMITTED } else { SOME_FAILED };
    let peer = fundusgate_runtime::public_title(&runtime.config, &runtime.store, peer.as_str());
    info!("committing {} of {} objects to {peer}", committed.len(), checked.len());
    for (wanted, cause) in [
        (Custody::Damaged, "no longer match their checksums"),
        (Custody::Absent, "are not on the box"),
        (Custody::OtherClass, "are on the box under another SOP class"),
    ] {
        if let count @ 1.. = checked.iter().filter(|(custody, ..)| *custody == wanted).count() {
            warn!("{count} of the objects that {peer} asked about {cause}: send them again");
        }
    }

    let mut report = object(&[(tags::TRANSACTION_UID, transaction)]);
    for (tag, items) in [(tags::REFERENCED_SOP_SEQUENCE, committed), (tags::FAILED_SOP_SEQUENCE, failed)] {
        if !items.is_empty() {
            report.put(sequence(tag, items));
        }
    }
    Ok(Some((event, dataset::write(&report, &offered.transfer_syntax, &Charset::default())?)))
}

/// An archive's N-EVENT-REPORT, on a commitment that the box asked it for.
pub async fn take_archives_report(session: &mut Session, report: &Message) -> Served {
    let data_set = session.read_bytes().await?;
    let syntax = &report.context.transfer_syntax;
    let status = fundusgate_delivery::commitment::on_report(&session.server.runtime, syntax, &data_set).await;
    session.answer(report, status).await
}
