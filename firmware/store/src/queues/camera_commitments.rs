//! Storage commitment requests from cameras, kept until their reports are taken.

use std::time::Duration;

use fundusgate_database::sql::json;
use rusqlite::params;

use crate::running_time::running_time_in;
use crate::{Result, Store};

/// Of running time. A camera that gets no report keeps its images and asks again.
const TRIED_FOR: Duration = Duration::from_secs(30 * 24 * 3600);
/// A camera that refuses a report this often has forgotten the request.
const MOST_REFUSALS: u32 = 20;
const MOST_PER_CAMERA: i64 = 5000;

/// A camera's request for storage commitment.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CameraCommitment {
    pub ae_title: String,
    pub transaction_uid: String,
    /// SOP class and instance UIDs.
    pub instances: Vec<(String, String)>,
}

/// How safe an instance is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Custody {
    /// Never received, or pruned since.
    Absent,
    /// Here only under another SOP class.
    OtherClass,
    Damaged,
    /// The file matches its checksum.
    Intact {
        /// A destination has confirmed a full copy too.
        archived: bool,
    },
}

impl Store {
    /// Keeps a request, in place of any under the same transaction UID. False if too many are waiting.
    pub fn add_camera_commitment(&self, request: &CameraCommitment) -> Result<bool> {
        self.write(|transaction| {
            let count = "SELECT count(*) FROM camera_commitments WHERE ae_title = ?";
            if transaction.query_row(count, [&request.ae_title], |row| row.get::<_, i64>(0))?
                >= MOST_PER_CAMERA
            {
                return Ok(false);
            }
            transaction.execute(
                "INSERT OR REPLACE INTO camera_commitments (ae_title, transaction_uid, expires, instances)
                 VALUES (?, ?, ?, ?)",
                params![
                    request.ae_title,
                    request.transaction_uid,
                    running_time_in(transaction, TRIED_FOR)?,
                    serde_json::to_string(&request.instances)?
                ],
            )?;
            Ok(true)
        })
    }

    /// The transaction UIDs that a camera can be answered on, in turn. With `after_archive`, those are
    /// left out that name an object which no destination has in full and one is still owed.
    pub fn due_camera_commitments(&self, ae_title: &str, after_archive: bool) -> Result<Vec<String>> {
        const DUE: &str = "SELECT transaction_uid FROM camera_commitments c WHERE ae_title = ?1 AND NOT (?2 AND EXISTS (
                SELECT 1 FROM json_each(c.instances) i CROSS JOIN objects o ON o.sop_instance_uid = i.value ->> 1
                WHERE NOT EXISTS (SELECT 1 FROM deliveries WHERE object_id = o.id AND full_copy)
                AND EXISTS (SELECT 1 FROM deliveries WHERE object_id = o.id AND state NOT IN ('delivered', 'skipped'))))
            ORDER BY attempts, id";
        self.rows(DUE, params![ae_title, after_archive], |row| row.get(0))
    }

    /// A waiting request, if there is one under this transaction UID.
    pub fn camera_commitment(
        &self,
        ae_title: &str,
        transaction_uid: &str,
    ) -> Result<Option<CameraCommitment>> {
        let find = "SELECT instances FROM camera_commitments WHERE (ae_title, transaction_uid) = (?, ?)";
        let instances = self.row(find, [ae_title, transaction_uid], |row| json(row, "instances"))?;
        Ok(instances.map(|instances| CameraCommitment {
            ae_title: ae_title.into(),
            transaction_uid: transaction_uid.into(),
            instances,
        }))
    }

    /// Records a camera's answer to a report. One that it refused goes to the back of the queue, and is
    /// given up in the end.
    pub fn note_commitment_report(&self, ae_title: &str, transaction_uid: &str, taken: bool) -> Result<()> {
        const THIS: &str = "(ae_title, transaction_uid) = (?1, ?2)";
        self.write(|transaction| {
            let count = format!("UPDATE camera_commitments SET attempts = attempts + 1 WHERE {THIS}");
            transaction.execute(&count, [ae_title, transaction_uid])?;
            let forget = format!("DELETE FROM camera_commitments WHERE {THIS} AND (?3 OR attempts >= ?4)");
            transaction.execute(&forget, params![ae_title, transaction_uid, taken, MOST_REFUSALS])?;
            Ok(())
        })
    }

    /// How safe an instance is, after reading its file in full. Where objects share the UID, we cannot tell
    /// which one the camera means, so the worst of them counts.
    pub fn custody(&self, sop_class_uid: &str, sop_instance_uid: &str) -> Result<Custody> {
        let namesakes = self.objects_with_uid(sop_instance_uid)?;
        let meant: Vec<_> = namesakes.iter().filter(|object| object.sop_class_uid == sop_class_uid).collect();
        if meant.is_empty() {
            return Ok(if namesakes.is_empty() { Custody::Absent } else { Custody::OtherClass });
        }
        let mut archived = true;
        for object in meant {
            if object.pruned {
                return Ok(Custody::Absent);
            }
            // A file that the disk cannot read is as damaged as one that it reads wrongly.
            if !self.is_intact(object).unwrap_or(false) {
                return Ok(Custody::Damaged);
            }
            let copied = "SELECT 1 FROM deliveries WHERE object_id = ? AND full_copy";
            archived &= self.has_row(copied, [object.id])?;
        }
        Ok(Custody::Intact { archived })
    }
}
