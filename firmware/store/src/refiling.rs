//! Filing objects under other details than their files give: moving a photograph to another patient,
//! correcting a patient's details, and joining two studies. The files never change.

use fundusgate_database::sql::{now, rows};
use fundusgate_screening::{
    Contraindication, ImageFacts, NewWalkIn, ObjectTags, ReferralState, StudyDetails, StudyNotes,
    has_same_pixels, is_same_visit,
};
use rusqlite::Transaction;

use crate::corrections::reviews;
use crate::intake::placing;
use crate::outcomes::{assessing, facts, following};
use crate::{
    Contact, Error, FollowUp, Object, ObjectId, Result, Store, Study, StudyId, contacts, objects, studies,
};

/// Who makes a correction, and why.
#[derive(Clone, Copy, Debug)]
pub struct Correction<'a> {
    pub account: &'a str,
    pub reason: &'a str,
}

/// Why a correction was not made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefilingRefusal {
    /// Where an object belongs is not known until it has been graded.
    StillGrading,
    SameStudy,
    OtherPerson,
    OtherVisit,
}

/// The study that the objects are now in.
pub type Refiled = std::result::Result<StudyId, RefilingRefusal>;

impl Store {
    /// Moves an object, with its other copies, to the study that `to` describes, which is made if need be.
    pub fn move_object(&self, id: ObjectId, to: &StudyDetails, correction: Correction) -> Result<Refiled> {
        self.write(|transaction| {
            let object = self.object_in(transaction, id)?;
            let (from, mut moved) = self.study_with_objects(transaction, object.study_id)?;
            if moved.iter().any(|each| each.result.is_none()) {
                return Ok(Err(RefilingRefusal::StillGrading));
            }
            moved.retain(|each| {
                let (one, other) = (each.pixel_digest.as_deref(), object.pixel_digest.as_deref());
                each.sop_instance_uid == object.sop_instance_uid
                    && (one == other || has_same_pixels(one, other))
            });
            let target = placing::place_anew(
                transaction,
                &ObjectTags { details: to.clone(), facts: ImageFacts::default() },
            )?;
            if target == from.id {
                return Ok(Err(RefilingRefusal::SameStudy));
            }
            // What was decided about one patient's referral says nothing of the other's.
            for object in &moved {
                transaction.execute("DELETE FROM referrals WHERE sha256 = ?", [&object.sha256])?;
            }
            self.refile(transaction, &moved, &from, target, correction, false).map(Ok)
        })
    }

    /// Corrects whom a whole study is of. Under another ID it becomes a new study, and the old one is withdrawn.
    pub fn correct_patient(
        &self,
        id: StudyId,
        patient: &NewWalkIn,
        correction: Correction,
    ) -> Result<Refiled> {
        let patient = patient.checked().map_err(Error::WalkIn)?;
        self.write(|transaction| {
            let (from, objects) = self.study_with_objects(transaction, id)?;
            let details = patient.named_in(from.details.clone());
            if objects.iter().any(|each| each.result.is_none()) {
                return Ok(Err(RefilingRefusal::StillGrading));
            }
            let target = if details.patient_id == from.details.patient_id {
                placing::set_patient(transaction, id, &details)?;
                id
            } else {
                placing::place_anew(transaction, &ObjectTags { details, facts: ImageFacts::default() })?
            };
            self.refile(transaction, &objects, &from, target, correction, true).map(Ok)
        })
    }

    /// Moves all of study `id` into `target`, if nothing says that they are of two people or two visits.
    pub fn join_studies(&self, id: StudyId, target: StudyId, correction: Correction) -> Result<Refiled> {
        self.write(|transaction| {
            let ((from, objects), to) =
                (self.study_with_objects(transaction, id)?, studies::read(transaction, target)?);
            let refusals = [
                (id == target, RefilingRefusal::SameStudy),
                (!from.is_of_same_person(&to), RefilingRefusal::OtherPerson),
                (!is_same_visit(Some(from.day()), Some(to.day())), RefilingRefusal::OtherVisit),
                (objects.iter().any(|each| each.result.is_none()), RefilingRefusal::StillGrading),
            ];
            match refusals.into_iter().find(|(holds, _)| *holds) {
                Some((_, refusal)) => Ok(Err(refusal)),
                None => self.refile(transaction, &objects, &from, target, correction, true).map(Ok),
            }
        })
    }

    /// Whether a person has filed the object under other details than its file gives.
    pub fn is_refiled(&self, object: &Object) -> Result<bool> {
        self.has_row("SELECT 1 FROM refilings WHERE sha256 = ?", [&object.sha256])
    }

    fn study_with_objects(&self, transaction: &Transaction, id: StudyId) -> Result<(Study, Vec<Object>)> {
        let objects =
            self.objects_where(transaction, "study_id = ? AND origin = 'camera' ORDER BY id", [id])?;
        if objects.is_empty() {
            return Err(Error::NotFound("photograph"));
        }
        Ok((studies::read(transaction, id)?, objects))
    }

