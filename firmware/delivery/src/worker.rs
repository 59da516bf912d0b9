//! Works through one destination's queue.

use std::time::Duration;

use chrono::Local;
use fundusgate_store::{self as store, Delivery, Object, Origin, Store};
use fundusgate_uplink::{Answer, Backoff, Judgement, Verdict, describe_warning};
use tokio::time::{Instant, sleep, timeout_at};
use tracing::{info, warn};

use super::attempt::{Courier, Ending};
use super::{comment, policy};
use crate::config::{Destination, WarningCode};
use crate::daemon::Context;

/// A camera's next image usually follows within this time, and can use the same association.
const LINGER: Duration = Duration::from_secs(2);
/// This many new objects failing in a row points to the archive, not to them.
const SUSPICIOUS_RUN: u32 = 32;
/// How long a retry may keep a new object waiting.
const RIGHT_OF_WAY: Duration = Duration::from_secs(2);
/// "Duplicate SOP instance", recorded as a warning.
const DUPLICATE: u16 = 0x0111;

struct Worker {
    context: Context,
    destination: Destination,
    part: String,
    courier: Courier,
    /// Pauses everything, while the archive is out of reach or failing.
    outage: Backoff,
    /// Pauses only the objects that have failed, so that they hold up no other.
    retries: Backoff,
    next_retry: Instant,
    new_failures: u32,
}

pub async fn run(context: Context, destination: Destination) {
    let mut changes = context.store.changes();
    let mut worker = Worker {
        courier: Courier::new(&context, &destination),
        part: format!("destination/{}", destination.name),
        context,
        destination,
        outage: Backoff::new(),
        retries: Backoff::new(),
        next_retry: Instant::now(),
        new_failures: 0,
    };
    let mut last_worked = Instant::now();
    loop {
        match worker.next().await {
            Ok(Some(delivery)) if !delivery.failed_before || Instant::now() >= worker.next_retry => {
                worker.deliver(delivery).await;
                last_worked = Instant::now();
            }
            Ok(waiting) => {
                if last_worked.elapsed() >= LINGER {
                    worker.courier.rest().await;
                }
                match waiting {
                    Some(_) => drop(timeout_at(worker.next_retry, changes.next()).await),
                    None => changes.next().await,
                }
            }
            Err(fault) => worker.context.pause_after(&worker.part, fault).await,
        }
    }
}

impl Worker {
    async fn next(&self) -> store::Result<Option<Delivery>> {
        if self.destination.hours.is_some_and(|hours| !hours.contain(Local::now().time())) {
            return Ok(None);
        }
        let (name, readiness) = (self.destination.name.clone(), policy::readiness(&self.destination));
        let may_retry = Instant::now() >= self.next_retry;
        self.context.store.run(move |store| store.next_delivery(name.as_str(), readiness, may_retry)).await
    }

    async fn deliver(&mut self, Delivery { object, failed_before }: Delivery) {
        let id = object.id;
        if let Some(reason) = policy::filtered_out(&self.destination, &object) {
            return self.record(move |store, name| store.mark_skipped(id, name, reason)).await;
        }
        let ending = tokio::select! {
            ending = self.courier.attempt(&object) => ending,
            () = new_object_waits(&self.context, &self.destination), if failed_before => return,
        };
        match ending {
            Ending::NotYet => {}
            Ending::Held { revision, reason } => {
                info!("object {id} for {}: {reason}", self.destination.name);
                self.record(move |store, name| store.mark_held(&object, name, revision, &reason)).await;
            }
            Ending::Unreachable(reason) => {
                self.context.report(&self.part, Some(reason)).await;
                self.sit_out().await;
            }
            // The object goes to the back all the same, as a firewall may object to this one alone.
            Ending::Answered(Judgement::LinkFault(reason)) => {
                self.put_back(&object, failed_before, &Answer::new(Verdict::TryAgain, reason)).await;
                if !failed_before {
                    self.sit_out().await;
                }
            }
            Ending::Answered(Judgement::Refused(answer)) if answer.verdict == Verdict::TryAgain => {
                self.put_back(&object, failed_before, &answer).await;
                if !failed_before && self.new_failures >= SUSPICIOUS_RUN {
                    self.sit_out().await;
                }
            }
            Ending::Answered(judgement) => {
                self.conclude(&object, judgement, failed_before).await;
                self.context.report(&self.part, None).await;
                self.outage.reset();
                // After an outage that looked like the objects' fault, they should not wait a minute more.
                if failed_before || self.new_failures > 0 {
                    self.retries.reset();
                    self.next_retry = Instant::now();
                }
                self.new_failures = 0;
            }
        }
    }

