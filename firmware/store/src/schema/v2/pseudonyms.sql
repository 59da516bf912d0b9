-- What each de-identified copy is known by at its destination, and whose it is.
CREATE TABLE pseudonyms (
    sha256 TEXT NOT NULL,
    destination TEXT NOT NULL,
    patient_id TEXT NOT NULL,
    study_uid TEXT NOT NULL,
    sop_instance_uid TEXT NOT NULL,
    copy_patient_id TEXT NOT NULL,
    copy_study_uid TEXT NOT NULL,
    copy_sop_instance_uid TEXT NOT NULL,
    PRIMARY KEY (sha256, destination)
) STRICT;
