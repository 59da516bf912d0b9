//! What the pages say of corrected details, excluded photographs and referrals.

texts! {
    NAME: "Name";
    CORRECTED: "Corrected from the camera. {}: was {}, now {}";
    NOT_ABSENT:
        "{}: not recorded as absent, because a photograph shows a retina there. If that photograph is of another eye, move or exclude it first. The rest was saved.";
    REASON: "Reason";
    NO_REASON: "Give a reason, in at most {} characters.";
}

// Photographs.
texts! {
    MAY_SHOW_DISEASE: "This photograph may show disease";
    EXCLUDE: "Exclude this photograph";
    EXCLUDE_EFFECT:
        "It will no longer count, even if it shows disease, so a referral can become an all-clear. Your name and reason are recorded, the earlier outcome is kept, and the photograph is still sent to the archive.";
    NOT_COUNTED: "Not counted";
    EXCLUDED_BY: "Excluded by {} on {}: {}";
    REPLACED: "Replaced by the copy that was sent later";
    INCLUDE: "Count it again";
}

// Referrals.
texts! {
    REFERRALS: "Referrals";
    STILL_OPEN: "Earlier referral, still open.";
    REFERRED_FOR_A_MONTH: "Visit of {}: refer within 1 month.";
    REFERRED_FOR_MONTHS: "Visit of {}: refer within {} months.";
    SEE_VISIT: "See that visit";
    CLOSE_EFFECT:
        "While a referral is open, the patient's later visits get no all-clear. Close it only on a clinician's word, and say who decided and why.";
    CLOSE: "Close the referral";
    CLOSED_BY: "Closed by {} on {}: {}";
}
