//! What a delivery proves, and where a failed one goes in its queue. No I/O.

/// An object that has failed fewer times goes ahead of those that have failed more. From here on they take turns.
pub(super) const EARLY_FAILURES: i64 = 5;

/// How far one object has got with one destination.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DeliveryProof {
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

/// The place of an object that has failed once more, in a queue whose last place is `last`.
pub(super) fn turn_after_failure(turn: i64, last: Option<i64>) -> i64 {
    1 + if turn < EARLY_FAILURES { turn } else { last.unwrap_or(turn) }
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_an_object_that_keeps_failing_goes_to_the_very_back() {
        for (turn, last, next) in [(0, Some(9), 1), (4, Some(9), 5), (5, Some(9), 10), (7, None, 8)] {
            assert_eq!(super::turn_after_failure(turn, last), next, "{turn} {last:?}");
        }
    }
}
