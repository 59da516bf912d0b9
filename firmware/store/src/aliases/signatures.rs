//! What the box knows its own objects by when an archive sends them back.

use rusqlite::params;

use crate::{Object, ObjectId, Result, Store};

/// After an update, only this many of the latest objects are given a signature unasked.
const RECENT_OBJECTS: u32 = 1000;

impl Store {
    /// Records that a copy of the object is about to be sent under another SOP Instance UID.
    pub fn note_alias(&self, object: ObjectId, uid: &str) -> Result<()> {
        let sql = "INSERT OR IGNORE INTO aliases (uid, object_id) VALUES (?, ?)";
        self.execute(sql, params![uid, object]).map(drop)
    }

    /// The object of which a copy was sent under this UID.
    pub fn object_with_alias(&self, uid: &str) -> Result<Option<ObjectId>> {
        let sql = "SELECT object_id FROM aliases WHERE uid = ?";
        self.row(sql, [uid], |row| row.get(0))
    }

    /// Keeps a text of the caller's own, by which it will know the object again.
    pub fn record_signature(&self, object: ObjectId, signature: &str) -> Result<()> {
        let sql = "INSERT OR REPLACE INTO signatures (object_id, signature) VALUES (?, ?)";
        self.execute(sql, params![object, signature]).map(drop)
    }

    /// What [`Store::record_signature`] kept.
    pub fn signature(&self, object: ObjectId) -> Result<Option<String>> {
        let sql = "SELECT signature FROM signatures WHERE object_id = ?";
        self.row(sql, [object], |row| row.get(0))
    }

    /// The oldest recent object from a camera that has been graded, and has its file but no signature.
    pub fn next_without_signature(&self) -> Result<Option<Object>> {
        let condition =
            "id > (SELECT max(id) FROM objects) - ? AND id NOT IN (SELECT object_id FROM signatures)
            AND origin = 'camera' AND NOT pruned AND awaits IS NULL ORDER BY id LIMIT 1";
        Ok(self.read(|connection| self.objects_where(connection, condition, [RECENT_OBJECTS]))?.pop())
    }
}
