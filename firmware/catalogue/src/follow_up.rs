//! What the lists of patients, and a patient's follow-up, say.

texts! {
    FOLLOW_UP: "Follow-up";
    OVERDUE: "Overdue";
    REFERRED: "All referrals";
    AWAITING_REVIEW: "Awaiting review";
    DUE_AGAIN: "Due for screening";
    NOBODY: "Nobody is on this list.";
    OVERDUE_COUNT: "Referrals that are overdue: {}.";
    SEE_WHO: "See who";
    /// The date by which a patient should be seen.
    DUE: "Due";
    REFERRAL: "Referral";
    PHONE: "Phone";
    NOTE: "Note";
    NO_RECALL: "Do not list this patient for screening again (moved away, or died)";
    TOO_LONG: "A phone number has at most 40 characters, and a note at most 500, each on one line.";
    STAYS_HERE: "The phone number and the note stay on this box.";
    PRINT_LIST: "Print the list";
    NEXT_PAGE: "Next page";
    ANY_OUTCOME: "Any";
    SCREENED: "Screened";
    ID_TAKEN: "Nothing was changed: this ID is already on the list for {}. Give another person another ID.";
    SAME_PERSON: "It is the same person: correct the entry";
}
