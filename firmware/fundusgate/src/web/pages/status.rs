//! How the box is doing, in plain words.

use std::time::Duration;

use bytesize::ByteSize;
use fundusgate_catalogue::{Text, page};
use fundusgate_store::Condition;
use maud::{Markup, html};

use crate::health::{self, Clock, DestinationQueue, Queue};
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

/// The counts read every delivery, so they are not taken at each change.
const PACE: Duration = Duration::from_secs(4);
const RECEIVING: &[&str] = &["receiving", "dicom", "dicomweb", "camera_link"];
const GRADING: &[&str] = &["grader"];
const DISK: &[&str] = &["disk"];

/// The faults that no row has shown yet.
struct Faults(Vec<Condition>);

impl Faults {
    fn take(&mut self, parts: &[&str]) -> Vec<String> {
        self.0
            .extract_if(.., |each| parts.contains(&each.name.as_str()))
            .filter_map(|each| each.fault)
            .collect()
    }
}

/// The faults that change what the person at the camera should do. A link that is down does not.
pub fn alarms(visit: &Visit) -> Result<Markup, Failure> {
    let mut faults = Faults(visit.store().conditions()?);
    let alarms = [(page::CANNOT_RECEIVE, &[RECEIVING, DISK].concat()[..]), (page::CANNOT_GRADE, GRADING)]
        .map(|(text, parts)| (!faults.take(parts).is_empty()).then_some(text));
    Ok(html! {
        @for text in alarms.into_iter().flatten() {
            p.banner.bad { (visit.say(text)) " " a href="/status" { (visit.say(page::SEE_STATUS)) } }
        }
    })
}

pub fn show(visit: &Visit) -> Reply {
    let (health, config) = (health::report(visit.store())?, &visit.context.config);
    let mut faults = Faults(health.faults.clone());
    let model = visit.context.model.borrow().clone();
    let plain = |name: Text, faults: Vec<String>, words| part(visit, visit.say(name), false, &faults, words);
    let size = |bytes: u64| ByteSize(bytes).display().si().to_string();
    let body = html! {
        h1 { (visit.say(page::STATUS)) }
        (plain(page::PART_RECEIVING, faults.take(RECEIVING), html! {}))
        (part(visit, visit.say(page::PART_GRADING), model.is_none(), &faults.take(GRADING), html! {
            @match &model {
                Some(model) => { (visit.fill(page::MODEL_IN_USE, &[&model.name, &model.version])) }
                None => { (visit.say(page::MODEL_LOADING)) }
            }
            " " (visit.fill(page::AWAITING_GRADING, &[&health.counts.awaiting_grading]))
        }))
        @if health.destinations.is_empty() {
            (part(visit, visit.say(page::PART_ARCHIVES), true, &[], html! { (visit.say(page::NO_DESTINATION)) }))
        }
        @for queue in &health.destinations {
            (destination(visit, queue, &faults.take(&[&format!("destination/{}", queue.name)])))
        }
        @if config.mqtt.is_some() {
            @let down = faults.take(&["broker"]);
            @let words = waiting(visit, page::MESSAGES_WAITING, &health.messages, &down);
            (plain(page::PART_BROKER, down, words))
        }
        @if config.worklist.is_some() { (plain(page::PART_WORKLIST, faults.take(&["worklist"]), html! {})) }
        (plain(page::PART_DISK, faults.take(DISK), html! {
            (visit.fill(page::DISK_FREE, &[&size(health.disk.free_bytes), &size(health.disk.total_bytes)]))
        }))
        (part(visit, visit.say(page::PART_CLOCK), health.clock == Clock::Wrong, &[], html! {
            (visit.fill(page::CLOCK_READS, &[&display::local(health.time, "%Y-%m-%d %H:%M (UTC%:z)")]))
            @if health.clock == Clock::Wrong { " " (visit.say(page::CLOCK_WRONG)) }
        }))
        @let settings = faults.take(&["configuration"]);
        @if !settings.is_empty() { (plain(page::PART_SETTINGS, settings, html! {})) }
        @for other in &faults.0 {
            (part(visit, &visit.fill(page::PART_OTHER, &[&other.name]), true, other.fault.as_slice(), html! {}))
        }
        p.quiet { (visit.fill(page::SOFTWARE, &[&config.device.id, &health.version])) }
    };
    Answer::live(page::STATUS, PACE, body)
}

pub fn retry(visit: &Visit) -> Reply {
    let destination = visit.field("destination");
    let count = visit.store().retry_parked(Some(destination))?;
    visit.audit(Action::Retried, None, &format!("{destination}: {count}"));
    Answer::redirect("/status")
}

fn part(visit: &Visit, name: &str, troubled: bool, faults: &[String], words: Markup) -> Markup {
    let troubled = troubled || !faults.is_empty();
    html! {
        div.card { div.advice.act[troubled].clear[!troubled] {
            (display::sign(if troubled { "!" } else { "✓" }))
            div { b { (name) ": " (visit.say(if troubled { page::NEEDS_ATTENTION } else { page::WORKING })) } }
            div { (words) }
            @for fault in faults { div.quiet { (visit.fill(page::FOR_THE_ENGINEER, &[fault])) } }
        } }
    }
}

fn destination(visit: &Visit, queue: &DestinationQueue, faults: &[String]) -> Markup {
    let words = html! {
        @if !queue.configured { (visit.say(page::NO_LONGER_SET_UP)) " " }
        (waiting(visit, page::FILES_WAITING, &queue.queue, faults))
        @if queue.parked > 0 {
            div { (visit.fill(page::FILES_PARKED, &[&queue.parked])) }
            (forms::button(visit, "/status/retry", &[("destination", &queue.name)], page::RETRY))
        }
    };
    part(
        visit,
        &visit.fill(page::PART_ARCHIVE, &[&queue.name]),
        queue.parked > 0 || !queue.configured,
        faults,
        words,
    )
}

fn waiting(visit: &Visit, count: Text, queue: &Queue, faults: &[String]) -> Markup {
    let age = queue.oldest_seconds.map(|seconds| seconds / 60).and_then(|minutes| match minutes {
        ..1 => None,
        1..120 => Some(format!("{minutes} min")),
        120..2880 => Some(format!("{} h", minutes / 60)),
        _ => Some(visit.fill(page::DAYS, &[&(minutes / 1440)])),
    });
    html! {
        @if !faults.is_empty() { (visit.say(page::LINK_DOWN)) " " }
        @if queue.waiting == 0 { (visit.say(page::NOTHING_WAITING)) } @else { (visit.fill(count, &[&queue.waiting])) }
        @if let Some(age) = age { " " (visit.fill(page::OLDEST_WAITING, &[&age])) }
    }
}
