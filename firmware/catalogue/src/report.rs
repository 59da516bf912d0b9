//! What only the reports say.

texts! {
    TITLE: "Diabetic retinopathy screening report";
    LATER_REVISION: "Revision {}: replaces the earlier reports of this visit";
    PHOTOGRAPHED: "Photographed";
    NO_PICTURE: "No picture";
    ONE_OF_SEVERAL: "The most relevant of {} photographs is shown";
    REVIEWED_BY: "Reviewed by (name and signature)";
    MADE_BY: "Made by fundusgate {} on {} at {}";
}

// For the patient.
texts! {
    PHONE: "Phone: {}";
    URGENT: "URGENT";
    ROUTINE: "Routine referral";
    MILD: "Mild changes";
    WHERE_TO_GO: "Where to go";
    ANY_EYE_DOCTOR: "An eye doctor: ask the clinic where";
    GO_BY: "Go by this date";
    NEXT_SCREENING: "Next screening";
    FOUND: "What was found";
    GO_NOW: "Go to an eye doctor or an emergency department at once if you have:";
    LOSS_OF_SIGHT: "Sudden loss or blurring of sight";
    FLOATERS: "New floating spots, or flashes of light";
    CURTAIN: "A shadow or curtain over your sight";
    PAIN: "A painful, red eye";
}

// For whoever reads the report next.
texts! {
    SIDE_IN_DOUBT: "Side in doubt";
    LOOKS_LEFT: "Labelled as the right eye, but looks like the left eye";
    LOOKS_RIGHT: "Labelled as the left eye, but looks like the right eye";
    COUNTS_DOUBTFUL: "This includes the photograph whose side is in doubt";
    EXCLUDED: "Photographs excluded from this result: {}";
    /// A name, then a date and time.
    SIGNED_BY: "Graded and signed by {} on {}";
    MODELS_ANSWER: "The model's answer: {}";
    WITHDRAWN: "This report withdraws the earlier reports of this visit";
    WITHDRAWN_MEANING:
        "The photographs were moved to another patient or joined to another visit, so this visit has no result. Do not rely on the earlier reports. Ask the clinic for the right report, or to be screened again.";
    PAGE_OF: "Page {} of {}";
}

// The reply slip.
texts! {
    REPLY: "Reply slip: for the eye doctor to fill in and return";
    RETURN_TO: "Return to: {}";
    SEEN_ON: "Date seen";
    DIAGNOSIS: "Findings in each eye";
    DOCTOR: "Eye doctor (name and signature)";
    TREATED: "Treated or booked for treatment";
    FOLLOWED: "Followed up by us";
    SENT_BACK: "Back to screening";
}
