//! One try at getting one object to a destination, in whichever form it may have and will take.

use std::sync::Arc;

use fundusgate_config::{Deidentify, Destination};
use fundusgate_imaging::{Flaw, Profile, transcode_targets};
use fundusgate_runtime::Runtime;
use fundusgate_screening::{Eye, Uid};
use fundusgate_store::{Object, ObjectId, Store, Study};
use fundusgate_uplink::{Answer, Judgement, Verdict};
use fundusgate_workers::{ConversionError, Converter};
use tracing::info;

use crate::copies::{Copy, Soundness, answer_to, listed};
use crate::error::SendError;
use crate::link::Link;
use crate::outgoing::{FileMeta, Outgoing};
use crate::policy;

/// How one attempt ended.
pub enum Ending {
    /// The archive judged the object, or the box could not get it ready.
    Answered(Judgement),
    /// The archive could not be reached, for this reason.
    Unreachable(String),
    /// Held back as the study stood at this revision.
    Held { revision: u32, reason: String },
    /// The study has reopened since the object's turn came.
    NotYet,
}

impl From<SendError> for Ending {
    fn from(failure: SendError) -> Self {
        match failure {
            SendError::Link(reason) => Self::Unreachable(reason),
            SendError::Object(answer) => Self::Answered(answer.into()),
        }
    }
}

impl From<fundusgate_store::Error> for Ending {
    fn from(error: fundusgate_store::Error) -> Self {
        Self::Answered(Answer::new(Verdict::TryAgain, error.to_string()).into())
    }
}

impl From<ConversionError> for Ending {
    fn from(error: ConversionError) -> Self {
        Self::Answered(answer_to(error).into())
    }
}

/// The copies of the object last tried. Making them anew each minute of an outage would wear the disk.
#[derive(Default)]
struct Copies {
    /// Set once the rest has been worked out.
    of: Option<(ObjectId, Option<Profile>)>,
    /// The de-identified or mended copy that goes in the object's place.
    stand_in: Option<Arc<Copy>>,
    transcoded: Option<Copy>,
    /// Why the object cannot be mended, though it needs to be.
    damage: Option<String>,
}

/// An object beyond mending gets one try, as an archive may read what the box cannot.
fn after_only_try(judgement: Judgement, damage: &str) -> Judgement {
    let reason = match judgement {
        Judgement::Refused(answer) => answer.reason,
        // An archive that cannot parse an upload may answer as a proxy does.
        Judgement::BadRequest(reason) => reason,
        judgement => return judgement,
    };
    Answer::new(Verdict::Refused, format!("it came damaged and cannot be mended ({damage}): {reason}")).into()
}

/// Gets objects ready for one destination, and sends them.
pub struct Sender {
    store: Store,
    destination: Arc<Destination>,
    converter: Converter,
    link: Link,
    copies: Copies,
}

impl Sender {
    /// It does not connect until the first attempt.
    pub fn new(runtime: &Runtime, converter: Converter, destination: &Destination) -> Self {
        Self {
            store: runtime.store.clone(),
            destination: Arc::new(destination.clone()),
            converter,
            link: Link::new(&runtime.config, destination),
            copies: Copies::default(),
        }
    }

    /// Makes any copy that the destination needs, and sends it or the object.
    pub async fn attempt(&mut self, object: &Object) -> Ending {
        let ending = match self.prepare(object).await {
            Ok(()) => match (self.send(object).await, &self.copies.damage) {
                (Ok(judgement), Some(damage)) => Ending::Answered(after_only_try(judgement, damage)),
                (sent, _) => sent.map_or_else(Ending::from, Ending::Answered),
            },
            Err(ending) => ending,
        };
        if !matches!(
            ending,
            Ending::Unreachable(_)
                | Ending::Answered(
                    Judgement::LinkFault(_)
                        | Judgement::BadRequest(_)
                        | Judgement::Refused(Answer { verdict: Verdict::TryAgain, .. })
                )
        ) {
            self.copies = Copies::default();
        }
        ending
    }

    /// Lets go of the archive until the next attempt.
    pub async fn rest(&mut self) {
        self.link.rest().await;
    }

    /// After this, `copies` has the copy to send, unless the object goes as it is.
    async fn prepare(&mut self, object: &Object) -> Result<(), Ending> {
        if self.destination.deidentify.is_none() {
            return self.mend(object).await;
        }
        let study_id = object.study_id;
        let study = self.store.run(move |store| store.study(study_id)).await?;
        if self.destination.deidentify == Some(Deidentify::Arda) && !study.settled {
            return Err(Ending::NotYet);
        }
        let profile =
            policy::profile(&self.destination, object, &study).map_err(|reason| held(&study, reason))?;
        let of = Some((object.id, Some(profile.clone())));
        if self.copies.of != of {
            self.copies = Copies::default();
            let (destination, object, converter) =
                (self.destination.clone(), object.clone(), self.converter.clone());
            let make = move |store: &Store| {
                Ok(deidentify(store, &converter, &destination, &object, &study, profile))
            };
            self.copies =
                Copies { stand_in: Some(Arc::new(self.store.run(make).await??)), of, ..Copies::default() };
        }
        Ok(())
    }

