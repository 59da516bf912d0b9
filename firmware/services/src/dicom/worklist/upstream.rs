//! Asking the upstream worklist, and keeping the copy that stands in for it.

use std::ops::RangeInclusive;
use std::time::Duration;

use chrono::{Days, Local, NaiveDate};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_config::{Config, Worklist};
use fundusgate_runtime::{Part, Runtime};
use fundusgate_uplink::Backoff;
use tokio::time::timeout;
use tracing::warn;

use super::client::{Answer, Client};
use super::item::{START_DATE, STEPS, first_step, is_date};
use crate::dicom::attributes::{object, sequence, text};
use crate::dicom::dial::{PROBE_TIME, blame};

const DATE: &str = "%Y%m%d";
/// A server that has lost its database answers as one whose last patient has been seen. So an empty
/// worklist is believed only after this many refreshes in a row, which is an hour by default.
const EMPTY_REFRESHES: u32 = 12;
/// A camera's range of more days than this is asked day by day only where the copy covers it.
const LONGEST_RANGE: i64 = 31;

/// Passes a camera's query on. `None` if upstream did not answer in time.
pub async fn ask_live(
    runtime: &Runtime,
    settings: &Worklist,
    identifier: &InMemDicomObject,
) -> Option<Vec<Vec<u8>>> {
    let asked = timeout(settings.timeout, pass_on(&runtime.config, settings, identifier)).await;
    match asked.unwrap_or_else(|_| Err(blame(&settings.url, "no answer within worklist.timeout"))) {
        Ok(answer) => {
            let items = answer.items.iter().map(|item| item.copy.data_set.clone()).collect();
            if let Err(fault) = keep(runtime, settings, answer, Vec::new()).await {
                warn!("{}: {fault}", Part::Worklist);
            }
            Some(items)
        }
        Err(cause) => {
            warn!("{}: {cause}", Part::Worklist);
            None
        }
    }
}

async fn pass_on(config: &Config, settings: &Worklist, query: &InMemDicomObject) -> Result<Answer, String> {
    let mut client = Client::connect(config, settings).await?;
    let first = client.find(query).await;
    let key = text(&first_step(query), START_DATE);
    let is_understood = |answer: &Answer| match key.split_once('-') {
        Some((from, _)) => answer.dates().iter().any(|date| date.as_str() > from),
        None => !answer.items.is_empty(),
    };
    if is_date(&key) || first.as_ref().is_ok_and(is_understood) {
        return first;
    }
    client.day_by_day(query, &days_meant(&key, coming_days(settings)), first).await
}

/// The days to ask for one by one, in place of a camera's range or universal key.
fn days_meant(key: &str, coming: Vec<String>) -> Vec<String> {
    let Some((from, to)) = key.split_once('-') else { return coming };
    match [from, to].map(|end| NaiveDate::parse_from_str(end, DATE)) {
        [Ok(from), Ok(to)] if (to - from).num_days() < LONGEST_RANGE => days(from, to),
        _ => coming
            .into_iter()
            .filter(|day| from <= day.as_str() && (to.is_empty() || day.as_str() <= to))
            .collect(),
    }
}

/// Refreshes the box's copy until the stage stops, and reports upstream's faults.
pub async fn keep_fresh(runtime: &Runtime) {
    let Some(settings) = &runtime.config.worklist else { return };
    let (mut backoff, mut empty_refreshes) = (Backoff::new(), 0);
    loop {
        let fault = refresh(runtime, settings, &mut empty_refreshes).await;
        let pause = match &fault {
            Ok(_) => {
                backoff.reset();
                settings.refresh
            }
            Err(_) => backoff.next_delay().min(settings.refresh),
        };
        runtime.report(Part::Worklist, fault.unwrap_or_else(Some)).await;
        if !runtime.pause(pause).await {
            return;
        }
    }
}

/// Returns why the copy is incomplete or in doubt, if it is.
async fn refresh(
    runtime: &Runtime,
    settings: &Worklist,
    empty_refreshes: &mut u32,
) -> Result<Option<String>, String> {
    let (answer, all_of) = survey(&runtime.config, settings).await?;
    let gap = answer.gap.clone();
    let is_empty = answer.items.is_empty() && gap.is_none();
    *empty_refreshes = if is_empty { empty_refreshes.saturating_add(1) } else { 0 };
    if !is_empty || *empty_refreshes >= EMPTY_REFRESHES {
        keep(runtime, settings, answer, all_of).await?;
        return Ok(gap);
    }
    // Today's list runs out every evening, but later days' patients do not all cancel at once.
    let later_days = span(coming_days(settings).get(2..).unwrap_or_default());
    let kept = runtime.store.run(move |store| store.count_worklist_items(&later_days)).await;
    let odd = "it suddenly lists no patient at all, so the box keeps its copy for now: check that server";
    Ok((kept.map_err(|fault| fault.to_string())? > 0).then(|| blame(&settings.url, odd)))
}

