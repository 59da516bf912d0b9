//! Patient Root and Study Root C-MOVE and C-GET.

use std::collections::BTreeSet;

use anyhow::Context as _;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_delivery::copies::{Copy, Soundness, listed};
use fundusgate_dimse::{
    self as dimse, Command, MAX_CONTEXTS, Message, Operation, Progress, Proposal, Status,
};
use fundusgate_imaging::{Charset, dataset, transcode_targets};
use fundusgate_store::{CatalogueInstance, Store};
use fundusgate_workers::Converter;
use tracing::{info, warn};

use super::attributes::{object, text};
use super::dial::call_peer;
use super::matching::{Keys, Test};
use super::query::{Level, candidates, has_uids};
use super::session::{Served, ServiceError, Session};
use super::{Association, Server};

/// The responses count in 16 bits.
const MOST_INSTANCES: usize = u16::MAX as usize;
/// So that their list fits the 16-bit length that explicit VR gives it.
const MOST_FAILURES_LISTED: usize = 1000;

/// C-MOVE: sends the objects to the listed peer that the request names.
pub async fn move_to_peer(session: &mut Session, request: &Message) -> Served {
    let instances = select(session, request).await?;
    let config = session.server.runtime.config.clone();
    let wanted = &request.command.move_destination;
    // Only peers: a destination may be one that must never see a patient's name.
    let known =
        config.peers.iter().find(|peer| peer.ae_title.as_str() == wanted && peer.address.port.is_some());
    let unknown = || {
        let wanted = fundusgate_runtime::public_title(&config, &session.server.runtime.store, wanted);
        ServiceError::refused(
            Status::UNKNOWN_MOVE_DESTINATION,
            format!("{wanted} is not a [[peer]] with a port"),
        )
    };
    let peer = known.ok_or_else(unknown)?;
    super::audit::retrieval(session, request, &instances).await;

    let mut tally = Tally::new(&instances);
    if instances.is_empty() {
        return tally.conclude(session, request).await;
    }
    let mut receiver =
        match call_peer(&config, &session.server.camera_port, peer, proposals(&instances)).await {
            Ok(receiver) => receiver,
            Err(cause) => {
                warn!("C-MOVE for {}: {cause}", session.caller);
                instances.iter().for_each(|instance| tally.count(instance, None));
                return tally.conclude(session, request).await;
            }
        };
    let offered = receiver.contexts().to_vec();
    let originator = (session.caller.ae_title.to_string(), request.command.message_id);
    for instance in &instances {
        if !tally.go_on(session, request).await? {
            break;
        }
        if receiver.is_open() {
            let sent =
                send(&session.server, &mut receiver, &offered, instance, Some(originator.clone())).await;
            tally.count(instance, logged(sent, instance, wanted));
        } else {
            tally.count(instance, None);
        }
    }
    let _ = receiver.release().await;
    tally.conclude(session, request).await
}

/// C-GET: sends the objects back on the caller's own association.
pub async fn get(session: &mut Session, request: &Message) -> Served {
    let instances = select(session, request).await?;
    super::audit::retrieval(session, request, &instances).await;
    let offered: Vec<_> =
        session.association.contexts().iter().filter(|each| each.roles.provider).cloned().collect();
    let mut tally = Tally::new(&instances);
    for instance in &instances {
        if !tally.go_on(session, request).await? {
            break;
        }
        let sent = send(&session.server, &mut session.association, &offered, instance, None).await;
        tally.count(instance, logged(sent, instance, session.caller.ae_title.as_str()));
    }
    tally.conclude(session, request).await
}

/// Only the unique keys count, and that of the request's level must be given in full.
async fn select(session: &mut Session, request: &Message) -> Served<Vec<CatalogueInstance>> {
    let identifier = session.read_data_set(request).await?;
    let level = Level::of(request, &identifier)?;
    let unique =
        [tags::PATIENT_ID, tags::STUDY_INSTANCE_UID, tags::SERIES_INSTANCE_UID, tags::SOP_INSTANCE_UID];
    let given = unique.iter().take(level as usize + 1).filter_map(|tag| identifier.get(*tag)).cloned();
    let keys = Keys::of(&InMemDicomObject::from_element_iter(given))?;
    let own = unique[level as usize];
    if !matches!(keys.test(own), Some(Test::OneOf(_))) {
        let fault = if text(&identifier, own).is_empty() { "is missing" } else { "has a wildcard" };
        return Err(ServiceError::refused(
            Status::DOES_NOT_MATCH_CLASS,
            format!("the level's unique key {own} {fault}"),
        ));
    }
    let gather = move |store: &Store| {
        let mut instances = Vec::new();
        for id in candidates(store, &keys, level)? {
            let study = store.catalogue_study(id)?;
            let details = &study.details;
            let record = object(&[
                (tags::PATIENT_ID, &details.patient_id),
                (tags::STUDY_INSTANCE_UID, &details.study_uid),
            ]);
            if keys.matches(&record) {
                instances.extend(study.instances.into_iter().filter(|instance| has_uids(&keys, instance)));
            }
            if instances.len() > MOST_INSTANCES {
                return Ok(None);
            }
        }
        Ok(Some(instances))
    };
    let too_many = || ServiceError::TooLarge(format!("it is over the limit of {MOST_INSTANCES} objects"));
    session.server.runtime.store.run(gather).await?.ok_or_else(too_many)
}

