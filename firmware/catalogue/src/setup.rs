//! What the field engineer's set-up says.

texts! {
    SET_UP: "Set-up";
    TELL_THE_CAMERA: "On the camera, enter this box's address with the AE title {} and port {}.";
    CAMERAS: "Cameras";
    CAMERA: "Camera";
    NO_CAMERAS:
        "None is listed, so any device may send images and none may read the worklist. Once one is listed, only listed devices may send.";
    CAMERA_HELP:
        "Its host, and its DICOM port if it has one, such as 192.168.77.10:104. Storage commitment and the test need the port.";
    CALLED: "Not listed. It called at {}.";
    CALLED_AND_REFUSED: "It called at {}, and was refused.";
    USE_CALLER: "List this device";
    DESTINATIONS: "Destinations for images";
    DESTINATION: "Destination";
    DESTINATION_NAME: "Name (it cannot be changed later)";
    DESTINATION_HELP:
        "Such as dicom://PACS@pacs.example.org:104, with dicoms:// for TLS, or the https:// address of a DICOMweb archive.";
    REPORTS: "Reports to send it";
    REPORT_PDF: "PDF";
    REPORT_SR: "Structured report";
    REPORT_IMAGE: "As a picture, if it takes neither";
    WORKLIST: "Worklist server";
    NO_WORKLIST: "None. The camera's worklist has only walk-ins.";
    WORKLIST_HELP: "Such as dicom://RIS@ris.example.org:104.";
    BROKER: "MQTT broker";
    NO_BROKER: "None. The central team gets no results.";
    BROKER_HELP: "Such as mqtts://broker.example.org:8883.";
    ACCESS: "Access";
    AE_TITLE: "AE title";
    ADDRESS: "Address";
    USER_NAME: "User name, if it needs one";
    PASSWORD_HELP: "Leave it empty to keep the saved one.";
    ADD: "Add";
    CHANGE_OR_TEST: "Change or test";
    TEST: "Test";
    TEST_PASSED: "The test passed: {}. Nothing was saved.";
    TEST_FAILED: "The test failed: {}";
    SAVED: "Saved.";
    NOT_VALID: "Nothing was saved: {}";
    PASSWORD_NEEDS_USER: "A password needs a user name.";
    RETYPE_PASSWORD: "The server has changed, so type the password again.";
    TOKEN_STAYS:
        "This destination signs in with a token, so its server can be changed only in the configuration file.";
}

// The clinic's own details.
texts! {
    CLINIC: "Clinic and reports";
    CLINIC_NAME: "The clinic's name";
    HOSPITAL: "Where referred patients go (name and address)";
    INTERVALS: "Intervals, in months";
    INTERVALS_HELP: "Disease that threatens sight is always referred within 1 month. Leave a box empty for the usual interval.";
    SOON: "Severe retinopathy, or an eye that cannot be graded (usually 3)";
    ROUTINE: "Moderate retinopathy (usually 6)";
    RESCREEN: "Next screening after an all-clear (usually 12 to 24)";
    MILD: "Next screening after mild retinopathy";
    NOT_MONTHS: "Nothing was saved: an interval is a whole number of months.";
    LANGUAGES: "Languages";
    LANGUAGE_FILE: "A translation, named by its language's code, such as sw.po";
    NOT_TESTED: "Nothing was tested: {}. To try it, send a photograph from the camera.";
    DEVICE_REFUSED: "A device tried to reach the box and was refused. If it is the camera, its photographs are not arriving: an engineer can list it in Set-up.";
}
