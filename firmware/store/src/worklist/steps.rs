//! Performed procedure steps (MPPS), and the queue that relays them upstream.

use std::time::Duration;

use fundusgate_database::sql::{json, row, rows};
use rusqlite::{Transaction, params};

use super::missing_images;
use crate::running_time::running_time_in;
use crate::{Result, Store};

/// Of running time. After that an N-SET finds no such step.
const REMEMBERED_FOR: Duration = Duration::from_secs(30 * 24 * 3600);
/// Over a year of a busy clinic's steps.
const MOST_QUEUED: i64 = 100_000;

/// An N-CREATE or N-SET as it was received.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StepMessage {
    pub step_uid: String,
    /// It is an N-CREATE.
    pub creates: bool,
    pub transfer_syntax: String,
    pub data_set: Vec<u8>,
}

/// What a message says of its step. Only an N-CREATE sets the patient and the studies.
#[derive(Clone, Debug, Default)]
pub struct StepFacts {
    pub patient_id: String,
    pub study_uids: Vec<String>,
    pub image_uids: Vec<String>,
    pub finished: bool,
}

/// Why a procedure step's message is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepRefusal {
    Exists,
    Unknown,
    Finished,
    QueueFull,
}

/// A message that is waiting to be relayed upstream.
#[derive(Clone, Debug)]
pub struct QueuedStep {
    pub id: i64,
    /// How often upstream has answered it with a failure.
    pub attempts: u32,
    pub message: StepMessage,
}

impl Store {
    /// Applies a message to its step and, with `relay`, queues it. Finishing a step ends its studies.
    pub fn record_step(
        &self,
        message: &StepMessage,
        facts: &StepFacts,
        relay: bool,
    ) -> Result<Option<StepRefusal>> {
        self.record_step_owing(message, facts, relay, &|_| true)
    }

    /// As [`Store::record_step`]. Of the instances that a finished step lists, only those that
    /// `is_owed` keep a study from an all-clear until they arrive.
    pub fn record_step_owing(
        &self,
        message: &StepMessage,
        facts: &StepFacts,
        relay: bool,
        is_owed: &dyn Fn(&str) -> bool,
    ) -> Result<Option<StepRefusal>> {
        let uid = &message.step_uid;
        self.write(|transaction| {
            let finished = row(transaction, "SELECT finished FROM steps WHERE uid = ?", [uid], |row| row.get(0))?;
            let queued: i64 = transaction.query_row("SELECT count(*) FROM step_messages", [], |row| row.get(0))?;
            match (message.creates, finished) {
                (true, Some(_)) => return Ok(Some(StepRefusal::Exists)),
                (false, None) => return Ok(Some(StepRefusal::Unknown)),
                (false, Some(true)) => return Ok(Some(StepRefusal::Finished)),
                _ if relay && queued >= MOST_QUEUED => return Ok(Some(StepRefusal::QueueFull)),
                _ => {}
            }
            transaction.execute(
                "INSERT INTO steps VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO UPDATE SET finished = ?4",
                params![
                    uid,
                    facts.patient_id,
                    serde_json::to_string(&facts.study_uids)?,
                    facts.finished,
                    running_time_in(transaction, REMEMBERED_FOR)?
                ],
            )?;
            // A list replaces the one before it, so a photograph that was thrown away is not waited for.
            if !facts.image_uids.is_empty() {
                transaction.execute("DELETE FROM step_images WHERE step_uid = ?", [uid])?;
            }
            for image in &facts.image_uids {
                transaction.prepare_cached("INSERT OR IGNORE INTO step_images VALUES (?, ?)")?.execute([uid, image])?;
            }
            if facts.finished {
                missing_images::expect(transaction, uid, is_owed)?;
            }
            if relay {
                transaction.execute(
                    "INSERT INTO step_messages (step_uid, creates, transfer_syntax, data_set) VALUES (?, ?, ?, ?)",
                    params![uid, message.creates, message.transfer_syntax, message.data_set],
                )?;
            }
            Ok(None)
        })
        .and_then(|refusal| {
            if refusal.is_none() && facts.finished {
                self.end_studies_of_step(uid)?;
            }
            Ok(refusal)
        })
    }

