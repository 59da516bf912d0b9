//! Commands that await their boxes' replies, and those that were sent from the page.

use chrono::{DateTime, TimeDelta, Utc};
use fundusgate_messages::{Action, Command, State};
use fundusgate_screening::EyeGrade;
use rusqlite::types::Type;
use rusqlite::{Params, Row, params};
use serde::de::DeserializeOwned;

use super::{Records, StudyKey, limit};

/// For a command that has no expiry of its own, or that its box has begun. A review waits for ever.
const LONGEST_WAIT: TimeDelta = TimeDelta::days(30);
/// A box refuses commands once 100 are unfinished, and weeks of reviews may be waiting for it.
const MOST_AT_A_BOX: u8 = 20;

/// A command as it was signed and sent.
pub struct Unanswered {
    pub device: String,
    pub id: String,
    pub command: Command,
}

/// A command from the page, and how it stands.
pub struct Issued {
    pub device: String,
    pub id: String,
    pub account: String,
    pub at: DateTime<Utc>,
    pub action: Action,
    /// From the box's latest reply.
    pub state: Option<State>,
    /// The monitor is still sending it, or waiting for its end.
    pub is_pending: bool,
}

impl Issued {
    /// The box refused it, or could not carry it out.
    pub fn has_failed(&self) -> bool {
        matches!(self.state, Some(State::Failed { .. }))
    }
}

impl Records {
    /// Leaves a command for the monitor to send when it next hears from the box after `sent_at`.
    pub fn add_unanswered(
        &self,
        device: &str,
        id: &str,
        command: &Command,
        sent_at: DateTime<Utc>,
    ) -> anyhow::Result<()> {
        let now = Utc::now();
        let expires = match command.action {
            Action::Review { .. } => DateTime::<Utc>::MAX_UTC,
            _ => command.expires.unwrap_or(now + LONGEST_WAIT),
        };
        let [now, sent_at, expires] = [now, sent_at, expires].map(|time| time.timestamp_millis());
        self.0.execute("DELETE FROM unanswered WHERE expires < ?", [now])?;
        self.0.execute(
            "INSERT OR REPLACE INTO unanswered VALUES (?, ?, ?, ?, ?)",
            params![device, id, serde_json::to_string(command)?, sent_at, expires],
        )?;
        Ok(())
    }

    /// Keeps a command from the page, which the monitor then sends. Call it [atomically](Self::atomically).
    pub fn issue(&self, account: &str, device: &str, id: &str, command: &Command) -> anyhow::Result<()> {
        let (uid, patient) = match &command.action {
            Action::Review { study_instance_uid, patient, .. } => Some((study_instance_uid, patient)),
            _ => None,
        }
        .unzip();
        let (now, action) = (Utc::now().timestamp_millis(), serde_json::to_string(&command.action)?);
        self.0.execute(
            "INSERT INTO commands VALUES (NULL, ?, ?, ?, ?, ?, NULL, ?, ?, ?)",
            params![device, id, account, now, action, uid, patient, i64::MAX],
        )?;
        self.add_unanswered(device, id, command, DateTime::UNIX_EPOCH)?;
        self.audit(account, device, &format!("sent {id}: {}", describe(&command.action)))
    }

    /// The command of this id that awaits a reply from this box.
    pub fn unanswered(&self, device: &str, id: &str) -> anyhow::Result<Option<Command>> {
        let sql = "SELECT command FROM unanswered WHERE (box, id) = (?, ?)";
        Ok(self.rows(sql, [device, id], |row| json(row, 0))?.pop())
    }

    /// Any reply shows that the box has the command. One from the page is followed on to its end.
    /// Call it [atomically](Self::atomically).
    pub fn store_reply(&self, device: &str, id: &str, state: &State) -> anyhow::Result<()> {
        let hides_until = match state {
            State::Progress { .. } => Some(i64::MAX),
            State::Done { result } => result.as_ref().and_then(|result| result["revision"].as_i64()),
            State::Failed { .. } => Some(0),
        };
        let note = "UPDATE commands SET reply = ?, hides_until = coalesce(?, (action ->> 'revision') + 1)
                    WHERE (box, id) = (?, ?)";
        let from_page =
            self.0.execute(note, params![serde_json::to_string(state)?, hides_until, device, id])? > 0;
        match state {
            State::Progress { .. } if from_page => {
                let wait = "UPDATE unanswered SET expires = max(expires, ?) WHERE (box, id) = (?, ?)";
                self.0.execute(wait, params![(Utc::now() + LONGEST_WAIT).timestamp_millis(), device, id])?;
                return Ok(());
            }
            State::Done { .. } if from_page => self.audit("", device, &format!("{id} is done"))?,
            State::Failed { reason } if from_page => {
                self.audit("", device, &format!("{id} failed: {reason}"))?
            }
            _ => {}
        }
        self.0.execute("DELETE FROM unanswered WHERE (box, id) = (?, ?)", [device, id])?;
        Ok(())
    }

    /// The command is then not due until its box is heard from again.
    pub fn note_resent(&self, sent: &Unanswered, at: DateTime<Utc>) -> anyhow::Result<()> {
        let note = "UPDATE unanswered SET sent_at = ? WHERE (box, id) = (?, ?)";
        self.0.execute(note, params![at.timestamp_millis(), sent.device, sent.id])?;
        Ok(())
    }

