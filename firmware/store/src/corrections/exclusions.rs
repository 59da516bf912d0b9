//! Photographs that a named person has taken out of their study's outcome.

use fundusgate_database::sql::now;
use rusqlite::params;

use crate::outcomes::assessing;
use crate::{ObjectId, Result, SetAside, Store, studies};

impl Store {
    /// Takes an object out of its study's outcome, as a new revision. It is still kept and delivered.
    pub fn exclude(&self, id: ObjectId, account: &str, reason: &str) -> Result<()> {
        self.write(|transaction| {
            let object = self.object_in(transaction, id)?;
            let members = assessing::members(transaction, &studies::read(transaction, object.study_id)?)?;
            // The copies that it replaced go with it.
            let copies = members.iter().filter(|each| {
                each.set_aside == Some(SetAside::Replaced)
                    && each.image.result.sop_instance_uid.as_ref() == Some(&object.sop_instance_uid)
            });
            let exclude = "INSERT INTO exclusions SELECT sha256, ?, ?, ? FROM objects WHERE id = ? ON CONFLICT DO NOTHING";
            let mut excluded = 0;
            for id in copies.map(|copy| copy.id).filter(|copy| *copy < id).chain([id]) {
                excluded += transaction.execute(exclude, params![account, reason, now(), id])?;
            }
            if excluded > 0 {
                assessing::revise(transaction, object.study_id)?;
            }
            Ok(())
        })
    }

    /// Takes an exclusion back, as a new revision.
    pub fn include(&self, id: ObjectId) -> Result<()> {
        self.write(|transaction| {
            let object = self.object_in(transaction, id)?;
            if transaction.execute("DELETE FROM exclusions WHERE sha256 = ?", [&object.sha256])? > 0 {
                assessing::revise(transaction, object.study_id)?;
            }
            Ok(())
        })
    }
}
