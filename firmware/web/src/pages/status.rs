//! How the box is doing, in plain words.

use std::time::Duration;

use bytesize::ByteSize;
use fundusgate_catalogue::{Text, page};
use fundusgate_store::Condition;
use maud::{Markup, html};

use crate::camera_link;
use crate::health::{self, Clock, DestinationQueue, Queue};
use crate::web::access::Action;
use crate::web::answer::{Answer, Failure, Reply};
use crate::web::visit::Visit;
use crate::web::{display, forms};

/// The counts read every delivery, so they are not taken at each change.
const PACE: Duration = Duration::from_secs(4);
const REASONS_SHOWN: u32 = 3;
const RECEIVING: &[&str] = &["receiving", "dicomweb"];
const GRADING: &[&str] = &["grader"];
const DISK: &[&str] = &["disk"];

/// The conditions that no row has shown yet.
struct Conditions(Vec<Condition>);

/// What is known of one part of the box.
#[derive(Default)]
struct State {
    faults: Vec<String>,
    /// For a cause that the row's own words give.
    troubled: bool,
    /// The verdict on a part that has no fault, but must not pass for one that works.
    idle: Option<Text>,
}

impl Conditions {
    fn take(&mut self, parts: &[&str]) -> State {
        let taken = self.0.extract_if(.., |each| parts.contains(&each.name.as_str()));
        State { faults: taken.filter_map(|each| each.fault).collect(), ..State::default() }
    }

    fn take_link(&mut self, part: &str) -> State {
        let untried = self.0.iter().all(|each| each.name != part);
        State { idle: untried.then_some(page::NOT_TRIED), ..self.take(&[part]) }
    }

    /// A camera's port that is being served refuses nothing, whatever its fault.
    fn take_receiving(&mut self) -> State {
        let idle = self.0.extract_if(.., |each| each.is_camera_off()).next().map(|_| page::NO_CAMERA);
        let port: &[&str] = if camera_link::is_served() { &[] } else { &[Condition::CAMERA_PORT] };
        State { idle, ..self.take(&[RECEIVING, port].concat()) }
    }
}

impl State {
    fn troubled_if(self, troubled: bool) -> Self {
        Self { troubled, ..self }
    }
}

/// The faults that change what the person at the camera should do. A link that is down does not.
pub fn alarms(visit: &Visit) -> Result<Markup, Failure> {
    let mut conditions = Conditions(visit.store().conditions()?);
    let (receiving, disk) = (conditions.take_receiving(), conditions.take(DISK));
    let alarms = [
        (!receiving.faults.is_empty() || !disk.faults.is_empty()).then_some(page::CANNOT_RECEIVE),
        (!conditions.take(GRADING).faults.is_empty()).then_some(page::CANNOT_GRADE),
    ];
    Ok(html! {
        @if receiving.idle.is_some() { p.banner { (visit.say(page::CAMERA_OFF)) } }
        @for text in alarms.into_iter().flatten() {
            p.banner.bad { (visit.say(text)) " " a href="/status" { (visit.say(page::SEE_STATUS)) } }
        }
        (super::lens::banner(visit))
    })
}