    /// `is_same_person` says that what is known of the patient goes with the objects.
    fn refile(
        &self,
        transaction: &Transaction,
        moved: &[Object],
        from: &Study,
        target: StudyId,
        correction: Correction,
        is_same_person: bool,
    ) -> Result<StudyId> {
        let to = studies::read(transaction, target)?;
        if target != from.id {
            reviews::send_along(transaction, moved, from, &to, is_same_person)?;
        }
        for object in moved {
            file_under(transaction, object, from, &to, correction, is_same_person)?;
        }
        if is_same_person {
            // Read again, as it may just have been given the symptoms that were recorded beforehand.
            self.carry_over(transaction, from, &studies::read(transaction, target)?)?;
        }
        for study in [from.id, target] {
            transaction.execute(
                "UPDATE referrals SET (visit, study_uid, patient_id) = (
                    SELECT o.sha256, s.study_uid, s.patient_id FROM objects o JOIN studies s ON s.id = o.study_id
                    WHERE s.id = ?1 ORDER BY o.id LIMIT 1)
                 WHERE sha256 IN (SELECT sha256 FROM objects WHERE study_id = ?1)",
                [study],
            )?;
            assessing::revise(transaction, study)?;
            transaction
                .execute("UPDATE studies SET state = 'ended' WHERE id = ? AND revision = 0", [study])?;
        }
        // A referral that has left or joined a patient changes what their other visits may say.
        for patient in [&from.details, &to.details] {
            let others = "SELECT id FROM studies WHERE patient_id = ?1 COLLATE NOCASE AND ?1 != '' ORDER BY id DESC LIMIT 100";
            for id in rows(transaction, others, [&patient.patient_id], |row| row.get(0))? {
                assessing::refresh(transaction, id)?;
                studies::list_again(transaction, id)?;
            }
        }
        Ok(target)
    }

    /// The notes, the contact and the referral's progress.
    fn carry_over(&self, transaction: &Transaction, from: &Study, to: &Study) -> Result<()> {
        let contact = contacts::read(transaction, &from.details)?;
        // With another name and birth date, the wrong patient had been chosen, and the contact is theirs.
        let (was, now) = (from.details.person(), to.details.person());
        let is_slip = was.agrees_with(&now) || was.has_name_or_birth_of(&now);
        if is_slip
            && contact != Contact::default()
            && contacts::read(transaction, &to.details)? == Contact::default()
        {
            contacts::write(transaction, &to.details, &contact)?;
        }
        if from.id == to.id {
            return Ok(());
        }
        let mut notes = to.notes.clone();
        notes.add(&from.notes.contraindications);
        notes.add(
            Vec::from_iter(facts::is_pregnant(transaction, from.id)?.then_some(Contraindication::Pregnant))
                .as_slice(),
        );
        notes
            .absent_eyes
            .extend(from.notes.absent_eyes.iter().filter(|eye| !to.notes.absent_eyes.contains(eye)));
        studies::set_notes(transaction, to.id, &notes)?;
        studies::set_notes(transaction, from.id, &StudyNotes::default())?;
        let owed = "INSERT OR IGNORE INTO step_studies SELECT ?4, ?5, ?6, step_uid FROM step_studies
                    WHERE (study_uid, patient_id, part) = (?1, ?2, ?3)";
        let (old, new) = (from.key(), to.key());
        transaction.execute(owed, (old.0, old.1, old.2, new.0, new.1, new.2))?;
        let unclosed = |known: Option<FollowUp>| known.filter(|known| known.state != ReferralState::Closed);
        match (unclosed(following::read(transaction, from)?), unclosed(following::read(transaction, to)?)) {
            (Some(progress), None) => self.publish_follow_up(transaction, to, progress),
            _ => Ok(()),
        }
    }
}

impl Study {
    /// Whether nothing says that the other study is another patient's, and something says that it is this one's.
    pub fn is_of_same_person(&self, other: &Self) -> bool {
        let (one, other) = (self.details.person(), other.details.person());
        let same_id = !one.id.is_empty() && one.id.eq_ignore_ascii_case(&other.id);
        one.agrees_with(&other) && (same_id || one.has_name_or_birth_of(&other))
    }
}

fn file_under(
    transaction: &Transaction,
    object: &Object,
    from: &Study,
    to: &Study,
    correction: Correction,
    is_same_person: bool,
) -> Result<()> {
    let mut tags = objects::tags_of(transaction, object.id, &from.details)?.refiled(&to.details);
    tags.facts.pregnant &= is_same_person;
    objects::set_tags(transaction, object.id, &tags)?;
    transaction.execute("UPDATE objects SET study_id = ?, unplaced = 0 WHERE id = ?", [to.id, object.id])?;
    transaction.execute(
        "INSERT INTO refilings SELECT sha256, ?2, details, facts, ?3, ?4, ?5 FROM objects WHERE id = ?1
         ON CONFLICT DO UPDATE SET (part, details, facts, account, reason, at) = (?2, excluded.details, excluded.facts, ?3, ?4, ?5)",
        (object.id, to.part, correction.account, correction.reason, now()),
    )?;
    transaction.execute("DELETE FROM image_records WHERE sha256 = ?", [&object.sha256])?;
    transaction.execute(
        "INSERT INTO image_records SELECT * FROM indexed_images WHERE sha256 = ?",
        [&object.sha256],
    )?;
    transaction.execute(
        "UPDATE referrals SET patient_name = ?, birth_date = ? WHERE sha256 = ?",
        [&to.details.patient_name, &to.details.birth_date, &object.sha256],
    )?;
    placing::note_first_arrival(transaction, to.id)?;
    // Where the camera's date is not believed, deadlines count from this.
    transaction.execute(
        "UPDATE studies SET first_received_at = min(first_received_at, ?) WHERE id = ?",
        [object.received_at.timestamp_millis(), to.id],
    )?;
    // Whether it is graded at all depends on the patient's age, and on a pregnancy.
    let was_out_of_scope =
        object.result.iter().flat_map(|result| &result.reasons).any(|reason| reason.is_contraindication());
    if was_out_of_scope
        || tags.facts.age_years != object.facts.age_years
            && (tags.is_child() || object.facts.age_years.is_none())
    {
        objects::grade_again(transaction, object.id)?;
    }
    Ok(())
}
