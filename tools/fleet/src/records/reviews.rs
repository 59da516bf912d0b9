//! The review queue, and the studies that clinicians have graded.

use std::collections::BTreeMap;

use fundusgate_screening::Outcome;
use rusqlite::{Row, params};

use super::Records;
use super::message::Eyes;
use crate::accuracy::{Review, Sample};

/// The studies that await review, at every box or at the one named `?1`. They leave the queue while grades
/// are on their way, and stay out until the revision that those made has arrived.
const QUEUE: &str = "FROM studies s INDEXED BY studies_queued CROSS JOIN boxes b ON b.id = s.box
    WHERE priority IS NOT NULL AND NOT retired AND (?1 = '' OR name = ?1) AND NOT EXISTS (
        SELECT 1 FROM commands c WHERE (c.uid, c.patient, c.box) = (s.uid, s.patient, name) AND revision < hides_until)";
const COLUMNS: &str =
    "name, s.uid, s.patient, revision, day, model_outcome, model_eyes, reviewed, predates_review";

/// What names a study in the fleet.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StudyKey {
    pub device: String,
    pub uid: String,
    /// The box's pseudonym for the patient.
    pub patient: String,
}

/// A study at its latest revision.
pub struct StoredStudy {
    pub key: StudyKey,
    pub revision: u32,
    /// As YYYY-MM-DD.
    pub day: String,
    pub model_outcome: Option<Outcome>,
    /// `None` if its result was deleted before the database had a place for them.
    pub model_eyes: Option<Eyes>,
    /// A clinician has decided it.
    pub is_reviewed: bool,
    /// Its box would refuse grades, unless it has been updated since its latest study.
    pub has_old_firmware: bool,
}

/// What one camera of a box took while it had one model.
#[derive(Default)]
pub struct CameraStudies {
    /// `None` for the studies whose photographs came from several, or are not known.
    pub camera: Option<String>,
    pub model: String,
    /// That of the latest study.
    pub threshold: Option<f64>,
    pub sample: Sample,
}

impl Records {
    /// `review` outcomes, then referrals, then drawn all-clears. Within each the oldest come first, and not
    /// the worst, so that those which get reviewed are like those which do not. `device` may be empty.
    pub fn queue(&self, device: &str, skip: usize, most: usize) -> anyhow::Result<Vec<StoredStudy>> {
        let sql = format!("SELECT {COLUMNS} {QUEUE} ORDER BY priority, day LIMIT ?2 OFFSET ?3");
        self.rows(&sql, params![device, super::limit(most), super::limit(skip)], stored_study)
    }

    /// The length of each of the queue's three groups.
    pub fn queue_lengths(&self, device: &str) -> anyhow::Result<[usize; 3]> {
        let sql = format!("SELECT count(*) {QUEUE} AND priority = ?2");
        let mut count = self.0.prepare_cached(&sql)?;
        let mut lengths = [0; 3];
        for (priority, length) in (0u8..).zip(&mut lengths) {
            *length = count.query_row(params![device, priority], |row| row.get::<_, u32>(0))? as usize;
        }
        Ok(lengths)
    }

    /// `None` too if it has been withdrawn, or its box retired.
    pub fn study(&self, key: &StudyKey) -> anyhow::Result<Option<StoredStudy>> {
        let sql = format!(
            "SELECT {COLUMNS} FROM studies s JOIN boxes ON id = box
             WHERE (name, uid, patient) = (?, ?, ?) AND NOT retired AND outcome != 'withdrawn'"
        );
        Ok(self.rows(&sql, [&key.device, &key.uid, &key.patient], stored_study)?.pop())
    }

    /// Whether its box has another patient's study, or another visit, under the same UID.
    pub fn shares_uid(&self, key: &StudyKey) -> anyhow::Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM studies JOIN boxes ON id = box
            WHERE (name, uid) = (?, ?) AND patient != ? AND outcome != 'withdrawn')";
        Ok(self.0.query_row(sql, [&key.device, &key.uid, &key.patient], |row| row.get(0))?)
    }

    /// The boxes with a study that a clinician has decided, each with its clinic's name.
    pub fn reviewed_boxes(&self) -> anyhow::Result<Vec<(String, String)>> {
        let sql = "SELECT name, clinic FROM boxes
            WHERE EXISTS (SELECT 1 FROM studies INDEXED BY studies_reviewed WHERE box = id AND reviewed) ORDER BY name";
        self.rows(sql, [], |row| Ok((row.get(0)?, row.get(1)?)))
    }

    /// A box's cameras that have a reviewed study, each with its latest model first.
    pub fn cameras(&self, device: &str) -> anyhow::Result<Vec<CameraStudies>> {
        let sql = "SELECT camera, coalesce(s.model, ''), threshold, model_outcome, sampled, reviewed, referable, score
            FROM studies s WHERE box = (SELECT id FROM boxes WHERE name = ?) AND outcome != 'withdrawn'
            ORDER BY day DESC";
        let (mut cameras, mut places) = (Vec::<(CameraStudies, bool)>::new(), BTreeMap::new());
        self.each_row(sql, [device], |row| {
            let Some(by_model) = outcome(row, 3)? else { return Ok(()) };
            let place = *places.entry((row.get(0)?, row.get(1)?)).or_insert_with_key(
                |(camera, model): &(Option<String>, String)| {
                    let (camera, model) = (camera.clone(), model.clone());
                    cameras.push((CameraStudies { camera, model, ..CameraStudies::default() }, false));
                    cameras.len() - 1
                },
            );
            let (studies, has_review) = &mut cameras[place];
            let review = Review { referable: row.get(6)?, score: row.get(7)? };
            let review = row.get::<_, bool>(5)?.then_some(review);
            *has_review |= review.is_some();
            studies.threshold = studies.threshold.or(row.get(2)?);
            studies.sample.add(by_model, row.get(4)?, review);
            Ok(())
        })?;
        cameras.retain(|(_, has_review)| *has_review);
        cameras.sort_by_key(|(studies, _)| (studies.camera.is_none(), studies.camera.clone()));
        Ok(cameras.into_iter().map(|(studies, _)| studies).collect())
    }
}

fn outcome(row: &Row, column: usize) -> rusqlite::Result<Option<Outcome>> {
    Ok(row.get_ref(column)?.as_str().ok().and_then(Outcome::from_word))
}

fn stored_study(row: &Row) -> rusqlite::Result<StoredStudy> {
    Ok(StoredStudy {
        key: StudyKey { device: row.get(0)?, uid: row.get(1)?, patient: row.get(2)? },
        revision: row.get(3)?,
        day: row.get(4)?,
        model_outcome: outcome(row, 5)?,
        model_eyes: row.get_ref(6)?.as_str().ok().and_then(|text| serde_json::from_str(text).ok()),
        is_reviewed: row.get(7)?,
        has_old_firmware: row.get(8)?,
    })
}