/// Each object's own syntax, and the uncompressed ones to fall back on.
fn proposals(instances: &[CatalogueInstance]) -> Vec<Proposal> {
    let kinds: BTreeSet<_> =
        instances.iter().map(|each| (&each.sop_class_uid, &each.transfer_syntax)).collect();
    let classes: BTreeSet<_> = kinds.iter().map(|(class, _)| *class).collect();
    let as_stored = kinds.iter().map(|(class, syntax)| Proposal::new(class, &[syntax]));
    as_stored
        .chain(classes.into_iter().map(|class| Proposal::uncompressed(class)))
        .take(MAX_CONTEXTS)
        .collect()
}

async fn send(
    server: &Server,
    receiver: &mut Association,
    offered: &[dimse::Context],
    instance: &CatalogueInstance,
    move_originator: Option<(String, u16)>,
) -> anyhow::Result<Status> {
    let offered: Vec<_> =
        offered.iter().filter(|each| each.sop_class == instance.sop_class_uid).cloned().collect();
    let (id, converter) = (instance.id, server.converter.clone());
    let (chosen, file) =
        server.runtime.store.run(move |store| Ok(open(store, id, &offered, &converter))).await??;
    let store = Command::request(Operation::Store, &instance.sop_class_uid, &instance.sop_instance_uid);
    let response = receiver
        .call(&chosen, Command { move_originator, ..store }, Some(tokio::fs::File::from_std(file)))
        .await?;
    anyhow::ensure!(!response.status.is_failure(), "it answered with {}", response.status);
    Ok(response.status)
}

/// The object's data set in one of the offered syntaxes: its own if possible, and mended if it must be.
fn open(
    store: &Store,
    id: fundusgate_store::ObjectId,
    offered: &[dimse::Context],
    converter: &Converter,
) -> anyhow::Result<(dimse::Context, std::fs::File)> {
    anyhow::ensure!(!offered.is_empty(), "it does not take this SOP class");
    let object = store.object(id)?;
    anyhow::ensure!(store.is_intact(&object)?, "the box's file is gone, or no longer matches its checksum");
    let mended = match Soundness::of(store, converter, &object)? {
        Soundness::Sound => None,
        Soundness::Mended(copy, flaws) => {
            info!("object {id} has {}: it is retrieved as a mended copy", listed(&flaws));
            Some(*copy)
        }
        // The receiver would abort, and lose the objects after it too.
        Soundness::BeyondMending(cause) => anyhow::bail!("it came damaged and cannot be mended ({cause})"),
    };
    let own = mended.as_ref().map_or(object.transfer_syntax.as_str(), Copy::transfer_syntax);
    let offered_in = |syntax: &str| offered.iter().find(|each| each.transfer_syntax == syntax);
    if let Some(same) = offered_in(own) {
        let file = match &mended {
            Some(copy) => copy.open()?,
            None => store.open_data_set(&object)?,
        };
        return Ok((same.clone(), file));
    }
    let chosen = transcode_targets(own).iter().find_map(|syntax| offered_in(syntax));
    let chosen = chosen.context("it takes no transfer syntax that the object can be put into")?;
    let copy = Copy::transcoded(store, converter, &object, mended.as_ref(), chosen.transfer_syntax.clone())?;
    Ok((chosen.clone(), copy.open()?))
}

fn logged(sent: anyhow::Result<Status>, instance: &CatalogueInstance, receiver: &str) -> Option<Status> {
    sent.inspect_err(|cause| warn!("object {} was not retrieved to {receiver}: {cause}", instance.id)).ok()
}

struct Tally {
    progress: Progress,
    failed_uids: Vec<String>,
}

impl Tally {
    fn new(instances: &[CatalogueInstance]) -> Self {
        let remaining = instances.len().try_into().unwrap_or(u16::MAX);
        Self { progress: Progress { remaining, ..Progress::default() }, failed_uids: Vec::new() }
    }

    /// `status` is the receiver's, or `None` if it did not take the object.
    fn count(&mut self, instance: &CatalogueInstance, status: Option<Status>) {
        self.progress.remaining -= 1;
        match status {
            Some(Status::SUCCESS) => self.progress.completed += 1,
            Some(_) => self.progress.warned += 1,
            None => self.progress.failed += 1,
        }
        if status.is_none() && self.failed_uids.len() < MOST_FAILURES_LISTED {
            self.failed_uids.push(instance.sop_instance_uid.chars().take(64).collect());
        }
    }

    fn response(&self, request: &Message, status: Status) -> Command {
        Command { progress: Some(self.progress), ..request.command.response(status) }
    }

    /// Tells the peer how far we are. False if it has cancelled.
    async fn go_on(&mut self, session: &mut Session, request: &Message) -> Served<bool> {
        if session.association.is_cancelled(&request.command).await? {
            return Ok(false);
        }
        session.association.send(&request.context, &self.response(request, Status::PENDING), None).await?;
        Ok(true)
    }

    async fn conclude(self, session: &mut Session, request: &Message) -> Served {
        let Progress { remaining, completed, failed, warned } = self.progress;
        let status = match (remaining, failed, warned) {
            (1.., _, _) => Status::CANCELLED,
            (0, 0, 0) => Status::SUCCESS,
            (0, _, 0) if completed == 0 => Status::CANNOT_SEND_MATCHES,
            _ => Status::SOME_NOT_SENT,
        };
        let operation = request.command.operation.name();
        info!("{operation} for {}: {} objects sent, {failed} failed", session.caller, completed + warned);
        let failures = object(&[(tags::FAILED_SOP_INSTANCE_UID_LIST, &self.failed_uids.join("\\"))]);
        let failures = dataset::write(&failures, &request.context.transfer_syntax, &Charset::default())?;
        let data = (failed > 0).then_some(&failures[..]);
        Ok(session.association.send(&request.context, &self.response(request, status), data).await?)
    }
}
