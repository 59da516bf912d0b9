//! What the operator's pages say.

texts! {
    TODAY: "Today";
    SEARCH: "Search";
    WALK_INS: "Walk-ins";
    STATUS: "Box status";
    SAVE: "Save";
    CANCEL: "Cancel";
    REMOVE: "Remove";
    OLDER: "Older";
    YES: "Yes";
    NO: "No";
    DEMO: "Demonstration: the patients are made up.";
    NOT_CONNECTED: "No connection to the box. This page may be out of date.";
    NOT_FOUND: "There is no such page or record.";
    FAILED: "The box could not do that: {}";
    STALE_FORM:
        "Nothing was changed, because the form was out of date. Go back, reload it and try again. The browser must allow cookies.";
    FORM_TOO_LARGE: "The form did not arrive whole, or is over 16 KiB.";
}

// Lists of patients.
texts! {
    TODAYS_PATIENTS: "Today's patients";
    NOBODY_TODAY: "Nobody yet. Patients appear here as soon as the camera sends a photograph.";
    EARLIER: "Earlier";
    ALL_PATIENTS: "All patients";
    GRADING: "Grading: ask the patient to wait";
    GRADING_ANOTHER: "Another photograph is being graded";
    PROVISIONAL: "Provisional";
    PROVISIONAL_MEANING: "A provisional outcome can change if the camera sends another photograph.";
    BORN: "born {}";
    PHOTOGRAPHED_ON: "photographed on {}, by the camera's clock";
    SEARCH_WORDS: "Name or ID";
    FROM: "From";
    TO: "To";
    DATE_FORM: "YYYY-MM-DD";
    BAD_DATE: "Write a real date with the year first, such as 2027-03-25.";
    BACKWARD_PERIOD: "The period ends before it begins.";
    NOTHING_FOUND: "No patient matches.";
    DOWNLOAD_CSV: "Download as a spreadsheet (CSV)";
}

// One patient.
texts! {
    PRINT_REPORT: "Print the report (PDF)";
    REPORT_NOT_READY: "The report is ready once the outcome is no longer provisional.";
    NOTES: "Absent eye or contraindication";
    NOTES_EFFECT: "Saving gives the outcome a new revision. The photographs never change.";
    ABSENT_EYES: "The patient does not have this eye";
    CONTRAINDICATIONS: "Contraindications";
    CONTRAINDICATIONS_EFFECT:
        "A patient with any of these gets no all-clear, and should see an eye specialist. A referral stands.";
    PHOTOGRAPH: "Fundus photograph";
    RECEIVED: "received {}";
    ARRIVED: "Received";
    PARTLY_GRADED: "Only partly graded";
    CANNOT_CLEAR: "This photograph cannot rule out disease";
    REFERABLE: "Referable";
    VISION_THREATENING: "Threatens sight";
    ENLARGE: "Enlarge";
    SHOW_MARKS: "Show the model's marks";
    HIDE_MARKS: "Hide the marks";
    MARKS_KEY:
        "Blue outlines: bleeding or microaneurysms. Green: hard exudates. Pink: cotton-wool spots. White: the optic disc, and (dashed) the area where exudates count as macular oedema. The marks are a guide: the model can miss a lesion or mark a false one.";
    FIT: "Whole picture";
    BACK_TO_PATIENT: "Back to the patient";
    MOVE_TO_LEFT: "Move to the left eye";
    MOVE_TO_RIGHT: "Move to the right eye";
    CONFIRM_EYE: "Confirm the eye";
    PRUNED: "This picture was deleted from the box to make room. Its result is kept.";
    NO_PICTURE: "No picture to show";
    OTHER_OBJECTS: "Other files from the camera";
    BEING_GRADED: "Being graded";
    OTHER_VISITS: "Other visits under this ID";
    DELIVERY: "Delivery";
    PSEUDONYMS: "Known at {} as patient {}, study {}, image {}";
    DELIVERED_OF: "{} of {} files delivered";
    COUNT_WAITING: "{} waiting";
    COUNT_PARKED: "{} refused and set aside";
    COUNT_SKIPPED: "{} not meant for it";
    NO_DESTINATION: "No archive is set up, so the images are only on this box.";
}

// Walk-ins.
texts! {
    WALK_IN_HEADING: "Add a walk-in to the camera's worklist";
    FAMILY_NAME: "Family name";
    GIVEN_NAME: "Given name";
    NOT_STATED: "Not stated";
    FEMALE: "Female";
    MALE: "Male";
    OTHER_SEX: "Other";
    ADD_WALK_IN: "Add to the worklist";
    ON_THE_WORKLIST: "On the worklist";
    BAD_PATIENT_ID: "The patient ID needs 1 to 64 characters, and no backslash.";
    BAD_PATIENT_NAME: "The name needs 1 to 64 characters, and no backslash.";
    BAD_SEX: "Choose the sex from the list.";
    NO_CAMERA_LISTED: "No camera can read the worklist until an engineer adds it in Set-up.";
}

// The box's status.
texts! {
    WORKING: "Working";
    NOT_TRIED: "Not used yet";
    NEEDS_ATTENTION: "Needs attention";
    FOR_THE_ENGINEER: "For the engineer: {}";
    SEE_STATUS: "See the box's status";
    CANNOT_RECEIVE: "The box may be refusing photographs.";
    NO_CAMERA: "No camera";
    CAMERA_OFF: "The camera's computer is switched off, or its cable to the box is unplugged.";
    CANNOT_GRADE: "Grading is not working. Photographs are still kept and sent on.";
    PART_GRADING: "Grading";
    PART_DISK: "Disk";
    PART_CLOCK: "Clock";
    PART_ARCHIVE: "Link to {}";
    PART_ARCHIVES: "Archive";
    PART_BROKER: "Link to the central team";
    PART_WORKLIST: "Appointments list";
    PART_RECEIVING: "Receiving from the camera";
    PART_SETTINGS: "Settings";
    PART_OTHER: "Other ({})";
    MODEL_IN_USE: "Model {}, version {}.";
    MODEL_LOADING: "The model is not loaded.";
    AWAITING_GRADING: "Photographs waiting to be graded: {}.";
    DISK_FREE: "{} free of {}.";
    CLOCK_READS: "The box's clock reads {}.";
    CLOCK_WRONG: "The box's clock is wrong. Nothing is lost, but the dates shown may be wrong.";
    NOTHING_WAITING: "Nothing is waiting to be sent.";
    FILES_WAITING: "Files waiting to be sent: {}.";
    MESSAGES_WAITING: "Results waiting to be sent: {}.";
    OLDEST_WAITING: "The oldest has waited {}.";
    DAYS: "{} days";
    LINK_DOWN: "The link is down. Carry on screening: everything is kept, and goes when the link is back.";
    WORKLIST_DOWN:
        "The camera gets the appointments that the box saved earlier. Add anyone who is missing under Walk-ins.";
    FILES_PARKED: "Files that it refused, now set aside: {}.";
    RETRY: "Send them again";
    NO_LONGER_SET_UP: "It is no longer set up, but is still owed files.";
    SOFTWARE: "Box {}, software version {}.";
}
