//! An instance that is sent again with other details is a correction, and the later details count.
//!
//! Only its pixels tell it from another picture under a reused UID, so this is decided once it is graded.

use fundusgate_screening::{ImageFacts, ImageResult, Reason, Status, is_same_visit, same_picture};
use rusqlite::{Connection, Transaction, params};

use crate::database::{row, rows};
use crate::placing::{self, Tags};
use crate::{Error, Object, ObjectId, Result, Store, StudyDetails, StudyId, assessing, stored, studies};

/// A camera may give every image the same UID, so only the latest under it are compared.
const MOST_NAMESAKES: u32 = 8;

/// A detail whose correction is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Name,
    BirthDate,
    Sex,
    StudyDate,
    Accession,
}

/// What an image that was sent again changed in its study.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DetailChange {
    pub detail: Detail,
    pub earlier: String,
    pub later: String,
}

impl Detail {
    const ALL: [Self; 5] = [Self::Name, Self::BirthDate, Self::Sex, Self::StudyDate, Self::Accession];

    /// Its column in `studies`.
    fn column(self) -> &'static str {
        match self {
            Self::Name => "patient_name",
            Self::BirthDate => "birth_date",
            Self::Sex => "sex",
            Self::StudyDate => "study_date",
            Self::Accession => "accession",
        }
    }

    fn of(self, details: &mut StudyDetails) -> &mut String {
        match self {
            Self::Name => &mut details.patient_name,
            Self::BirthDate => &mut details.birth_date,
            Self::Sex => &mut details.sex,
            Self::StudyDate => &mut details.study_date,
            Self::Accession => &mut details.accession,
        }
    }
}

impl Store {
    /// Oldest first.
    pub fn detail_changes(&self, study: StudyId) -> Result<Vec<DetailChange>> {
        let sql = "SELECT detail, earlier, later FROM detail_changes WHERE study_id = ? ORDER BY rowid";
        let changes = self.read(|connection| {
            rows(connection, sql, [study], |row| <(String, String, String)>::try_from(row))
        })?;
        let change = |(column, earlier, later): (String, _, _)| {
            let detail = Detail::ALL.into_iter().find(|detail| detail.column() == column)?;
            Some(DetailChange { detail, earlier, later })
        };
        Ok(changes.into_iter().filter_map(change).collect())
    }
}

/// A result and its pixel digest.
pub(crate) type Seen<'a> = (&'a ImageResult, Option<&'a str>);

/// Whether two objects under one UID are one picture. Where the pixels of either are not known, they are
/// unless they name different eyes.
pub(crate) fn is_same_instance(one: Seen, other: Seen) -> bool {
    let is_known = |(result, digest): Seen| result.status != Status::NotGraded && digest.is_some();
    let differ_in_eye = one.0.eye != other.0.eye && one.0.eye == other.0.eye.opposite();
    has_same_pixels(one.1, other.1) || !(is_known(one) && is_known(other) || differ_in_eye)
}

pub(crate) fn has_same_pixels(one: Option<&str>, other: Option<&str>) -> bool {
    one.zip(other).is_some_and(|(one, other)| same_picture(one, other))
}

/// Acts on an object's first result, and says which study the object is now in.
pub(crate) fn settle_place(transaction: &Transaction, object: &Object, seen: Seen) -> Result<StudyId> {
    let tags = tags_of(transaction, object.id, object.study_id)?;
    let namesakes = "SELECT id, study_id, result, pixel_digest FROM objects
                     WHERE sop_instance_uid = ? AND id < ? AND origin = 'camera' ORDER BY id DESC LIMIT ?";
    let namesakes =
        rows(transaction, namesakes, params![object.sop_instance_uid, object.id, MOST_NAMESAKES], |row| {
            let result: Option<ImageResult> = stored::read(row, "result")?;
            let digest: Option<String> = row.get("pixel_digest")?;
            let study: StudyId = row.get("study_id")?;
            Ok((row.get::<_, ObjectId>("id")?, study, result, digest))
        })?;
    let mut is_correction = false;
    for (copy, study, result, digest) in namesakes {
        let earlier = tags_of(transaction, copy, study)?;
        // Where the pixels cannot be compared, the tags must leave little doubt.
        let is_likely = |result: ImageResult| {
            is_same_instance((&result, digest.as_deref()), seen)
                && (result.status == Status::NotGraded || is_same_visit(earlier.taken_on(), tags.taken_on()))
        };
        let is_same = has_same_pixels(digest.as_deref(), seen.1)
            || study == object.study_id && is_slip(&earlier, &tags) && result.is_none_or(is_likely);
        if !is_same {
            continue;
        }
        if study == object.study_id && !is_correction {
            correct_study(transaction, object, &earlier, &tags)?;
            is_correction = true;
        }
        // A copy that was filed under someone else no longer agrees with that study, so cannot clear it.
        let facts = ImageFacts { taken_on: tags.facts.taken_on, ..earlier.facts };
        set_tags(transaction, copy, &Tags { details: tags.details.clone(), facts })?;
        if study != object.study_id {
            assessing::refresh(transaction, study)?;
        }
    }

    let unplaced = "SELECT 1 FROM objects WHERE id = ? AND unplaced";
    if row(transaction, unplaced, [object.id], |_| Ok(()))?.is_none() {
        return Ok(object.study_id);
    }
    let study = if is_correction { object.study_id } else { placing::place_anew(transaction, &tags)? };
    transaction.execute("UPDATE objects SET study_id = ?, unplaced = 0 WHERE id = ?", [study, object.id])?;
    studies::note_arrival(transaction, study, &tags.details, &object.sop_instance_uid)?;
    Ok(study)
}

