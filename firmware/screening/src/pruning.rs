//! Which files may be deleted, as docs/store.md lists it under "Pruning".

/// How far one object has got with one destination.
#[derive(Clone, Copy, Debug)]
pub struct DeliveryProof {
    /// Pending, parked or uncommitted.
    pub is_owed: bool,
    /// The destination confirmed a copy that was not de-identified or the like.
    pub full_copy: bool,
    /// Its answer named the object, which older firmware did not ask for.
    pub proven: bool,
    pub has_warning: bool,
}

impl DeliveryProof {
    /// Whether the destination's copy can stand in for the box's own.
    pub fn is_proven_copy(&self) -> bool {
        self.full_copy && self.proven && !self.has_warning
    }
}

/// A study's files that are still on the box.
#[derive(Clone, Debug)]
pub struct StudyFiles {
    pub settled: bool,
    /// Every revision has had its reports made.
    pub reported: bool,
    pub files: Vec<StoredFile>,
}

/// An object that still has its file.
#[derive(Clone, Debug)]
pub struct StoredFile {
    /// The caller's number for it.
    pub id: i64,
    pub is_report: bool,
    pub awaits_grading: bool,
    /// A different object has the same SOP Instance UID.
    pub uid_conflict: bool,
    pub deliveries: Vec<DeliveryProof>,
}

impl StudyFiles {
    /// The files that may go. With `even_undelivered`, that is all that the box itself has no more use for.
    pub fn prunable(&self, even_undelivered: bool) -> Vec<i64> {
        let images_are_safe = self.files.iter().all(|file| file.is_report || file.is_safe_elsewhere());
        let is_finished_with = |file: &StoredFile| self.settled && self.reported && !file.awaits_grading;
        // A report that no destination takes goes with its study's images. What it says stays in the index.
        let is_spare_report = |file: &StoredFile| file.is_report && !file.is_owed() && images_are_safe;
        let may_go = |file: &&StoredFile| {
            is_finished_with(file) && (even_undelivered || file.is_safe_elsewhere() || is_spare_report(file))
        };
        self.files.iter().filter(may_go).map(|file| file.id).collect()
    }
}

impl StoredFile {
    fn is_owed(&self) -> bool {
        self.deliveries.iter().any(|delivery| delivery.is_owed)
    }

    /// An archive may drop the second of two objects under one UID and still report success, so its word
    /// is not enough for either.
    fn is_safe_elsewhere(&self) -> bool {
        !self.uid_conflict && !self.is_owed() && self.deliveries.iter().any(DeliveryProof::is_proven_copy)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STORED: DeliveryProof =
        DeliveryProof { is_owed: false, full_copy: true, proven: true, has_warning: false };
    const PARTIAL: DeliveryProof = DeliveryProof { full_copy: false, ..STORED };
    const OWED: DeliveryProof = DeliveryProof { is_owed: true, ..PARTIAL };

    fn image(deliveries: &[DeliveryProof]) -> StoredFile {
        StoredFile {
            id: 1,
            is_report: false,
            awaits_grading: false,
            uid_conflict: false,
            deliveries: deliveries.into(),
        }
    }

    fn study(files: &[StoredFile]) -> StudyFiles {
        StudyFiles { settled: true, reported: true, files: files.into() }
    }

    #[test]
    fn a_file_goes_only_when_it_is_safe_elsewhere_and_finished_with() {
        let report = |deliveries| StoredFile { id: 2, is_report: true, ..image(deliveries) };
        let table: [(_, &[i64], &[i64]); _] = [
            (study(&[image(&[STORED, PARTIAL])]), &[1], &[1]),
            (study(&[image(&[])]), &[], &[1]),
            (study(&[image(&[PARTIAL])]), &[], &[1]),
            (study(&[image(&[STORED, OWED])]), &[], &[1]),
            (study(&[image(&[DeliveryProof { proven: false, ..STORED }])]), &[], &[1]),
            (study(&[image(&[DeliveryProof { has_warning: true, ..STORED }])]), &[], &[1]),
            (study(&[StoredFile { uid_conflict: true, ..image(&[STORED]) }]), &[], &[1]),
            (study(&[StoredFile { awaits_grading: true, ..image(&[STORED]) }]), &[], &[]),
            (StudyFiles { settled: false, ..study(&[image(&[STORED])]) }, &[], &[]),
            (StudyFiles { reported: false, ..study(&[image(&[STORED])]) }, &[], &[]),
            (study(&[report(&[])]), &[2], &[2]),
            (study(&[image(&[STORED]), report(&[])]), &[1, 2], &[1, 2]),
            (study(&[image(&[STORED]), report(&[OWED])]), &[1], &[1, 2]),
            (study(&[image(&[OWED]), report(&[])]), &[], &[1, 2]),
            (study(&[image(&[OWED]), report(&[STORED])]), &[2], &[1, 2]),
        ];
        for (study, safely, by_force) in table {
            assert_eq!([study.prunable(false), study.prunable(true)], [safely, by_force], "{study:?}");
        }
    }
}