pub fn show(visit: &Visit) -> Reply {
    let (health, config) = (health::report(visit.store())?, &visit.context.config);
    let mut conditions = Conditions(visit.store().conditions()?);
    let (model, wrong_clock) = (visit.context.model.borrow().clone(), health.clock == Clock::Wrong);
    let row = |name: Text, state: State, words| part(visit, visit.say(name), &state, words);
    let size = |bytes: u64| ByteSize(bytes).display().si().to_string();
    let body = html! {
        h1 { (visit.say(page::STATUS)) }
        @let receiving = conditions.take_receiving();
        @let words = html! { @if receiving.idle.is_some() { (visit.say(page::CAMERA_OFF)) } };
        (row(page::PART_RECEIVING, receiving, words))
        (row(page::PART_GRADING, conditions.take(GRADING).troubled_if(model.is_none()), html! {
            @match &model {
                Some(model) => { (visit.fill(page::MODEL_IN_USE, &[&model.name, &model.version])) }
                None => { (visit.say(page::MODEL_LOADING)) }
            }
            " " (visit.fill(page::AWAITING_GRADING, &[&health.counts.awaiting_grading]))
        }))
        (super::lens::cards(visit))
        @if health.destinations.is_empty() {
            (row(page::PART_ARCHIVES, State::default().troubled_if(true), html! {
                (visit.say(page::NO_DESTINATION))
            }))
        }
        @for queue in &health.destinations {
            (destination(visit, queue, conditions.take_link(&format!("destination/{}", queue.name)))?)
        }
        @if config.mqtt.is_some() {
            @let link = conditions.take_link("broker");
            @let words = waiting(visit, page::MESSAGES_WAITING, &health.messages, &link);
            (row(page::PART_BROKER, link, words))
        }
        @if config.worklist.is_some() {
            @let link = conditions.take_link("worklist");
            @let words = html! { @if !link.faults.is_empty() { (visit.say(page::WORKLIST_DOWN)) } };
            (row(page::PART_WORKLIST, link, words))
        }
        (row(page::PART_DISK, conditions.take(DISK), html! {
            (visit.fill(page::DISK_FREE, &[&size(health.disk.free_bytes), &size(health.disk.total_bytes)]))
        }))
        (row(page::PART_CLOCK, State::default().troubled_if(wrong_clock), html! {
            (visit.fill(page::CLOCK_READS, &[&display::local(health.time, "%Y-%m-%d %H:%M (UTC%:z)")]))
            @if wrong_clock { " " (visit.say(page::CLOCK_WRONG)) }
        }))
        @let settings = conditions.take(&["configuration"]);
        @if !settings.faults.is_empty() { (row(page::PART_SETTINGS, settings, html! {})) }
        @for Condition { name, fault, .. } in conditions.0.into_iter().filter(|each| each.fault.is_some()) {
            @let state = State { faults: Vec::from_iter(fault), ..State::default() };
            (part(visit, &visit.fill(page::PART_OTHER, &[&name]), &state, html! {}))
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

fn part(visit: &Visit, name: &str, state: &State, words: Markup) -> Markup {
    let (tone, symbol, verdict) = match (state.troubled || !state.faults.is_empty(), state.idle) {
        (true, _) => ("act", "!", page::NEEDS_ATTENTION),
        (false, Some(verdict)) => ("waiting", "…", verdict),
        (false, None) => ("clear", "✓", page::WORKING),
    };
    html! {
        div.card { div class={ "advice " (tone) } {
            (display::sign(symbol))
            div { b { (name) ": " (visit.say(verdict)) } }
            div { (words) }
            @for fault in &state.faults { div.quiet { (visit.fill(page::FOR_THE_ENGINEER, &[fault])) } }
        } }
    }
}

fn destination(visit: &Visit, queue: &DestinationQueue, mut link: State) -> Result<Markup, Failure> {
    let words = html! {
        @if !queue.configured { (visit.say(page::NO_LONGER_SET_UP)) " " }
        @if queue.queue.waiting > 0 || queue.parked == 0 {
            (waiting(visit, page::FILES_WAITING, &queue.queue, &link))
        }
        @if queue.parked > 0 {
            div { (visit.fill(page::FILES_PARKED, &[&queue.parked])) }
            (forms::button(visit, "/status/retry", &[("destination", &queue.name)], page::RETRY))
        }
    };
    if queue.parked > 0 {
        link.faults.extend(visit.store().parking_reasons(&queue.name, REASONS_SHOWN)?);
    }
    let name = visit.fill(page::PART_ARCHIVE, &[&queue.name]);
    Ok(part(visit, &name, &link.troubled_if(queue.parked > 0 || !queue.configured), words))
}

fn waiting(visit: &Visit, count: Text, queue: &Queue, link: &State) -> Markup {
    let age = queue.oldest_seconds.map(|seconds| seconds / 60).and_then(|minutes| match minutes {
        ..1 => None,
        1..120 => Some(format!("{minutes} min")),
        120..2880 => Some(format!("{} h", minutes / 60)),
        _ => Some(visit.fill(page::DAYS, &[&(minutes / 1440)])),
    });
    html! {
        @if !link.faults.is_empty() { (visit.say(page::LINK_DOWN)) " " }
        @if queue.waiting == 0 { (visit.say(page::NOTHING_WAITING)) } @else { (visit.fill(count, &[&queue.waiting])) }
        @if let Some(age) = age { " " (visit.fill(page::OLDEST_WAITING, &[&age])) }
    }
}
