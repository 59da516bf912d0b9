//! Which all-clears a clinician checks.

use ring::digest::{SHA256, digest};

/// One all-clear in this many is drawn.
pub const ONE_IN: u32 = 10;

/// Whether a study is drawn, by the UID in its results. Box and fleet draw alike, and nobody chooses.
pub fn is_sampled(study_instance_uid: &str) -> bool {
    let hash = digest(&SHA256, study_instance_uid.as_bytes());
    hash.as_ref().first_chunk().is_some_and(|bytes| u32::from_be_bytes(*bytes).is_multiple_of(ONE_IN))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tenth_of_consecutive_uids_is_drawn() {
        let drawn = (0..10_000).filter(|number| is_sampled(&format!("1.2.3.{number}"))).count();
        assert!((900..1100).contains(&drawn), "{drawn}");
    }
}
