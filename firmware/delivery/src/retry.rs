//! What an archive's answer means for an object, and when to try again. No I/O and no clock.

use std::time::{Duration, Instant};

use fundusgate_store::Origin;
use fundusgate_uplink::{Answer, Backoff, Judgement, Verdict};

/// This many new objects failing in a row points to the archive, not to them.
const SUSPICIOUS_RUN: u32 = 32;
/// "Duplicate SOP instance", recorded as a warning.
const DUPLICATE: u16 = 0x0111;

/// What the box knows of an object that it has just sent.
#[derive(Clone, Copy)]
pub struct Sent {
    pub origin: Origin,
    /// An earlier attempt to send it there failed.
    pub failed_before: bool,
    /// No other object on the box has its SOP Instance UID.
    pub has_own_uid: bool,
}

/// What becomes of the object.
#[derive(Debug, PartialEq)]
pub enum Disposition {
    /// With the archive's warning, if it gave one.
    Stored(Option<u16>),
    /// An earlier attempt got through, and only its answer was lost.
    StoredEarlier,
    /// It is left out, and nobody need act.
    Skipped(Answer),
    /// It waits until someone asks for a retry.
    Parked(Answer),
    /// It goes to the back of the queue.
    Requeued(Blame, Answer),
}

/// What a failure that may pass is put down to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Blame {
    /// The way to the archive, so other objects would fail too.
    Link,
    /// This object, so the others go on.
    Object,
}

/// Decides what becomes of an object, given the archive's answer.
pub fn disposition(judgement: Judgement, sent: Sent) -> Disposition {
    let answer = match judgement {
        Judgement::StoredInFull => return Disposition::Stored(None),
        Judgement::StoredWithChanges(code) => return Disposition::Stored(Some(code)),
        Judgement::AlreadyStored(_) if sent.has_own_uid && sent.failed_before => {
            return Disposition::StoredEarlier;
        }
        // Unless an answer was lost, what it holds under that UID may be someone else's image.
        Judgement::AlreadyStored(_) if sent.has_own_uid => return Disposition::Stored(Some(DUPLICATE)),
        // The object goes to the back all the same, as a firewall may object to this one alone.
        Judgement::LinkFault(reason) | Judgement::BadRequest(reason) => {
            return Disposition::Requeued(Blame::Link, Answer::new(Verdict::TryAgain, reason));
        }
        refusal => Answer::from(refusal),
    };
    match answer.verdict {
        Verdict::TryAgain => Disposition::Requeued(Blame::Object, answer),
        // Many archives take no reports. That is no fault for anyone to mend.
        Verdict::ClassRefused | Verdict::SyntaxRefused if sent.origin == Origin::Report => {
            Disposition::Skipped(answer)
        }
        _ => Disposition::Parked(answer),
    }
}

/// One destination's pauses.
pub struct Pauses {
    /// Pauses everything, while the archive is out of reach or failing.
    outage: Backoff,
    /// Pauses only the objects that have failed, so that they hold up no other.
    retries: Backoff,
    next_retry: Instant,
    new_failures: u32,
}

impl Pauses {
    /// With no pause under way.
    pub fn new(now: Instant) -> Self {
        Self { outage: Backoff::new(), retries: Backoff::new(), next_retry: now, new_failures: 0 }
    }

    /// From when an object that has failed may be tried again.
    pub fn next_retry(&self) -> Instant {
        self.next_retry
    }

    /// How long the whole queue waits, after the archive could not be reached.
    pub fn after_outage(&mut self) -> Duration {
        self.outage.next_delay()
    }

    /// How long the whole queue waits after an object was requeued, if at all.
    pub fn after_failure(&mut self, blame: Blame, failed_before: bool, now: Instant) -> Option<Duration> {
        if failed_before || self.next_retry <= now {
            self.next_retry = now + self.retries.next_delay();
        }
        if failed_before {
            return None;
        }
        self.new_failures = self.new_failures.saturating_add(1);
        (blame == Blame::Link || self.new_failures >= SUSPICIOUS_RUN).then(|| self.after_outage())
    }

    /// The archive has given its last word on an object.
    pub fn after_conclusion(&mut self, failed_before: bool, now: Instant) {
        self.outage.reset();
        // After an outage that looked like the objects' fault, they should not wait a minute more.
        if failed_before || self.new_failures > 0 {
            self.retries.reset();
            self.next_retry = now;
        }
        self.new_failures = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::Disposition::{Parked, Requeued, Skipped, Stored, StoredEarlier};
    use super::*;

    #[test]
    fn each_answer_has_its_consequence() {
        let answer = |verdict| Answer::new(verdict, "why");
        let refused = |verdict| Judgement::Refused(answer(verdict));
        let duplicate = || Judgement::AlreadyStored(answer(Verdict::Refused));
        for (judgement, circumstances, expected) in [
            (Judgement::StoredInFull, "", Stored(None)),
            (Judgement::StoredWithChanges(0xB000), "", Stored(Some(0xB000))),
            (duplicate(), "", Stored(Some(DUPLICATE))),
            (duplicate(), "again", StoredEarlier),
            (duplicate(), "again, shared UID", Parked(answer(Verdict::Refused))),
            (Judgement::LinkFault("why".into()), "", Requeued(Blame::Link, answer(Verdict::TryAgain))),
            (Judgement::BadRequest("why".into()), "", Requeued(Blame::Link, answer(Verdict::TryAgain))),
            (refused(Verdict::TryAgain), "report", Requeued(Blame::Object, answer(Verdict::TryAgain))),
            (refused(Verdict::ClassRefused), "", Parked(answer(Verdict::ClassRefused))),
            (refused(Verdict::ClassRefused), "report", Skipped(answer(Verdict::ClassRefused))),
            (refused(Verdict::Refused), "report", Parked(answer(Verdict::Refused))),
        ] {
            let is = |word| circumstances.contains(word);
            let origin = if is("report") { Origin::Report } else { Origin::Camera };
            let sent = Sent { origin, failed_before: is("again"), has_own_uid: !is("shared") };
            assert_eq!(disposition(judgement, sent), expected, "{circumstances}");
        }
    }

    #[test]
    fn only_the_link_or_a_long_run_of_failures_pauses_the_queue() {
        let now = Instant::now();
        for (blame, failed_before, failures, pauses_queue) in [
            (Blame::Link, false, 1, true),
            (Blame::Link, true, 1, false),
            (Blame::Object, false, SUSPICIOUS_RUN - 1, false),
            (Blame::Object, false, SUSPICIOUS_RUN, true),
            (Blame::Object, true, SUSPICIOUS_RUN, false),
        ] {
            let mut pauses = Pauses::new(now);
            let last = (0..failures).fold(None, |_, _| pauses.after_failure(blame, failed_before, now));
            assert_eq!(last.is_some(), pauses_queue, "{blame:?} {failed_before} {failures}");
            assert!(pauses.next_retry() > now);
        }
    }

    #[test]
    fn a_success_after_new_failures_brings_their_retry_forward() {
        let now = Instant::now();
        for (failed_before, is_due) in [(false, true), (true, false)] {
            let mut pauses = Pauses::new(now);
            pauses.after_failure(Blame::Object, failed_before, now);
            pauses.after_conclusion(false, now);
            assert_eq!(pauses.next_retry() <= now, is_due);
        }
    }
}
