//! Whether an arrival is only a copy of an image that the box has had. In doubt it is kept. No I/O.

use fundusgate_workers::{Likeness, Pixels};

/// Who sent the arrival.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sender {
    /// The one that sent the original.
    Camera,
    /// A destination, by its AE title.
    Archive,
    Other,
}

/// An arrival beside an earlier object whose bytes differ.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub sender: Sender,
    /// They have one SOP Instance UID.
    pub same_uid: bool,
    pub same_syntax: bool,
    /// Either has been through lossy compression.
    pub lossy: bool,
    /// The earlier one's file has been deleted.
    pub pruned: bool,
    /// `None` if the earlier one left no signature.
    pub likeness: Option<Likeness>,
}

/// Whether the arrival is only a copy, and need not be kept.
pub fn is_return(comparison: &Comparison) -> bool {
    let Comparison { sender, same_uid, same_syntax, lossy, pruned, likeness } = *comparison;
    let Likeness { same_details, pixels } =
        likeness.unwrap_or(Likeness { same_details: false, pixels: Pixels::Unknown });
    let same_picture = pixels == Pixels::Same || pixels == Pixels::Near && lossy;
    match sender {
        // In the same syntax, whatever differs is a correction. And a camera may ask the box to commit
        // what it has sent, which needs a file.
        Sender::Camera => same_details && pixels == Pixels::Same && !same_syntax && !pruned,
        // Archives rewrite names and IDs to match their own registers.
        Sender::Archive if same_uid => same_picture || (same_details && pixels == Pixels::Unknown),
        Sender::Archive | Sender::Other => same_details && same_picture,
    }
}

#[cfg(test)]
mod tests {
    use super::Pixels::{Different, Near, Same, Unknown};
    use super::Sender::{Archive, Camera, Other};
    use super::*;

    #[test]
    fn only_what_brings_nothing_new_is_a_return() {
        for (sender, pixels, circumstances, expected) in [
            (Archive, Same, "", true),
            (Archive, Same, "pruned, corrected", true),
            (Archive, Near, "lossy", true),
            (Archive, Near, "", false),
            (Archive, Different, "lossy", false),
            (Archive, Unknown, "", true),
            (Archive, Unknown, "corrected", false),
            (Archive, Near, "lossy, new UID", true),
            (Archive, Near, "lossy, new UID, corrected", false),
            (Archive, Unknown, "new UID", false),
            (Other, Same, "pruned, same syntax", true),
            (Other, Near, "lossy", true),
            (Other, Same, "corrected", false),
            (Other, Unknown, "", false),
            (Camera, Same, "", true),
            (Camera, Same, "same syntax", false),
            (Camera, Same, "corrected", false),
            (Camera, Same, "pruned", false),
            (Camera, Near, "lossy", false),
        ] {
            let is = |word| circumstances.contains(word);
            let comparison = Comparison {
                sender,
                same_uid: !is("new UID"),
                same_syntax: is("same syntax"),
                lossy: is("lossy"),
                pruned: is("pruned"),
                likeness: Some(Likeness { same_details: !is("corrected"), pixels }),
            };
            assert_eq!(is_return(&comparison), expected, "{comparison:?}");
        }
    }
}
