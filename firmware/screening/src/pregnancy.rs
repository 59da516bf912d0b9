//! Which studies a known pregnancy applies to. Cameras do not copy it from the worklist into images.

use crate::walk_in::{is_walk_in_accession, is_walk_in_uid};
use crate::{ImageResult, Reason, Status, StudyDetails};

/// A visit at which a worklist or a walk-in says that the patient is pregnant.
#[derive(Clone, Debug, Default)]
pub struct Pregnancy {
    pub patient_id: String,
    pub study_uid: String,
    pub accession: String,
    /// YYYYMMDD.
    pub date: String,
}

impl Pregnancy {
    /// Whether the study is of this visit: it has the patient ID, and any one of the rest.
    pub fn applies_to(&self, study: &StudyDetails) -> bool {
        let same_order = !self.accession.is_empty() && self.accession == study.accession;
        // Without an ID, a date would match everyone of that day.
        let same_day = !self.patient_id.is_empty() && !self.date.is_empty() && self.date == study.study_date;
        self.patient_id == study.patient_id && (self.study_uid == study.study_uid || same_order || same_day)
    }

    /// Whether typing in this walk-in takes the pregnancy back: it is from the same entry, or from one of
    /// the same day that was ticked by mistake and has since been removed.
    pub fn is_replaced_by_walk_in(&self, walk_in: &Self) -> bool {
        let is_from_walk_in = is_walk_in_accession(&self.accession) && is_walk_in_uid(&self.study_uid);
        self.patient_id == walk_in.patient_id
            && (self.study_uid == walk_in.study_uid || is_from_walk_in && self.date == walk_in.date)
    }

    /// Whether it was copied from a walk-in to the study with this UID. Such a copy has no date.
    pub fn is_copied_from_walk_in(&self, study_uid: &str) -> bool {
        self.study_uid == study_uid && self.date.is_empty() && is_walk_in_accession(&self.accession)
    }
}

impl ImageResult {
    /// Whether the image must be graded again, now that the patient is known to be `pregnant` or not.
    /// A referable or failed photograph keeps its result.
    pub fn is_outdated_by_pregnancy(&self, pregnant: bool) -> bool {
        let may_change = self.status == Status::NotGraded || self.referable == Some(false);
        may_change && self.reasons.contains(&Reason::Pregnant) != pregnant
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ImageFacts;

    fn visit(text: &str) -> Pregnancy {
        let mut parts = text.split('|').map(String::from);
        let mut next = || parts.next().unwrap_or_default();
        Pregnancy { patient_id: next(), study_uid: next(), accession: next(), date: next() }
    }

    #[test]
    fn a_study_matches_by_patient_id_and_one_more_detail() {
        for (listed, study, applies) in [
            ("7|1.1|A|20260914", "7|1.1|B|20260915", true),
            ("7|1.1|A|20260914", "7|1.2|A|20260915", true),
            ("7|1.1|A|20260914", "7|1.2|B|20260914", true),
            ("7|1.1|A|20260914", "7|1.2|B|20260915", false),
            ("7|1.1|A|20260914", "8|1.1|A|20260914", false),
            ("a7|1.1", "A7|1.1", false),
            ("7|1.1", "7|1.2", false),
            ("|1.1", "|1.1", true),
            ("|1.1|A", "|1.2|A", true),
            ("|1.1||20260914", "|1.2||20260914", false),
        ] {
            let Pregnancy { patient_id, study_uid, accession, date: study_date } = visit(study);
            let details = StudyDetails { patient_id, study_uid, accession, study_date, ..Default::default() };
            assert_eq!(visit(listed).applies_to(&details), applies, "{listed} {study}");
        }
    }

    #[test]
    fn a_walk_in_takes_back_only_what_walk_ins_gave() {
        let walk_in = visit("7|2.25.1|W000000000001|20260914");
        for (earlier, replaced, copied) in [
            ("7|2.25.1|W000000000001|20260913", true, false),
            ("7|2.25.2|W000000000002|20260914", true, false),
            ("7|2.25.2|W000000000002|20260913", false, false),
            ("8|2.25.2|W000000000002|20260914", false, false),
            ("7|2.25.2|W2|20260914", false, false),
            ("7|1.1|W000000000002|20260914", false, false),
            ("7|1.1|W000000000002", false, true),
            ("7|1.2|W000000000002", false, false),
            ("7|1.1|A", false, false),
        ] {
            assert_eq!(visit(earlier).is_replaced_by_walk_in(&walk_in), replaced, "{earlier}");
            assert_eq!(visit(earlier).is_copied_from_walk_in("1.1"), copied, "{earlier}");
        }
    }

    #[test]
    fn news_of_a_pregnancy_regrades_no_finding() {
        for (status, referable, reasons, pregnant, outdated) in [
            (Status::Graded, Some(false), vec![], true, true),
            (Status::Graded, Some(false), vec![], false, false),
            (Status::Graded, Some(true), vec![], true, false),
            (Status::Ungradable, None, vec![Reason::Blur], true, false),
            (Status::NotGraded, None, vec![Reason::Under18], true, true),
            (Status::NotGraded, None, vec![Reason::Pregnant], true, false),
            (Status::NotGraded, None, vec![Reason::Pregnant], false, true),
        ] {
            let result =
                ImageResult { status, referable, ..ImageResult::not_graded(&ImageFacts::default(), reasons) };
            assert_eq!(result.is_outdated_by_pregnancy(pregnant), outdated, "{pregnant} {result:?}");
        }
    }
}
