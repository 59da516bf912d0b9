//! Where a failed delivery goes in its queue.

/// An object that has failed fewer times goes ahead of those that have failed more. From here on they take turns.
pub(super) const EARLY_FAILURES: i64 = 5;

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