    async fn put_back(&mut self, object: &Object, failed_before: bool, answer: &Answer) {
        let (id, reason) = (object.id, self.full_reason(object, answer).await);
        self.record(move |store, name| store.mark_failed(id, name, &reason)).await;
        self.context.report(&self.part, Some(answer.reason.clone())).await;
        if failed_before || self.next_retry <= Instant::now() {
            self.next_retry = Instant::now() + self.retries.next_delay();
        }
        self.new_failures = self.new_failures.saturating_add(u32::from(!failed_before));
    }

    async fn sit_out(&mut self) {
        self.courier.rest().await;
        sleep(self.outage.next_delay()).await;
    }

    async fn conclude(&self, object: &Object, judgement: Judgement, failed_before: bool) {
        let (id, name) = (object.id, &self.destination.name);
        let answer = match judgement {
            Judgement::StoredInFull => return self.record_stored(object, None).await,
            Judgement::StoredWithChanges(code) => return self.record_stored(object, Some(code)).await,
            Judgement::AlreadyStored(_) if self.has_its_uid_to_itself(object).await => {
                // Unless an answer was lost, what it holds under that UID may be someone else's image.
                return match failed_before {
                    true => self.record_delivered(object, "it had the object already").await,
                    false => self.record_stored(object, Some(DUPLICATE)).await,
                };
            }
            refusal => Answer::from(refusal),
        };
        let reason = self.full_reason(object, &answer).await;
        match answer.verdict {
            // Many archives take no reports. That is no fault for anyone to mend.
            Verdict::ClassRefused | Verdict::SyntaxRefused if object.origin == Origin::Report => {
                self.record(move |store, name| store.mark_skipped(id, name, &reason)).await;
                info!("left report {id} out for {name}: {}", answer.reason);
            }
            _ => {
                self.record(move |store, name| store.mark_parked(id, name, &reason)).await;
                warn!("parked object {id} for {name}: {}", answer.reason);
            }
        }
    }

    async fn has_its_uid_to_itself(&self, object: &Object) -> bool {
        let uid = object.sop_instance_uid.clone();
        self.context
            .store
            .run(move |store| store.objects_with_uid(&uid))
            .await
            .is_ok_and(|all| all.len() == 1)
    }

    async fn record_stored(&self, object: &Object, warning: Option<u16>) {
        let Destination { deidentify, trusted_warnings, .. } = &self.destination;
        let matters = |&code: &u16| deidentify.is_none() && !trusted_warnings.contains(&WarningCode(code));
        let (id, doubt) = (object.id, warning.filter(matters));
        self.record(move |store, name| store.note_warning(id, name, doubt)).await;
        self.record_delivered(object, &warning.map_or("stored".into(), describe_warning)).await;
    }

    async fn record_delivered(&self, object: &Object, how: &str) {
        let id = object.id;
        if self.destination.committer().is_some() {
            self.record(move |store, name| store.mark_uncommitted(id, name)).await;
        } else {
            let full_copy = self.destination.deidentify.is_none();
            self.record(move |store, name| store.mark_delivered(id, name, full_copy)).await;
        }
        info!("sent object {id} to {}: {how}", self.destination.name);
    }

    /// With the archive's own comment, which is kept on the box and never logged or published.
    async fn full_reason(&self, object: &Object, answer: &Answer) -> String {
        let study = object.study_id;
        if let Some(comment) = &answer.comment
            && let Ok(study) = self.context.store.run(move |store| store.study(study)).await
            && let Some(comment) = comment::without_identity(comment, &study.details)
        {
            return format!("{}: {comment}", answer.reason);
        }
        answer.reason.clone()
    }

    /// Insists, because an outcome that is not recorded means sending the object again.
    async fn record(&self, write: impl Fn(&Store, &str) -> store::Result<()> + Clone + Send + 'static) {
        let mut has_failed = false;
        loop {
            let (write, name) = (write.clone(), self.destination.name.clone());
            match self.context.store.run(move |store| write(store, name.as_str())).await {
                Ok(()) if has_failed => return self.context.report(&self.part, None).await,
                Ok(()) => return,
                Err(fault) => self.context.pause_after(&self.part, fault).await,
            }
            has_failed = true;
        }
    }
}

/// Returns once an object that has not failed is first in line. One on which the archive stalls would
/// otherwise hold the others up at every retry.
async fn new_object_waits(context: &Context, destination: &Destination) {
    loop {
        sleep(RIGHT_OF_WAY).await;
        let (name, readiness) = (destination.name.clone(), policy::readiness(destination));
        let first = context.store.run(move |store| store.next_delivery(name.as_str(), readiness, true)).await;
        if matches!(first, Ok(Some(Delivery { failed_before: false, .. }))) {
            return;
        }
    }
}
