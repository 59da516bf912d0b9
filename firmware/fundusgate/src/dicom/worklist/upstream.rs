//! Asking the upstream worklist, and keeping the copy that stands in for it.

use std::ops::RangeInclusive;
use std::time::Duration;

use chrono::{Days, Local};
use dicom_core::Tag;
use dicom_core::header::Header;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_dimse::{Proposal, uid};
use fundusgate_imaging::{Charset, HeaderError, dataset};
use fundusgate_store::{MOST_WORKLIST_ITEMS, Pregnancy, WorklistItem};
use fundusgate_uplink::Backoff;
use tokio::time::timeout;
use tracing::warn;

use super::ITEM_SYNTAX;
use crate::config::{Config, Worklist};
use crate::daemon::Context;
use crate::dicom::attributes::{element, items, object, sequence, text};
use crate::dicom::dial::{PROBE_TIME, blame, call_upstream};

const PART: &str = "worklist";
const STEPS: Tag = tags::SCHEDULED_PROCEDURE_STEP_SEQUENCE;
const START_DATE: Tag = tags::SCHEDULED_PROCEDURE_STEP_START_DATE;
/// Of one answer. Real items take one or two kilobytes.
const MOST_BYTES: usize = 16 << 20;

/// With [`STEP_IDENTITY`], these tell one scheduled step from another.
const IDENTITY: &[Tag] =
    &[tags::PATIENT_ID, tags::STUDY_INSTANCE_UID, tags::ACCESSION_NUMBER, tags::REQUESTED_PROCEDURE_ID];
const STEP_IDENTITY: &[Tag] = &[
    tags::SCHEDULED_PROCEDURE_STEP_ID,
    START_DATE,
    tags::SCHEDULED_PROCEDURE_STEP_START_TIME,
    tags::MODALITY,
    tags::SCHEDULED_STATION_AE_TITLE,
];
/// The rest of what is always asked for, so that the copy can answer any camera.
const DETAILS: &[Tag] = &[
    tags::REFERRING_PHYSICIAN_NAME,
    tags::REFERENCED_STUDY_SEQUENCE,
    tags::REFERENCED_PATIENT_SEQUENCE,
    tags::PATIENT_NAME,
    tags::ISSUER_OF_PATIENT_ID,
    tags::PATIENT_BIRTH_DATE,
    tags::PATIENT_SEX,
    tags::PATIENT_AGE,
    tags::PATIENT_SIZE,
    tags::PATIENT_WEIGHT,
    tags::MEDICAL_ALERTS,
    tags::ALLERGIES,
    ETHNIC_GROUP,
    tags::PREGNANCY_STATUS,
    tags::PATIENT_COMMENTS,
    tags::REQUESTING_PHYSICIAN,
    tags::REQUESTED_PROCEDURE_DESCRIPTION,
    tags::REQUESTED_PROCEDURE_CODE_SEQUENCE,
    tags::ADMISSION_ID,
    tags::SPECIAL_NEEDS,
    tags::CURRENT_PATIENT_LOCATION,
    tags::PATIENT_STATE,
    tags::REQUESTED_PROCEDURE_PRIORITY,
    tags::REQUESTED_PROCEDURE_COMMENTS,
];
const STEP_DETAILS: &[Tag] = &[
    tags::SCHEDULED_PERFORMING_PHYSICIAN_NAME,
    tags::SCHEDULED_PROCEDURE_STEP_DESCRIPTION,
    tags::SCHEDULED_PROTOCOL_CODE_SEQUENCE,
    tags::SCHEDULED_STATION_NAME,
    tags::SCHEDULED_PROCEDURE_STEP_LOCATION,
    tags::SCHEDULED_PROCEDURE_STEP_STATUS,
];
/// Retired from the standard, and still asked for by cameras.
const ETHNIC_GROUP: Tag = Tag(0x0010, 0x2160);

#[derive(Default)]
struct Answer {
    items: Vec<WorklistItem>,
    pregnancies: Vec<(Pregnancy, bool)>,
    bytes: usize,
    /// Why some items are missing from it.
    gap: Option<String>,
}