/// The coming days' items, and the dates for which they are all that upstream has.
async fn survey(
    config: &Config,
    settings: &Worklist,
) -> Result<(Answer, Vec<RangeInclusive<String>>), String> {
    let mut client = Client::connect(config, settings).await?;
    let days = coming_days(settings);
    let coming = span(&days);
    let query = scheduled(settings, &format!("{}-{}", coming.start(), coming.end()));
    let answer = match client.find(&query).await {
        // Only this shows that upstream understood the range.
        Ok(answer) if answer.dates().len() > 1 => answer,
        first => client.day_by_day(&query, &days, first).await?,
    };
    if answer.gap.is_some() {
        return Ok((answer, Vec::new()));
    }
    let mut all_of = vec![coming, String::new()..=String::new()];
    // An empty week may only mean that our date is wrong, so ask without one. Some servers refuse that.
    if answer.items.is_empty()
        && let Ok(mut undated) = client.find(&scheduled(settings, "")).await
    {
        match (undated.gap.take(), Vec::from_iter(undated.dates()).as_slice()) {
            (Some(_), _) | (_, []) => {}
            // It may have taken no date to mean today.
            (None, one @ [_]) => all_of.push(span(one)),
            (None, _) => all_of = vec![String::new()..="99999999".into()],
        }
        return Ok((undated, all_of));
    }
    Ok((answer, all_of))
}

/// Asks just as a refresh does, and says in plain words how it went.
pub async fn probe_worklist(config: &Config, settings: &Worklist) -> Result<String, String> {
    let silent = |_| Err(blame(&settings.url, format_args!("no full answer in {} s", PROBE_TIME.as_secs())));
    let (answer, _) = timeout(PROBE_TIME, survey(config, settings)).await.unwrap_or_else(silent)?;
    if let Some(gap) = answer.gap {
        return Err(gap);
    }
    let coming = span(&coming_days(settings));
    let count = answer.items.iter().filter(|item| coming.contains(&item.copy.date)).count();
    let mut found = format!("answered; items from yesterday to {} days ahead: {count}", settings.days);
    if count == 0 && !answer.items.is_empty() {
        found += &format!("; on other dates: {}, so check the box's date", answer.items.len());
    }
    if settings.character_set.is_none() && answer.items.iter().any(|item| item.lacks_charset) {
        found += "; it declares no character set, so set worklist.character_set if names are garbled";
    }
    Ok(blame(&settings.url, found))
}

/// From yesterday, as the box's time zone may not be the clinic's.
fn coming_days(settings: &Worklist) -> Vec<String> {
    let today = Local::now().date_naive();
    days(today - Days::new(1), today + Days::new(settings.days.into()))
}

fn days(first: NaiveDate, last: NaiveDate) -> Vec<String> {
    first.iter_days().take_while(|day| *day <= last).map(|day| day.format(DATE).to_string()).collect()
}

/// From the first of `days` to the last.
fn span(days: &[String]) -> RangeInclusive<String> {
    days.first().cloned().unwrap_or_default()..=days.last().cloned().unwrap_or_default()
}

fn scheduled(settings: &Worklist, dates: &str) -> InMemDicomObject {
    let step = object(&[(START_DATE, dates), (tags::MODALITY, &settings.modality)]);
    InMemDicomObject::from_element_iter([sequence(STEPS, vec![step])])
}

/// Other items of the dates in `all_of` leave the copy.
async fn keep(
    runtime: &Runtime,
    settings: &Worklist,
    answer: Answer,
    all_of: Vec<RangeInclusive<String>>,
) -> Result<(), String> {
    let lifetime = Duration::from_secs(24 * 3600) * (u32::from(settings.days) + 1);
    let kept = runtime.store.run(move |store| {
        for (visit, pregnant) in answer.items.iter().filter_map(|item| item.pregnancy.as_ref()) {
            store.note_pregnancy(visit, *pregnant)?;
        }
        let items: Vec<_> = answer.items.into_iter().map(|item| item.copy).collect();
        let mut all_of = all_of.into_iter();
        store.keep_worklist_items(&items, all_of.next(), lifetime)?;
        all_of.try_for_each(|dates| store.keep_worklist_items(&items, Some(dates), lifetime))
    });
    kept.await.map_err(|fault| format!("its items could not be kept: {fault}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cameras_key_becomes_a_bounded_list_of_days() {
        let coming = ["20260228", "20260301", "20260302"];
        let table: &[(&str, &[&str])] = &[
            ("", &coming),
            ("20271231-20280101", &["20271231", "20280101"]),
            ("20260301-", &coming[1..]),
            ("-20260301", &coming[..2]),
            ("19000101-20991231", &coming),
            ("20260302-20260301", &[]),
        ];
        for (key, expected) in table {
            assert_eq!(days_meant(key, coming.map(String::from).into()), *expected, "{key}");
        }
    }
}
