//! Studies as the page lists and finds them.

use chrono::NaiveDate;
use fundusgate_screening::*;
use fundusgate_store::*;

fn receive(store: &Store, study_uid: &str, name: &str) -> ObjectId {
    let uid = rand::random::<u64>().to_string();
    let mut incoming = store.begin_object(&[]).expect("a file");
    incoming.write(uid.as_bytes()).expect("a write");
    let study = StudyDetails {
        study_uid: study_uid.into(),
        patient_name: name.into(),
        study_date: "20010203".into(),
        ..StudyDetails::default()
    };
    match store.add_object(incoming, &NewObject { study, sop_instance_uid: uid, ..NewObject::default() }) {
        Ok(Added::New(id)) => id,
        other => panic!("{other:?}"),
    }
}

fn grade(store: &Store, id: ObjectId, eye: Eye, dr: DrGrade) {
    let findings = Findings {
        grades: Grades::Standard { dr: Some(dr), dme: Some(Dme::Absent) },
        reasons: Vec::new(),
        warnings: Vec::new(),
        seen_eye: eye,
        scores: None,
        model: Some(ModelInfo { name: "m".into(), version: "1".into(), sha256: "0".into(), validated: true }),
    };
    store
        .record_result(id, ImageResult::from_findings(&ImageFacts::default(), findings), None)
        .expect("a result");
}

fn uids(found: Result<Vec<ListedStudy>>) -> Vec<String> {
    found.expect("studies").into_iter().map(|listed| listed.study.details.study_uid).collect()
}

#[test]
fn an_ungraded_image_hides_an_all_clear_but_not_a_referral() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path()).unwrap();
    let shown = || store.listed_study(1).unwrap().safe_assessment().map(|assessment| assessment.outcome);
    for eye in [Eye::Left, Eye::Right] {
        grade(&store, receive(&store, "1", ""), eye, DrGrade::None);
    }
    assert_eq!(shown(), Some(Outcome::Rescreen));
    let third = receive(&store, "1", "");
    assert_eq!(shown(), None);
    grade(&store, third, Eye::Left, DrGrade::Severe);
    receive(&store, "1", "");
    assert_eq!(shown(), Some(Outcome::Refer));
}

#[test]
fn lists_follow_arrival_and_searches_ignore_case_accents_and_word_order() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path()).unwrap();
    for (uid, name) in [("1", "Muñoz^JOSÉ"), ("2", "山田^太郎"), ("3", "Munro^100%"), ("1", "")] {
        receive(&store, uid, name);
    }
    assert_eq!(uids(store.latest_studies(2)), ["1", "3"]);
    let search = |words: &str, day: Option<NaiveDate>, before| {
        uids(store.search_studies(&StudySearch { words: words.into(), from: day, to: day }, before, 9))
    };
    assert_eq!(search("jose, MUNOZ", None, 9), ["1"]);
    assert_eq!(search("山田", None, 9), ["2"]);
    assert_eq!(search("%", None, 9), ["3"]);
    assert_eq!(search("mun", NaiveDate::from_ymd_opt(2001, 2, 3), 9), ["3", "1"]);
    assert_eq!(search("mun", NaiveDate::from_ymd_opt(2001, 2, 4), 9), [""; 0]);
    assert_eq!(search("", None, 3), ["2", "1"]);
}
