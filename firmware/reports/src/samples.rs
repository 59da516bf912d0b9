//! Made-up reports for the tests.

use fundusgate_catalogue::{Language, Languages};
use fundusgate_imaging::Header;
use fundusgate_screening::{
    Dme, DrGrade, Eye, EyeGrade, EyeGrades, Findings, Grades, ImageFacts, ImageResult, ModelInfo, StudyImage,
    Visit, Warning, assess_reviewed, assess_visit,
};

use crate::{Handout, Image, Report, Signed};

/// A photograph labelled as `eye` that shows the `seen` one.
pub fn photograph(eye: Eye, seen: Eye, dr: DrGrade) -> Image {
    let findings = Findings {
        grades: Grades::Standard { dr: Some(dr), dme: Some(Dme::Absent) },
        reasons: Vec::new(),
        warnings: Vec::new(),
        seen_eye: seen,
        scores: None,
        model: Some(ModelInfo {
            name: "model".into(),
            version: "1".into(),
            sha256: "0".repeat(64),
            validated: true,
        }),
    };
    let warnings = Vec::from_iter((eye != seen).then_some(Warning::EyeMismatch));
    Image {
        sop_class_uid: "1.2.840.10008.5.1.4.1.1.77.1.5.1".into(),
        sop_instance_uid: format!("2.25.1{}{}", seen as u8, dr as u8),
        series_uid: "2.25.2".into(),
        result: ImageResult { eye, warnings, ..ImageResult::from_findings(&ImageFacts::default(), findings) },
        picture: None,
        marked: false,
    }
}

fn visit(images: &[Image]) -> Visit {
    let images =
        images.iter().map(|image| StudyImage { result: image.result.clone(), pixel_digest: None }.into());
    Visit { images: images.collect(), ..Visit::default() }
}

/// Photographed on 25 March 2027, and reported the next day.
pub fn report(images: Vec<Image>) -> Report {
    let subject = Header {
        patient_name: "Madeup^Person".into(),
        patient_id: "MADEUP-4711".into(),
        patient_birth_date: "19580223".into(),
        study_instance_uid: "2.25.3".into(),
        study_date: "20270325".into(),
        ..Header::default()
    };
    let (time, assessment) = ("2027-03-26T09:30:00+05:30".parse().unwrap(), assess_visit(&visit(&images)));
    Report {
        language: Language::English,
        device: "clinic-017".into(),
        subject,
        revision: 1,
        time,
        assessment,
        images,
    }
}

/// A healthy right eye, and a left one with this grade.
pub fn graded(left: DrGrade) -> Report {
    report(vec![photograph(Eye::Right, Eye::Right, DrGrade::None), photograph(Eye::Left, Eye::Left, left)])
}

/// The same after a clinician has cleared the right eye and graded the left.
pub fn reviewed(report: Report, left: DrGrade) -> Report {
    let grade = |dr| Some(EyeGrade { dr: Some(dr), dme: Some(Dme::Absent), other_disease: false });
    let grades = EyeGrades { right: grade(DrGrade::None), left: grade(left) };
    Report { assessment: assess_reviewed(&visit(&report.images), grades, true), ..report }
}

pub fn handout() -> Handout {
    Handout {
        clinic: "Riverside Health Centre".into(),
        clinic_phone: "+91 11 5550 0142".into(),
        hospital: "District Eye Hospital, 4 Station Road".into(),
        signed: Some(Signed { name: "Dr Rao".into(), time: "2027-03-26T09:15:00+05:30".parse().unwrap() }),
        excluded: 1,
        withdrawn: false,
    }
}

/// A programme's language with a few entries.
pub fn arabic() -> Language {
    let folder = tempfile::tempdir().unwrap();
    let entries = [
        ("Diabetic retinopathy screening report", "تقرير فحص اعتلال الشبكية السكري"),
        ("Phone: {}", "الهاتف: {}"),
        ("URGENT", "عاجل"),
        ("Refer within 1 month", "الإحالة خلال شهر واحد"),
        ("Refer within {} months", "الإحالة خلال {} أشهر"),
        ("Right eye", "العين اليمنى"),
        ("Left eye", "العين اليسرى"),
        ("Graded and signed by {} on {}", "وقّعه {} بتاريخ {}"),
    ];
    let file =
        entries.map(|(english, arabic)| format!("msgid \"{english}\"\nmsgstr \"{arabic}\"\n")).concat();
    std::fs::write(folder.path().join("ar.po"), file).unwrap();
    Languages::load(folder.path()).0.find("ar").unwrap()
}