    /// Makes every command due, as replies that came while the monitor was not listening are lost.
    pub fn forget_sending(&self) -> anyhow::Result<()> {
        self.0.execute("UPDATE unanswered SET sent_at = 0 WHERE sent_at > 0", [])?;
        Ok(())
    }

    /// Those that have not expired, and whose box has been heard from since they were sent. Oldest first.
    pub fn due(&self, now: DateTime<Utc>, most: usize) -> anyhow::Result<Vec<Unanswered>> {
        let sql = "SELECT box, id, command FROM (
                SELECT u.rowid number, u.*, heard_at, row_number() OVER (PARTITION BY box ORDER BY u.rowid) place
                FROM unanswered u CROSS JOIN boxes ON name = box WHERE connected AND expires > ?
            ) WHERE place <= ? AND heard_at > sent_at ORDER BY number LIMIT ?";
        self.rows(sql, params![now.timestamp_millis(), MOST_AT_A_BOX, limit(most)], |row| {
            Ok(Unanswered { device: row.get(0)?, id: row.get(1)?, command: json(row, 2)? })
        })
    }

    /// Whether a box that is connected owes a reply.
    pub fn awaits_reply(&self, now: DateTime<Utc>) -> anyhow::Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM unanswered CROSS JOIN boxes ON name = box WHERE connected AND expires > ?)";
        Ok(self.0.query_row(sql, [now.timestamp_millis()], |row| row.get(0))?)
    }

    /// A box's latest commands, without the reviews.
    pub fn commands(&self, device: &str, most: usize) -> anyhow::Result<Vec<Issued>> {
        self.issued("c.box = ? AND uid IS NULL ORDER BY number DESC LIMIT ?", params![device, limit(most)])
    }

    /// One command that is not a review.
    pub fn command(&self, device: &str, id: &str) -> anyhow::Result<Option<Issued>> {
        Ok(self.issued("(c.box, c.id) = (?, ?) AND uid IS NULL", [device, id])?.pop())
    }

    /// Latest first.
    pub fn sent_reviews(&self, skip: usize, most: usize) -> anyhow::Result<Vec<Issued>> {
        self.issued("+uid IS NOT NULL ORDER BY number DESC LIMIT ? OFFSET ?", [most, skip].map(limit))
    }

    /// How many reviews have had no final reply.
    pub fn pending_reviews(&self) -> anyhow::Result<u32> {
        let sql = "SELECT count(*) FROM unanswered CROSS JOIN commands USING (box, id) WHERE uid IS NOT NULL";
        Ok(self.0.query_row(sql, [], |row| row.get(0))?)
    }

    /// The grades that were last sent for a study.
    pub fn last_review(&self, key: &StudyKey) -> anyhow::Result<Option<Issued>> {
        let condition = "(uid, patient, c.box) = (?, ?, ?) ORDER BY number DESC LIMIT 1";
        Ok(self.issued(condition, [&key.uid, &key.patient, &key.device])?.pop())
    }

    fn issued(&self, condition: &str, params: impl Params) -> anyhow::Result<Vec<Issued>> {
        let now = Utc::now().timestamp_millis();
        let sql = format!(
            "SELECT c.box, c.id, account, issued_at, action, coalesce(reply, 'null'), expires
             FROM commands c LEFT JOIN unanswered u USING (box, id) WHERE {condition}"
        );
        self.rows(&sql, params, |row| {
            Ok(Issued {
                device: row.get(0)?,
                id: row.get(1)?,
                account: row.get(2)?,
                at: DateTime::from_timestamp_millis(row.get(3)?).unwrap_or_default(),
                action: json(row, 4)?,
                state: json(row, 5)?,
                is_pending: row.get::<_, Option<i64>>(6)? > Some(now),
            })
        })
    }
}

fn json<T: DeserializeOwned>(row: &Row, column: usize) -> rusqlite::Result<T> {
    serde_json::from_str(row.get_ref(column)?.as_str()?)
        .map_err(|error| rusqlite::Error::FromSqlConversionFailure(column, Type::Text, error.into()))
}

/// An action and its arguments, in words.
pub fn describe(action: &Action) -> String {
    if let Action::Review { study_instance_uid, revision, grades, .. } = action {
        let [right, left] = [grades.right, grades.left].map(describe_grade);
        return format!(
            "review of {study_instance_uid} at revision {revision}. Right: {right}. Left: {left}"
        );
    }
    let fields = serde_json::to_value(action).unwrap_or_default();
    let words: Vec<_> =
        fields.as_object().into_iter().flatten().filter_map(|(_, each)| each.as_str()).collect();
    words.join(" ")
}

/// A clinician's grade of one eye, in words.
pub fn describe_grade(grade: Option<EyeGrade>) -> String {
    let Some(EyeGrade { dr, dme, other_disease }) = grade else { return "not graded".into() };
    let dr = dr.map_or("ungradable", |dr| dr.as_str());
    let dme = dme.map_or("ungradable", |dme| dme.as_str());
    format!("DR {dr}, DME {dme}{}", if other_disease { ", other disease" } else { "" })
}
