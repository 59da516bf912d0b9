//! One try at getting one object to a destination, in whichever form it may have and will take.

use std::sync::Arc;

use fundusgate_imaging::{Limits, Profile, Unfit, transcode_targets};
use fundusgate_screening::Uid;
use fundusgate_store::{Object, ObjectId, Store, Study};
use fundusgate_uplink::{Answer, Judgement, Verdict};

use super::copies::{Copy, NoCopy};
use super::link::{Failure, Link};
use super::parcel::{Label, Parcel};
use super::policy;
use crate::config::{Deidentify, Destination};
use crate::daemon::Context;

pub enum Ending {
    Answered(Judgement),
    Unreachable(String),
    /// Held back as the study stood at this revision.
    Held {
        revision: u32,
        reason: String,
    },
    /// The study has reopened since the object's turn came.
    NotYet,
}

impl From<Failure> for Ending {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Link(reason) => Self::Unreachable(reason),
            Failure::Object(answer) => Self::Answered(answer.into()),
        }
    }
}

impl From<fundusgate_store::Error> for Ending {
    fn from(error: fundusgate_store::Error) -> Self {
        Self::Answered(Answer::new(Verdict::TryAgain, error.to_string()).into())
    }
}

/// The copies of the object last tried. Making them anew each minute of an outage would wear the disk.
#[derive(Default)]
struct Kept {
    of: Option<(ObjectId, Option<Profile>)>,
    deidentified: Option<Arc<Copy>>,
    transcoded: Option<Copy>,
}

pub struct Courier {
    store: Store,
    destination: Arc<Destination>,
    limits: Limits,
    link: Link,
    kept: Kept,
}

impl Courier {
    pub fn new(context: &Context, destination: &Destination) -> Self {
        Self {
            store: context.store.clone(),
            destination: Arc::new(destination.clone()),
            limits: context.config.limits.imaging(),
            link: Link::new(&context.config, destination),
            kept: Kept::default(),
        }
    }

    pub async fn attempt(&mut self, object: &Object) -> Ending {
        let ending = match self.prepare(object).await {
            Ok(()) => self.send(object).await.map_or_else(Ending::from, Ending::Answered),
            Err(ending) => ending,
        };
        if !matches!(
            ending,
            Ending::Unreachable(_)
                | Ending::Answered(
                    Judgement::LinkFault(_) | Judgement::Refused(Answer { verdict: Verdict::TryAgain, .. })
                )
        ) {
            self.kept = Kept::default();
        }
        ending
    }

    pub async fn rest(&mut self) {
        self.link.rest().await;
    }

    /// After this, a destination that de-identifies has its copy in `kept`.
    async fn prepare(&mut self, object: &Object) -> Result<(), Ending> {
        if self.destination.deidentify.is_none() {
            self.keep_only((object.id, None));
            return Ok(());
        }
        let study_id = object.study_id;
        let study = self.store.run(move |store| store.study(study_id)).await?;
        if self.destination.deidentify == Some(Deidentify::Arda) && !study.settled {
            return Err(Ending::NotYet);
        }
        let profile =
            policy::profile(&self.destination, object, &study).map_err(|reason| held(&study, reason))?;
        self.keep_only((object.id, Some(profile.clone())));
        if self.kept.deidentified.is_none() {
            let (destination, object, limits) = (self.destination.clone(), object.clone(), self.limits);
            let make =
                move |store: &Store| Ok(deidentify(store, &destination, &object, &study, &profile, &limits));
            self.kept.deidentified = Some(Arc::new(self.store.run(make).await??));
        }
        Ok(())
    }

    fn keep_only(&mut self, of: (ObjectId, Option<Profile>)) {
        if self.kept.of.as_ref() != Some(&of) {
            self.kept = Kept { of: Some(of), ..Kept::default() };
        }
    }

    async fn send(&mut self, object: &Object) -> Result<Judgement, Failure> {
        let Label { sop_class_uid: class, transfer_syntax: own, .. } =
            self.kept.deidentified.as_ref().map_or_else(|| Label::of(object), |copy| copy.label.clone());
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
            let parcel = match &self.kept.deidentified {
                _ if syntax != own => self.transcoded(object, syntax).await,
                Some(copy) => copy.parcel(),
                None => Parcel::original(&self.store, object),
            };
            match parcel {
                Ok(parcel) => match self.link.send(parcel).await? {
                    Judgement::Refused(answer) if answer.verdict == Verdict::SyntaxRefused => {
                        refusal = answer
                    }
                    judgement => return Ok(judgement),
                },
                Err(answer) if answer.verdict == Verdict::TryAgain => return Ok(answer.into()),
                // Another syntax may be within reach.
                Err(answer) => refusal = answer,
            }
        }
        Ok(refusal.into())
    }

    async fn transcoded(&mut self, object: &Object, syntax: String) -> Result<Parcel, Answer> {
        if let Some(copy) = self.kept.transcoded.as_ref().filter(|copy| copy.label.transfer_syntax == syntax)
        {
            return copy.parcel();
        }
        self.kept.transcoded = None;
        let (object, of, limits) = (object.clone(), self.kept.deidentified.clone(), self.limits);
        let make = move |store: &Store| Ok(Copy::transcoded(store, &object, of.as_deref(), &syntax, &limits));
        match self.store.run(make).await {
            Ok(Ok(copy)) => self.kept.transcoded.insert(copy).parcel(),
            Ok(Err(NoCopy::Failed(answer))) => Err(answer),
            Ok(Err(NoCopy::Unfit(unfit))) => Err(Answer::new(Verdict::Refused, unfit.to_string())),
            Err(error) => Err(Answer::new(Verdict::TryAgain, error.to_string())),
        }
    }
}

fn held(study: &Study, reason: impl std::fmt::Display) -> Ending {
    Ending::Held { revision: study.revision, reason: format!("held back: {reason}") }
}

fn deidentify(
    store: &Store,
    destination: &Destination,
    object: &Object,
    study: &Study,
    profile: &Profile,
    limits: &Limits,
) -> Result<Copy, Ending> {
    let name = destination.name.as_str();
    let copy = Copy::deidentified(store, object, name, profile, limits).map_err(|why| match why {
        // Someone must change a setting, so this one is brought to their notice.
        NoCopy::Unfit(unfit @ Unfit::FieldOfViewUnknown) => {
            Ending::Answered(Answer::new(Verdict::Refused, format!("{unfit} (field_of_view)")).into())
        }
        NoCopy::Unfit(unfit) => held(study, unfit),
        NoCopy::Failed(answer) => Ending::Answered(answer.into()),
    })?;
    store.note_alias(object.id, &copy.label.sop_instance_uid)?;
    let Profile::Arda(arda) = profile else { return Ok(copy) };

    if store.studies_with_uid(&study.details.study_uid)?.len() > 1 {
        return Err(held(study, "another patient's study has the same UID"));
    }
    let would_do = |rival: &Object| {
        policy::filtered_out(destination, rival).is_none()
            && policy::profile(destination, rival, study)
                .is_ok_and(|profile| Copy::deidentified(store, rival, name, &profile, limits).is_ok())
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
    if !store.claim_eye(object, name, arda.eye)? {
        return Err(held(study, "an image of this eye has been sent already"));
    }
    Ok(copy)
}