fn correct_study(transaction: &Transaction, object: &Object, earlier: &Tags, later: &Tags) -> Result<()> {
    if earlier.details == later.details && earlier.facts == later.facts {
        return Ok(());
    }
    let mut study = studies::read(transaction, object.study_id)?.details;
    let siblings = "SELECT id, details, facts FROM objects WHERE study_id = ? AND origin = 'camera'
                    AND sop_instance_uid != ? AND NOT unplaced";
    let siblings = rows(transaction, siblings, params![object.study_id, object.sop_instance_uid], |row| {
        Ok((row.get::<_, ObjectId>("id")?, Tags::read(row, &study)?))
    })?;
    let mut is_disputed = false;
    for (id, mut sibling) in siblings {
        let was_child = is_child(&sibling);
        mend(&mut sibling, earlier, later);
        set_tags(transaction, id, &sibling)?;
        is_disputed |=
            !sibling.facts.not_a_photograph && !sibling.details.person().agrees_with(&later.details.person());
        if was_child && !is_child(&sibling) {
            let regrade = "UPDATE objects SET awaits = 'grade', attempts = 0 WHERE id = ? AND NOT pruned";
            transaction.execute(regrade, [id])?;
        }
    }
    // The study, and its referral, stay the first person's for as long as one of its photographs is.
    if is_disputed {
        return Ok(());
    }

    let mut corrected = later.details.clone();
    for detail in Detail::ALL {
        let (was, now, column) = (&*detail.of(&mut study), &*detail.of(&mut corrected), detail.column());
        if !now.is_empty() && now != was {
            let update = format!("UPDATE studies SET {column} = ? WHERE id = ?");
            transaction.execute(&update, params![now, object.study_id])?;
            let show = "INSERT INTO detail_changes VALUES (?, ?, ?, ?)";
            transaction.execute(show, params![object.study_id, column, was, now])?;
        }
    }
    Ok(())
}

/// A slip that one image corrects is corrected in the others that have it. A new name with a new birth
/// date is no slip: the others then keep theirs, and disagree until they too are sent again.
fn mend(sibling: &mut Tags, earlier: &Tags, later: &Tags) {
    if !is_slip(earlier, later) || !sibling.details.person().agrees_with(&earlier.details.person()) {
        return;
    }
    let mut corrected = later.details.clone();
    for detail in Detail::ALL {
        let now = detail.of(&mut corrected);
        if !now.is_empty() {
            detail.of(&mut sibling.details).clone_from(now);
        }
    }
    if sibling.facts.taken_on == earlier.facts.taken_on {
        sibling.facts.taken_on = later.facts.taken_on;
    }
    if earlier.facts.age_years != later.facts.age_years {
        sibling.facts.age_years = later.facts.age_years;
    }
}

fn is_slip(earlier: &Tags, later: &Tags) -> bool {
    let (was, now) = (earlier.details.person(), later.details.person());
    was.agrees_with(&now) || was.has_name_or_birth_of(&now)
}

fn is_child(tags: &Tags) -> bool {
    tags.facts.exclusions(&Default::default()).contains(&Reason::Under18)
}

fn tags_of(connection: &Connection, id: ObjectId, study: StudyId) -> Result<Tags> {
    let study = studies::read(connection, study)?.details;
    let sql = "SELECT details, facts FROM objects WHERE id = ?";
    row(connection, sql, [id], |row| Tags::read(row, &study))?.ok_or(Error::NotFound("object"))
}

fn set_tags(connection: &Connection, id: ObjectId, tags: &Tags) -> Result<()> {
    let (details, facts) = (serde_json::to_string(&tags.details)?, serde_json::to_string(&tags.facts)?);
    connection
        .execute("UPDATE objects SET details = ?, facts = ? WHERE id = ?", params![details, facts, id])?;
    Ok(())
}
