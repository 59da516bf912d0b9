//! Which of a study's objects a referral is recorded under, and when such a record is withdrawn.

/// How a study stands, as far as its referral goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReferralFacts {
    /// The outcome is `refer`, and the model found a photograph referable.
    pub has_finding: bool,
    /// The patient is to be examined within some months, for whatever reason.
    pub has_deadline: bool,
    pub awaits_grading: bool,
    /// A clinician has decided the outcome.
    pub is_reviewed: bool,
}

/// One of the study's objects, on which its referral may rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReferralGround {
    /// It arrived before the study's others.
    pub is_first: bool,
    pub is_referable: bool,
    pub is_excluded: bool,
}

impl ReferralFacts {
    /// Whether the referral rests on the object: each referable photograph or, with none, the first object.
    /// That there is none is known only once all are graded.
    pub fn rests_on(self, object: ReferralGround) -> bool {
        self.has_deadline
            && if self.has_finding {
                object.is_referable && !object.is_excluded
            } else {
                object.is_first && !self.awaits_grading
            }
    }

    /// Whether an open referral under the object is withdrawn. A finding goes only by exclusion or review. What
    /// else refers may just not have been graded yet.
    pub fn withdraws(self, object: ReferralGround, was_finding: bool) -> bool {
        let is_overruled = self.is_reviewed && !self.has_deadline;
        if was_finding {
            object.is_excluded || is_overruled
        } else {
            !self.has_deadline && !self.awaits_grading
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CLEAR: ReferralFacts =
        ReferralFacts { has_finding: false, has_deadline: false, awaits_grading: false, is_reviewed: false };
    const SYMPTOMS: ReferralFacts = ReferralFacts { has_deadline: true, ..CLEAR };
    const REFER: ReferralFacts = ReferralFacts { has_finding: true, ..SYMPTOMS };
    const HEALTHY: ReferralGround =
        ReferralGround { is_first: false, is_referable: false, is_excluded: false };
    const FIRST: ReferralGround = ReferralGround { is_first: true, ..HEALTHY };
    const DISEASED: ReferralGround = ReferralGround { is_referable: true, ..HEALTHY };
    const EXCLUDED: ReferralGround = ReferralGround { is_excluded: true, ..DISEASED };

    #[test]
    fn a_referral_rests_on_its_findings_or_else_the_first_object() {
        for (study, object, rests) in [
            (REFER, DISEASED, true),
            (REFER, EXCLUDED, false),
            (REFER, FIRST, false),
            (SYMPTOMS, FIRST, true),
            (SYMPTOMS, HEALTHY, false),
            (ReferralFacts { awaits_grading: true, ..SYMPTOMS }, FIRST, false),
            (CLEAR, FIRST, false),
        ] {
            assert_eq!(study.rests_on(object), rests, "{study:?} {object:?}");
        }
    }

    #[test]
    fn only_an_exclusion_or_a_review_withdraws_a_finding() {
        for (study, object, was_finding, withdrawn) in [
            (CLEAR, HEALTHY, true, false),
            (REFER, EXCLUDED, true, true),
            (ReferralFacts { is_reviewed: true, ..CLEAR }, DISEASED, true, true),
            (ReferralFacts { is_reviewed: true, ..REFER }, DISEASED, true, false),
            (CLEAR, FIRST, false, true),
            (SYMPTOMS, FIRST, false, false),
            (ReferralFacts { awaits_grading: true, ..CLEAR }, FIRST, false, false),
        ] {
            assert_eq!(study.withdraws(object, was_finding), withdrawn, "{study:?} {object:?}");
        }
    }
}
