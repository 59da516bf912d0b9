//! Storage commitment as its user: an archive is asked to promise that it has kept what it was sent.
//!
//! Objects are asked about in batches, each under a random ticket. A transaction UID is the ticket
//! and one more number, so each request has its own and a late report to an earlier one still counts.

use std::collections::HashMap;
use std::time::Duration;

use dicom_core::value::DataSetSequence;
use dicom_core::{DataElement, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_config::{Config, Destination};
use fundusgate_dimse::{AeTitle, Context as Presentation, Operation, Proposal, Status, uid};
use fundusgate_imaging::{Charset, dataset, new_uid};
use fundusgate_runtime::{Part, Runtime};
use fundusgate_store::{Instance, Uncommitted};
use fundusgate_uplink::Backoff;
use tokio::time::{Instant, sleep, timeout};
use tracing::{info, warn};

use crate::dimse::{Archive, Association, release};
use crate::error::SendError;

const REQUEST_COMMITMENT: u16 = 1;
const BATCH: u32 = 200;
/// Lets the images of one visit gather into one request.
const GATHERING: Duration = Duration::from_secs(1);
/// How long the association stays open for a report. After that the archive must call the box.
const LINGER: Duration = Duration::from_secs(20);
const LARGEST_REPORT: usize = 1 << 20;

/// Whether this archive is an archive that may bring a report, even though it is no `[[peer]]`.
pub fn expects_reports_from(config: &Config, calling: &AeTitle) -> bool {
    config.destinations.iter().filter_map(Destination::committer).any(|url| url.ae_title == *calling)
}

/// Takes the data set of an N-EVENT-REPORT, and gives the status to answer with. Only the archive
/// that was asked knows the transaction UID, so that is all the proof of origin needed.
pub async fn on_report(runtime: &Runtime, transfer_syntax: &str, data_set: &[u8]) -> Status {
    let report = match dataset::read(data_set, transfer_syntax, &runtime.config.limits.imaging()) {
        Ok(report) => report,
        Err(error) => {
            warn!("an archive's commitment report cannot be read: {error}");
            return Status::PROCESSING_FAILURE;
        }
    };
    let transaction = text(&report, tags::TRANSACTION_UID);
    let Some((ticket, _)) = transaction.rsplit_once('.') else { return Status::INVALID_ARGUMENT };
    let items = |tag| report.get(tag).and_then(|sequence| sequence.items()).unwrap_or_default().iter();
    let instance = |item| text(item, tags::REFERENCED_SOP_INSTANCE_UID);
    let committed: Vec<_> = items(tags::REFERENCED_SOP_SEQUENCE).map(instance).collect();
    let failed: Vec<_> =
        items(tags::FAILED_SOP_SEQUENCE).map(|item| (instance(item), failure(item))).collect();
    match failed.first() {
        None => info!("an archive committed {} objects", committed.len()),
        Some((_, why)) => warn!("{} objects will be sent again: {why}", failed.len()),
    }
    let ticket = ticket.to_owned();
    match runtime.store.run(move |store| store.record_commitment(&ticket, &committed, &failed)).await {
        Ok(()) => Status::SUCCESS,
        Err(fault) => {
            warn!("an archive's commitment report cannot be recorded: {fault}");
            Status::PROCESSING_FAILURE
        }
    }
}

fn text(object: &InMemDicomObject, tag: Tag) -> String {
    object.get(tag).and_then(|element| element.to_str().ok()).unwrap_or_default().into_owned()
}

fn failure(item: &InMemDicomObject) -> String {
    let reason = item.get(tags::FAILURE_REASON).and_then(|element| element.to_int().ok());
    format!("the archive did not commit it: {}", reason.map_or(Status::PROCESSING_FAILURE, Status))
}

pub(crate) async fn run(runtime: Runtime, destination: Destination) {
    let name = destination.name.clone();
    let part = Part::Commitment(name.as_str());
    let Some(url) = destination.committer() else {
        let name = destination.name.clone();
        if let Err(fault) = runtime.store.run(move |store| store.waive_commitment(name.as_str())).await {
            warn!("{part}: {fault}");
        }
        return;
    };
    let archive = Archive::new(&runtime.config, &destination, url);
    let mut changes = runtime.store.changes();
    let mut scu =
        CommitmentScu { runtime, destination, archive, asked: HashMap::new(), resends: Backoff::new() };
    let mut outage = Backoff::new();
    loop {
        match scu.ask_next().await {
            Ok(true) => outage.reset(),
            Ok(false) => {
                sleep(GATHERING).await;
                changes.next().await;
            }
            Err(fault) => {
                scu.runtime.report(part, Some(fault.to_string())).await;
                sleep(outage.next_delay()).await;
            }
        }
    }
}

struct CommitmentScu {
    runtime: Runtime,
    destination: Destination,
    archive: Archive,
    /// When each open ticket was last asked about. After a restart all are asked about again.
    asked: HashMap<String, Instant>,
    /// Keeps an archive that stores and never commits from using up the link.
    resends: Backoff,
}

impl CommitmentScu {
    /// Says whether there was anything to ask.
    async fn ask_next(&mut self) -> anyhow::Result<bool> {
        let (store, name) = (self.runtime.store.clone(), self.destination.name.to_string());
        let batches = store
            .run({
                let name = name.clone();
                move |store| store.uncommitted(&name)
            })
            .await?;
        let before = self.asked.len();
        self.asked.retain(|ticket, _| batches.iter().any(|batch| batch.ticket.as_ref() == Some(ticket)));
        if batches.is_empty() || self.asked.len() < before {
            self.runtime.report(Part::Commitment(self.destination.name.as_str()), None).await;
        }
        let asked_at = |batch: &Uncommitted| self.asked.get(batch.ticket.as_ref()?).copied();
        let is_due = |batch: &&Uncommitted| {
            asked_at(batch).is_none_or(|at| at.elapsed() >= self.destination.commitment_timeout)
        };
        let Some(batch) = batches.iter().filter(is_due).min_by_key(|batch| asked_at(batch)) else {
            return Ok(false);
        };
        if asked_at(batch).is_some() {
            let Config { dicom, .. } = &*self.runtime.config;
            let fault = format!(
                "no commitment report has come: check that the archive knows {} at the box's address and port {}",
                dicom.ae_title,
                dicom.listen.port()
            );
            self.runtime.report(Part::Commitment(self.destination.name.as_str()), Some(fault)).await;
        } else if batch.failed_before {
            sleep(self.resends.next_delay()).await;
        } else {
            self.resends.reset();
        }

        let (mut association, presentation) = associate(&self.archive).await.map_err(anyhow::Error::msg)?;
        let (is_new, ticket) = (batch.ticket.is_none(), batch.ticket.clone().unwrap_or_else(new_uid));
        let gather = {
            let ticket = ticket.clone();
            store.run(move |store| {
                if is_new {
                    store.issue_ticket(&name, &ticket, BATCH)?;
                }
                store.ticket_instances(&ticket)
            })
        };
        let asked = self.ask(&mut association, &presentation, &ticket, &gather.await?).await;
        release(association).await;
        asked.map(|()| true)
    }

    async fn ask(
        &mut self,
        association: &mut Association,
        presentation: &Presentation,
        ticket: &str,
        instances: &[Instance],
    ) -> anyhow::Result<()> {
        if instances.is_empty() {
            return Ok(());
        }
        let request =
            dataset::write(&request(ticket, instances), &presentation.transfer_syntax, &Charset::default())?;
        let response = association
            .action(presentation, uid::STORAGE_COMMITMENT_INSTANCE, REQUEST_COMMITMENT, &request)
            .await
            .map_err(|error| anyhow::Error::msg(self.archive.describe(&error)))?;
        anyhow::ensure!(!response.status.is_failure(), "the archive refused to commit: {}", response.status);
        self.asked.insert(ticket.to_owned(), Instant::now());
        // Whatever goes wrong from here, the report can still come on another association.
        let _ =
            timeout(LINGER.min(self.destination.commitment_timeout), self.await_report(association, ticket))
                .await;
        Ok(())
    }

    async fn await_report(&self, association: &mut Association, ticket: &str) -> anyhow::Result<()> {
        let mut changes = self.runtime.store.changes();
        loop {
            let ticket = ticket.to_owned();
            if self.runtime.store.run(move |store| store.ticket_instances(&ticket)).await?.is_empty() {
                return Ok(());
            }
            tokio::select! {
                () = changes.next() => continue,
                () = association.wait() => {}
            }
            let Some(message) = association.receive().await? else { return Ok(()) };
            let data_set = association.read_data(LARGEST_REPORT).await?;
            let status = match message.command.operation {
                Operation::EventReport => {
                    on_report(&self.runtime, &message.context.transfer_syntax, &data_set).await
                }
                _ => Status::UNRECOGNISED_OPERATION,
            };
            association.send(&message.context, &message.command.response(status), None).await?;
        }
    }
}

pub(crate) async fn associate(archive: &Archive) -> Result<(Association, Presentation), String> {
    let proposal = Proposal::uncompressed(uid::STORAGE_COMMITMENT);
    let association = archive.associate([proposal]).await.map_err(SendError::into_reason)?;
    match association.context(uid::STORAGE_COMMITMENT) {
        Ok(presentation) => Ok((association, presentation)),
        Err(_) => {
            release(association).await;
            Err(format!(
                "{} offers no storage commitment: enable it there, or turn commitment off",
                archive.url
            ))
        }
    }
}

fn request(ticket: &str, instances: &[Instance]) -> InMemDicomObject {
    let item = |instance: &Instance| {
        InMemDicomObject::from_element_iter([
            DataElement::new(tags::REFERENCED_SOP_CLASS_UID, VR::UI, instance.sop_class_uid.as_str()),
            DataElement::new(tags::REFERENCED_SOP_INSTANCE_UID, VR::UI, instance.sop_instance_uid.as_str()),
        ])
    };
    let items: Vec<_> = instances.iter().map(item).collect();
    InMemDicomObject::from_element_iter([
        DataElement::new(tags::TRANSACTION_UID, VR::UI, format!("{ticket}.{}", rand::random::<u32>())),
        DataElement::new(tags::REFERENCED_SOP_SEQUENCE, VR::SQ, DataSetSequence::from(items)),
    ])
}