    /// Some cameras finish a step before they send its images. The last of those ends the study.
    pub fn note_step_image(&self, sop_instance_uid: &str) -> Result<()> {
        let waiting = "SELECT uid FROM step_images JOIN steps ON uid = step_uid WHERE sop_instance_uid = ? AND finished";
        let steps: Vec<String> = self.rows(waiting, [sop_instance_uid], |row| row.get(0))?;
        for step in steps {
            if self.read(|connection| missing_images::yet_to_arrive(connection, &step))?.is_empty() {
                self.end_studies_of_step(&step)?;
            }
        }
        Ok(())
    }

    fn end_studies_of_step(&self, step: &str) -> Result<()> {
        for (study_uid, patient_id) in self.write(|transaction| take_studies(transaction, step))? {
            self.end_study(&study_uid, &patient_id)?;
        }
        Ok(())
    }

    /// The oldest message, except that one which upstream keeps failing holds up only its own step.
    /// Of the parked ones only an N-CREATE does that, since a later N-SET may still finish the step.
    pub fn next_step_message(&self) -> Result<Option<QueuedStep>> {
        const NEXT: &str = "SELECT * FROM step_messages m
            WHERE NOT parked
            AND id = (SELECT min(id) FROM step_messages WHERE step_uid = m.step_uid AND (creates OR NOT parked))
            ORDER BY attempts, id LIMIT 1";
        self.row(NEXT, [], |row| {
            let message = StepMessage {
                step_uid: row.get("step_uid")?,
                creates: row.get("creates")?,
                transfer_syntax: row.get("transfer_syntax")?,
                data_set: row.get("data_set")?,
            };
            Ok(QueuedStep { id: row.get("id")?, attempts: row.get("attempts")?, message })
        })
    }

    /// Forgets a message that upstream has taken.
    pub fn remove_step_message(&self, id: i64) -> Result<()> {
        self.execute("DELETE FROM step_messages WHERE id = ?", [id]).map(drop)
    }

    /// Keeps a message that upstream refused for good, until its step is forgotten.
    pub fn park_step_message(&self, id: i64) -> Result<()> {
        let park = "UPDATE step_messages SET parked = 1 WHERE id = ?";
        self.execute(park, [id]).map(drop)
    }

    /// How many messages upstream has refused for good.
    pub fn parked_step_messages(&self) -> Result<u32> {
        let count = "SELECT count(*) FROM step_messages WHERE parked";
        self.read(|connection| Ok(connection.query_row(count, [], |row| row.get(0))?))
    }

    /// Queues the parked messages again, and says how many.
    pub fn retry_step_messages(&self) -> Result<usize> {
        let retry = "UPDATE step_messages SET parked = 0, attempts = 0 WHERE parked";
        self.execute(retry, [])
    }

    /// Counts a failure, which lets other steps' messages go first.
    pub fn postpone_step_message(&self, id: i64) -> Result<()> {
        let postpone = "UPDATE step_messages SET attempts = attempts + 1 WHERE id = ?";
        self.execute(postpone, [id]).map(drop)
    }
}

/// The studies that the step names, and those that its images went into. Forgets a complete list of images.
fn take_studies(transaction: &Transaction, step: &str) -> Result<Vec<(String, String)>> {
    let of_images =
        "SELECT DISTINCT study_uid, patient_id FROM step_images JOIN objects USING (sop_instance_uid)
        JOIN studies ON studies.id = study_id WHERE step_uid = ?";
    let mut studies = rows(transaction, of_images, [step], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let named = row(transaction, "SELECT * FROM steps WHERE uid = ?", [step], |row| {
        Ok((json::<Vec<String>>(row, "study_uids")?, row.get::<_, String>("patient_id")?))
    })?;
    if let Some((uids, patient_id)) = named {
        studies.extend(uids.into_iter().map(|uid| (uid, patient_id.clone())));
    }
    if missing_images::yet_to_arrive(transaction, step)?.is_empty() {
        transaction.execute("DELETE FROM step_images WHERE step_uid = ?", [step])?;
    }
    Ok(studies)
}
