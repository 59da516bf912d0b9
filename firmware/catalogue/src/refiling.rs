//! What the pages say that move a photograph, correct details and join visits.

texts! {
    MOVE: "Move to another patient";
    MOVE_EFFECT: "Both patients get a new outcome and a new report. The photograph's file is never changed, so the archive still has it under the first patient: tell whoever looks after the archive.";
    WHOSE: "Whose eye is it?";
    SOMEONE_ELSE: "Someone else:";
    CHOOSE_PATIENT: "Choose a patient.";
    CORRECT_DETAILS: "Correct details";
    CORRECT_EFFECT: "The visit gets a new report with these details. The photographs' files are never changed, so tell whoever looks after the archive.";
    JOIN: "Join into one visit";
    JOIN_WITH: "Join with another visit";
    JOIN_EFFECT: "The photographs of both are judged together, and get one report.";
    MAY_JOIN: "This patient has another visit on the same day.";
    NONE_TO_JOIN: "No other visit of this patient is within 30 days. If the details differ, correct them first.";
    SAME_STUDY: "Nothing was changed: the photograph is in that visit already.";
    OTHER_PERSON: "Nothing was changed: the two visits name different people. Correct the details first.";
    OTHER_VISIT: "Nothing was changed: the two visits are over 30 days apart.";
}