    async fn mend(&mut self, object: &Object) -> Result<(), Ending> {
        let of = Some((object.id, None));
        if self.copies.of == of {
            return Ok(());
        }
        self.copies = Copies::default();
        let (id, object, converter) = (object.id, object.clone(), self.converter.clone());
        match self.store.run(move |store| Ok(Soundness::of(store, &converter, &object))).await?? {
            Soundness::Sound => {}
            // An archive that held the part would ignore the whole, when that came under the same UID.
            Soundness::Mended(_, flaws) if flaws.contains(&Flaw::CutShort) => {
                let reason = "it came cut short, in its pixel data: send the image again from the camera";
                return Err(Ending::Answered(Answer::new(Verdict::Refused, reason).into()));
            }
            Soundness::Mended(copy, flaws) => {
                info!("object {id} has {}: {} gets a mended copy", listed(&flaws), self.destination.name);
                self.copies.stand_in = Some(copy.into());
            }
            Soundness::BeyondMending(cause) => self.copies.damage = Some(cause),
        }
        self.copies.of = of;
        Ok(())
    }

    async fn send(&mut self, object: &Object) -> Result<Judgement, SendError> {
        let FileMeta { sop_class_uid: class, transfer_syntax: own, .. } =
            self.copies.stand_in.as_ref().map_or_else(|| FileMeta::of(object), |copy| copy.meta.clone());
        let others = transcode_targets(&own).iter().map(|&syntax| syntax.to_owned());
        let syntaxes: Vec<_> = std::iter::once(own.clone()).chain(others).collect();
        let mut refusal = Answer::new(
            Verdict::SyntaxRefused,
            format!(
                "it does not take SOP class {} in transfer syntax {}, or in any that the box can make of it",
                Uid::shown(&class),
                Uid::shown(&own)
            ),
        );
        for syntax in self.link.usable(&class, &syntaxes).await? {
            let outgoing = match &self.copies.stand_in {
                _ if syntax != own => match self.transcoded(object, syntax).await {
                    Ok(copy) => copy.outgoing(),
                    // Another syntax may be within reach.
                    Err(error @ ConversionError::Unreadable(_)) => {
                        refusal = answer_to(error);
                        continue;
                    }
                    Err(error) => Err(answer_to(error)),
                },
                Some(copy) => copy.outgoing(),
                None => Outgoing::original(&self.store, object),
            };
            match self.link.send(outgoing.map_err(SendError::Object)?).await? {
                Judgement::Refused(answer) if answer.verdict == Verdict::SyntaxRefused => refusal = answer,
                judgement => return Ok(judgement),
            }
        }
        Ok(refusal.into())
    }

    async fn transcoded(&mut self, object: &Object, syntax: String) -> Result<&Copy, ConversionError> {
        let copy = match self.copies.transcoded.take().filter(|copy| copy.meta.transfer_syntax == syntax) {
            Some(copy) => copy,
            None => {
                let (object, of, converter) =
                    (object.clone(), self.copies.stand_in.clone(), self.converter.clone());
                let make = move |store: &Store| {
                    Ok(Copy::transcoded(store, &converter, &object, of.as_deref(), syntax))
                };
                self.store
                    .run(make)
                    .await
                    .map_err(|error| ConversionError::Unavailable(error.to_string()))??
            }
        };
        Ok(self.copies.transcoded.insert(copy))
    }
}

fn held(study: &Study, reason: impl std::fmt::Display) -> Ending {
    Ending::Held { revision: study.revision, reason: format!("held back: {reason}") }
}

fn deidentify(
    store: &Store,
    converter: &Converter,
    destination: &Destination,
    object: &Object,
    study: &Study,
    profile: Profile,
) -> Result<Copy, Ending> {
    let name = destination.name.as_str();
    let copy =
        Copy::deidentified(store, converter, object, name, profile.clone()).map_err(|error| match error {
            ConversionError::Unfit(reason) => held(study, reason),
            error => error.into(),
        })?;
    if let Profile::Arda(arda) = profile {
        choose_for_eye(store, converter, destination, object, study, arda.eye)?;
    }
    store.note_alias(object.id, &copy.meta.sop_instance_uid)?;
    store.keep_pseudonyms(object, &copy.pseudonyms(name))?;
    Ok(copy)
}

/// ARDA takes one image of each eye. An error unless this is to be the one.
fn choose_for_eye(
    store: &Store,
    converter: &Converter,
    destination: &Destination,
    object: &Object,
    study: &Study,
    eye: Eye,
) -> Result<(), Ending> {
    let name = destination.name.as_str();
    if store.studies_with_uid(&study.details.study_uid)?.len() > 1 {
        return Err(held(study, "another patient's study has the same UID"));
    }
    let set_aside = store.set_aside(study.id)?;
    if set_aside.contains_key(&object.id) {
        return Err(held(study, "it was excluded, or replaced by a later copy"));
    }
    let would_do = |rival: &Object| {
        !set_aside.contains_key(&rival.id)
            && policy::filtered_out(destination, rival).is_none()
            && policy::profile(destination, rival, study)
                .is_ok_and(|profile| Copy::deidentified(store, converter, rival, name, profile).is_ok())
    };
    // Once chosen, an image may be at the service already, and stays the choice.
    if store.claimed_eye(object.id, name)?.is_none()
        && store
            .study_objects(study.id)?
            .iter()
            .any(|rival| policy::is_better(rival, object) && would_do(rival))
    {
        return Err(held(study, "the study has a better image of this eye"));
    }
    if !store.claim_eye(object, name, eye)? {
        return Err(held(study, "an image of this eye has been sent already"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_object_beyond_mending_is_blamed_for_a_bad_request_but_not_for_an_outage() {
        let outage = Judgement::LinkFault("HTTP 503".into());
        assert_eq!(after_only_try(outage.clone(), "cut"), outage);
        let refusal = Answer::new(Verdict::Refused, "it came damaged and cannot be mended (cut): HTTP 400");
        assert_eq!(after_only_try(Judgement::BadRequest("HTTP 400".into()), "cut"), refusal.into());
    }
}
