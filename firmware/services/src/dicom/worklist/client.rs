//! C-FIND at the upstream worklist.

use std::collections::{BTreeSet, HashSet};

use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_config::{Config, Worklist};
use fundusgate_dimse::{Proposal, uid};
use fundusgate_imaging::{Charset, dataset};
use fundusgate_store::MOST_WORKLIST_ITEMS;

use super::item::{Item, START_DATE, STEPS, first_step, full_query, is_date};
use crate::dicom::Association;
use crate::dicom::attributes::{element, sequence, text};
use crate::dicom::dial::{blame, call_upstream};

/// Of one answer. Real items take one or two kilobytes.
const MOST_BYTES: usize = 16 << 20;
const TOO_MANY: &str = "it has more items than the box keeps: set worklist.modality or worklist.days";

/// The items that upstream gave, for one query or several.
#[derive(Default)]
pub struct Answer {
    pub items: Vec<Item>,
    /// Why some items are missing from it.
    pub gap: Option<String>,
    bytes: usize,
}

impl Answer {
    /// The start dates of its items.
    pub fn dates(&self) -> BTreeSet<String> {
        self.items.iter().map(|item| item.copy.date.clone()).filter(|date| !date.is_empty()).collect()
    }

    /// False if there is no room for it.
    fn add(&mut self, item: Item) -> bool {
        self.bytes += item.copy.data_set.len();
        let fits = self.items.len() < MOST_WORKLIST_ITEMS && self.bytes <= MOST_BYTES;
        self.items.extend(fits.then_some(item));
        fits
    }
}

/// Its queries share one association, for as long as upstream keeps that open.
pub struct Client<'a> {
    config: &'a Config,
    settings: &'a Worklist,
    association: Option<Association>,
}

impl<'a> Client<'a> {
    /// Opens an association to the upstream worklist.
    pub async fn connect(config: &'a Config, settings: &'a Worklist) -> Result<Self, String> {
        Ok(Self { config, settings, association: Some(associate(config, settings).await?) })
    }

    /// Makes one query, on a new association if upstream has closed the last.
    pub async fn find(&mut self, identifier: &InMemDicomObject) -> Result<Answer, String> {
        let mut association = match self.association.take().filter(Association::is_open) {
            Some(open) => open,
            None => associate(self.config, self.settings).await?,
        };
        let answer = self.find_on(&mut association, identifier).await;
        self.association = Some(association);
        answer
    }

    /// Completes the answer to `identifier` by asking for each of `days` that it has no item of. Some
    /// servers, Topcon Harmony among them, match one start date only, and do not say so.
    pub async fn day_by_day(
        &mut self,
        identifier: &InMemDicomObject,
        days: &[String],
        first: Result<Answer, String>,
    ) -> Result<Answer, String> {
        let mut answer = match first {
            Ok(incomplete @ Answer { gap: Some(_), .. }) => return Ok(incomplete),
            Err(cause) if days.is_empty() => return Err(cause),
            first => first.unwrap_or_default(),
        };
        let answered = answer.dates();
        for day in days.iter().filter(|day| !answered.contains(*day)) {
            let query = on_day(identifier, day);
            let found = match self.find(&query).await {
                // Some servers hang up after each query.
                Err(_) if !self.association.as_ref().is_some_and(Association::is_open) => {
                    self.find(&query).await
                }
                found => found,
            };
            let found = match found {
                Ok(found) => found,
                Err(cause) if answer.items.is_empty() => return Err(cause),
                Err(cause) => return Ok(Answer { gap: Some(cause), ..answer }),
            };
            if !found.items.is_empty() {
                // Items that came with no date come again, each with its day.
                answer.items.retain(|item| !item.copy.date.is_empty());
            }
            answer.gap = answer.gap.or(found.gap);
            let known: HashSet<_> = answer.items.iter().map(|item| item.copy.identity.clone()).collect();
            let mut new = found.items.into_iter().filter(|item| !known.contains(&item.copy.identity));
            if !new.all(|item| answer.add(item)) {
                return Ok(Answer { gap: Some(blame(&self.settings.url, TOO_MANY)), ..answer });
            }
        }
        Ok(answer)
    }

    async fn find_on(
        &self,
        association: &mut Association,
        identifier: &InMemDicomObject,
    ) -> Result<Answer, String> {
        let (url, limits) = (&self.settings.url, self.config.limits.imaging());
        let offered = association.context(uid::WORKLIST_FIND);
        let context = offered.map_err(|_| blame(url, "it offers the box no worklist: check worklist.url"))?;
        let syntax = &context.transfer_syntax;

        let assumed = self.settings.character_set.clone().map(|set| set.0).unwrap_or_default();
        let plainest = [Charset::default(), assumed.clone(), dataset::charset(identifier), Charset::utf8()];
        let query = full_query(identifier);
        let query = dataset::write(&query, syntax, &dataset::reply_charset(&query, &plainest))
            .map_err(|error| error.to_string())?;
        let day = Some(text(&first_step(identifier), START_DATE)).filter(|key| is_date(key));

        let (mut answer, mut is_full) = (Answer::default(), false);
        let take = |bytes: Vec<u8>| {
            let reply = dataset::read_assuming(&bytes, syntax, &assumed, &limits);
            match reply.and_then(|reply| Item::new(reply, day.as_deref())) {
                Ok(item) => is_full = !answer.add(item),
                Err(error) => answer.gap = Some(blame(url, format_args!("an item was left out, as {error}"))),
            }
            !is_full
        };
        let status = association.find(&context, &query, take).await.map_err(|error| blame(url, error))?;
        if is_full {
            Ok(Answer { gap: Some(blame(url, TOO_MANY)), ..answer })
        } else if status.is_success() {
            Ok(answer)
        } else {
            Err(blame(url, format_args!("it answered with {status}")))
        }
    }
}

impl Drop for Client<'_> {
    /// A camera need not wait for the goodbye.
    fn drop(&mut self) {
        if let (Some(association), Ok(runtime)) =
            (self.association.take(), tokio::runtime::Handle::try_current())
        {
            runtime.spawn(association.release());
        }
    }
}

async fn associate(config: &Config, settings: &Worklist) -> Result<Association, String> {
    let proposals = vec![Proposal::uncompressed(uid::WORKLIST_FIND)];
    call_upstream(config, &settings.url, &settings.tls(), proposals).await
}

/// The time goes too, as beside a range of dates it limits only the first and the last.
fn on_day(identifier: &InMemDicomObject, day: &str) -> InMemDicomObject {
    let (mut query, mut step) = (identifier.clone(), first_step(identifier));
    step.extend([element(START_DATE, day), element(tags::SCHEDULED_PROCEDURE_STEP_START_TIME, "")]);
    query.put(sequence(STEPS, vec![step]));
    query
}
