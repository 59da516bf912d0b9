//! An instance that is sent again with other details is a correction, and the later details count.
//!
//! Only its pixels tell it from another picture under a reused UID, so this is decided once it is graded.

use fundusgate_database::sql::{exists, rows};
use fundusgate_screening::{
    Detail, GradedPicture, ImageFacts, ImageResult, ObjectTags, Status, has_same_pixels, is_same_instance,
    is_same_visit,
};
use rusqlite::{Transaction, params};

use super::placing;
use crate::objects::{set_tags, tags_of};
use crate::outcomes::assessing;
use crate::schema::result_json;
use crate::{Object, ObjectId, Result, Store, StudyId, objects, studies};

/// A camera may give every image the same UID, so only the latest under it are compared.
const MOST_NAMESAKES: u32 = 8;

/// What an image that was sent again changed in its study.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DetailChange {
    pub detail: Detail,
    pub earlier: String,
    pub later: String,
}

impl Store {
    /// What images that were sent again have changed in a study, oldest first.
    pub fn detail_changes(&self, study: StudyId) -> Result<Vec<DetailChange>> {
        let sql = "SELECT detail, earlier, later FROM detail_changes WHERE study_id = ? ORDER BY rowid";
        let changes = self.rows(sql, [study], |row| <(String, String, String)>::try_from(row))?;
        let change = |(column, earlier, later): (String, _, _)| {
            let detail = Detail::ALL.into_iter().find(|detail| column_of(*detail) == column)?;
            Some(DetailChange { detail, earlier, later })
        };
        Ok(changes.into_iter().filter_map(change).collect())
    }
}

/// Acts on an object's first result, and says which study the object is now in.
pub(crate) fn settle_place(
    transaction: &Transaction,
    object: &Object,
    seen: GradedPicture,
) -> Result<StudyId> {
    let tags = tags_of(transaction, object.id, &studies::read(transaction, object.study_id)?.details)?;
    let namesakes = "SELECT id, study_id, result, pixel_digest FROM objects
                     WHERE sop_instance_uid = ? AND id < ? AND origin = 'camera' ORDER BY id DESC LIMIT ?";
    let namesakes =
        rows(transaction, namesakes, params![object.sop_instance_uid, object.id, MOST_NAMESAKES], |row| {
            let result: Option<ImageResult> = result_json::read(row, "result")?;
            let digest: Option<String> = row.get("pixel_digest")?;
            let study: StudyId = row.get("study_id")?;
            Ok((row.get::<_, ObjectId>("id")?, study, result, digest))
        })?;
    let mut is_correction = false;
    for (copy, study, result, digest) in namesakes {
        let earlier = tags_of(transaction, copy, &studies::read(transaction, study)?.details)?;
        // Where the pixels cannot be compared, the tags must leave little doubt.
        let is_likely = |result: ImageResult| {
            is_same_instance((&result, digest.as_deref()), seen)
                && (result.status == Status::NotGraded || is_same_visit(earlier.taken_on(), tags.taken_on()))
        };
        let is_same = has_same_pixels(digest.as_deref(), seen.1)
            || study == object.study_id && earlier.may_be_slip_for(&tags) && result.is_none_or(is_likely);
        if !is_same {
            continue;
        }
        if follow_copy(transaction, object, copy)? {
            studies::settle_again(transaction, study)?;
            return Ok(study);
        }
        if study == object.study_id && !is_correction {
            correct_study(transaction, object, &earlier, &tags)?;
            is_correction = true;
        }
        // A copy that was filed under someone else no longer agrees with that study, so cannot clear it.
        let facts = ImageFacts { taken_on: tags.facts.taken_on, ..earlier.facts };
        set_tags(transaction, copy, &ObjectTags { details: tags.details.clone(), facts })?;
        if study != object.study_id {
            assessing::refresh(transaction, study)?;
        }
    }

    let unplaced = "SELECT 1 FROM objects WHERE id = ? AND unplaced";
    if !exists(transaction, unplaced, [object.id])? {
        return Ok(object.study_id);
    }
    let study = if is_correction { object.study_id } else { placing::place_anew(transaction, &tags)? };
    transaction.execute("UPDATE objects SET study_id = ?, unplaced = 0 WHERE id = ?", [study, object.id])?;
    placing::note_arrival(transaction, study, &tags.details, &object.sop_instance_uid)?;
    Ok(study)
}

fn correct_study(
    transaction: &Transaction,
    object: &Object,
    earlier: &ObjectTags,
    later: &ObjectTags,
) -> Result<()> {
    if earlier.details == later.details && earlier.facts == later.facts {
        return Ok(());
    }
    let mut study = studies::read(transaction, object.study_id)?.details;
    let siblings = "SELECT id, details, facts FROM objects WHERE study_id = ? AND origin = 'camera'
                    AND sop_instance_uid != ? AND NOT unplaced";
    let siblings = rows(transaction, siblings, params![object.study_id, object.sop_instance_uid], |row| {
        Ok((row.get::<_, ObjectId>("id")?, objects::read_tags(row, &study)?))
    })?;
    let mut is_disputed = false;
    for (id, mut sibling) in siblings {
        let was_child = sibling.is_child();
        sibling.follow_correction(earlier, later);
        set_tags(transaction, id, &sibling)?;
        is_disputed |=
            !sibling.facts.not_a_photograph && !sibling.details.person().agrees_with(&later.details.person());
        if was_child && !sibling.is_child() {
            objects::grade_again(transaction, id)?;
        }
    }
    // The study, and its referral, stay the first person's for as long as one of its photographs is.
    if is_disputed {
        return Ok(());
    }

    let mut corrected = later.details.clone();
    for detail in Detail::ALL {
        let (was, now, column) = (&*detail.of(&mut study), &*detail.of(&mut corrected), column_of(detail));
        if !now.is_empty() && now != was {
            let update = format!("UPDATE studies SET {column} = ? WHERE id = ?");
            transaction.execute(&update, params![now, object.study_id])?;
            let show = "INSERT INTO detail_changes VALUES (?, ?, ?, ?)";
            transaction.execute(show, params![object.study_id, column, was, now])?;
        }
    }
    Ok(())
}

/// Files an object with an earlier `copy` that a person had refiled before it came, and says whether it did.
/// The camera still has the old details, so sending it again must not undo the correction.
fn follow_copy(transaction: &Transaction, object: &Object, copy: ObjectId) -> Result<bool> {
    let follow = "INSERT OR IGNORE INTO refilings SELECT ?1, r.part, r.details, r.facts, account, reason, at
                  FROM refilings r JOIN objects o USING (sha256) WHERE o.id = ?2 AND at <= ?3";
    if transaction.execute(follow, (&object.sha256, copy, object.received_at.timestamp_millis()))? == 0 {
        return Ok(false);
    }
    let file = "UPDATE objects SET unplaced = 0, (study_id, details, facts) =
                (SELECT study_id, details, facts FROM objects WHERE id = ?2) WHERE id = ?1";
    transaction.execute("DELETE FROM image_records WHERE sha256 = ?", [&object.sha256])?;
    transaction.execute(file, [object.id, copy])?;
    Ok(true)
}

/// The detail's column in `studies`.
fn column_of(detail: Detail) -> &'static str {
    match detail {
        Detail::Name => "patient_name",
        Detail::BirthDate => "birth_date",
        Detail::Sex => "sex",
        Detail::StudyDate => "study_date",
        Detail::Accession => "accession",
    }
}