/// Passes a camera's query on. `None` if upstream did not answer in time.
pub async fn ask_live(
    context: &Context,
    settings: &Worklist,
    identifier: &InMemDicomObject,
) -> Option<Vec<Vec<u8>>> {
    let asked = timeout(settings.timeout, ask(&context.config, settings, identifier)).await;
    match asked.unwrap_or_else(|_| Err(blame(&settings.url, "no answer within worklist.timeout"))) {
        Ok(answer) => {
            let items = answer.items.iter().map(|item| item.data_set.clone()).collect();
            if let Err(fault) = keep(context, settings, answer, None).await {
                warn!("{PART}: {fault}");
            }
            Some(items)
        }
        Err(cause) => {
            warn!("{PART}: {cause}");
            None
        }
    }
}

pub async fn keep_fresh(context: &Context) {
    let Some(settings) = &context.config.worklist else { return };
    let mut backoff = Backoff::new();
    loop {
        let fault = refresh(context, settings).await;
        let pause = match &fault {
            Ok(_) => {
                backoff.reset();
                settings.refresh
            }
            Err(_) => backoff.next_delay().min(settings.refresh),
        };
        context.report(PART, fault.unwrap_or_else(Some)).await;
        if !context.pause(pause).await {
            return;
        }
    }
}

/// Returns why the copy is incomplete, if it is.
async fn refresh(context: &Context, settings: &Worklist) -> Result<Option<String>, String> {
    let dates = coming_days(settings);
    let mut answer = ask(&context.config, settings, &scheduled(settings, Some(&dates))).await?;
    let mut all_of = answer.gap.is_none().then_some(dates);
    // An empty week may only mean that our date is wrong, so ask without one. Some servers refuse that.
    if answer.items.is_empty()
        && let Ok(undated) = ask(&context.config, settings, &scheduled(settings, None)).await
    {
        all_of = if undated.gap.is_none() { Some(String::new()..="99999999".into()) } else { all_of };
        answer = Answer { gap: answer.gap, ..undated };
    }
    let gap = answer.gap.clone();
    keep(context, settings, answer, all_of).await?;
    Ok(gap)
}

/// Asks for the coming days' items, and says in plain words how it went.
pub async fn probe_worklist(config: &Config, settings: &Worklist) -> Result<String, String> {
    let query = scheduled(settings, Some(&coming_days(settings)));
    let silent = |_| Err(blame(&settings.url, format_args!("no full answer in {} s", PROBE_TIME.as_secs())));
    let answer = timeout(PROBE_TIME, ask(config, settings, &query)).await.unwrap_or_else(silent)?;
    let found = format_args!(
        "answered; items from yesterday to {} days ahead: {}",
        settings.days,
        answer.items.len()
    );
    answer.gap.map_or_else(|| Ok(blame(&settings.url, found)), Err)
}

/// From yesterday, as the box's time zone may not be the clinic's.
fn coming_days(settings: &Worklist) -> RangeInclusive<String> {
    let today = Local::now().date_naive();
    let [first, last] = [today - Days::new(1), today + Days::new(settings.days.into())];
    first.format("%Y%m%d").to_string()..=last.format("%Y%m%d").to_string()
}

fn scheduled(settings: &Worklist, dates: Option<&RangeInclusive<String>>) -> InMemDicomObject {
    let dates = dates.map(|dates| format!("{}-{}", dates.start(), dates.end())).unwrap_or_default();
    let step = object(&[(START_DATE, &dates), (tags::MODALITY, &settings.modality)]);
    InMemDicomObject::from_element_iter([sequence(STEPS, vec![step])])
}

/// Adds empty attributes for those of `tags` that are absent.
fn with_all(mut object: InMemDicomObject, tags: &[&[Tag]]) -> InMemDicomObject {
    for &tag in tags.iter().copied().flatten() {
        if object.get(tag).is_none() {
            object.put(element(tag, ""));
        }
    }
    object
}

async fn ask(config: &Config, settings: &Worklist, identifier: &InMemDicomObject) -> Result<Answer, String> {
    let step = items(identifier, STEPS).first().cloned().unwrap_or_else(InMemDicomObject::new_empty);
    let standard = identifier.iter().filter(|element| element.tag().group() % 2 == 0).cloned();
    let mut query = with_all(InMemDicomObject::from_element_iter(standard), &[IDENTITY, DETAILS]);
    query.put(sequence(STEPS, vec![with_all(step, &[STEP_IDENTITY, STEP_DETAILS])]));
    let plainest = [Charset::default(), dataset::charset(identifier), Charset::utf8()];
    let charset = dataset::reply_charset(&query, &plainest);

    let url = &settings.url;
    let proposals = vec![Proposal::uncompressed(uid::WORKLIST_FIND)];
    let mut association = call_upstream(config, url, &settings.tls(), proposals).await?;
    let offered = association.context(uid::WORKLIST_FIND);
    let context = offered.map_err(|_| blame(url, "it offers the box no worklist: check worklist.url"))?;
    let query =
        dataset::write(&query, &context.transfer_syntax, &charset).map_err(|error| error.to_string())?;

    let mut answer = Answer::default();
    let mut is_full = false;
    let take = |bytes: Vec<u8>| {
        is_full = answer.items.len() >= MOST_WORKLIST_ITEMS || answer.bytes + bytes.len() > MOST_BYTES;
        if is_full {
            answer.gap = Some(blame(
                url,
                "it has more items than the box keeps: set worklist.modality or worklist.days",
            ));
        } else if let Err(error) = dataset::read(&bytes, &context.transfer_syntax, &config.limits.imaging())
            .and_then(|item| answer.add(item))
        {
            answer.gap = Some(blame(url, format_args!("an item was left out, as {error}")));
        }
        !is_full
    };
    let status = association.find(&context, &query, take).await.map_err(|error| blame(url, error))?;
    // The answer is complete, so the camera need not wait for the goodbye.
    tokio::spawn(association.release());
    if status.is_success() || is_full {
        Ok(answer)
    } else {
        Err(blame(url, format_args!("it answered with {status}")))
    }
}

impl Answer {
    fn add(&mut self, item: InMemDicomObject) -> Result<(), HeaderError> {
        // A key on an absent attribute is ignored, and a search for one patient must never find another.
        let item = with_all(item, &[IDENTITY, &[tags::PATIENT_NAME]]);
        let of_step = |tag| items(&item, STEPS).first().map(|step| text(step, tag)).unwrap_or_default();
        let identity =
            IDENTITY.iter().map(|tag| text(&item, *tag)).chain(STEP_IDENTITY.iter().map(|tag| of_step(*tag)));
        let identity = identity.collect::<Vec<_>>().join("\n");
        let date = of_step(START_DATE);

        // 1 is not pregnant, 2 possibly, 3 definitely, and 4 unknown.
        if let Some(status @ 1..=3) =
            item.get(tags::PREGNANCY_STATUS).and_then(|status| status.to_int::<u16>().ok())
        {
            let visit = Pregnancy {
                patient_id: text(&item, tags::PATIENT_ID),
                study_uid: text(&item, tags::STUDY_INSTANCE_UID),
                accession: text(&item, tags::ACCESSION_NUMBER),
                date: date.clone(),
            };
            self.pregnancies.push((visit, status != 1));
        }
        let data_set = dataset::write(&item, ITEM_SYNTAX, &Charset::utf8())?;
        self.bytes += data_set.len();
        self.items.push(WorklistItem { identity, date, data_set });
        Ok(())
    }
}

async fn keep(
    context: &Context,
    settings: &Worklist,
    answer: Answer,
    all_of: Option<RangeInclusive<String>>,
) -> Result<(), String> {
    let lifetime = Duration::from_secs(24 * 3600) * (u32::from(settings.days) + 1);
    let kept = context.store.run(move |store| {
        answer.pregnancies.iter().try_for_each(|(visit, pregnant)| store.note_pregnancy(visit, *pregnant))?;
        store.keep_worklist_items(&answer.items, all_of, lifetime)
    });
    kept.await.map_err(|fault| format!("its items could not be kept: {fault}"))
}
