//! Whose photograph, of which visit, and what else its study's outcome rests on.

use std::time::Duration;

use Eye::{Left, Right};
use Outcome::*;
use fundusgate_screening::*;
use fundusgate_store::*;
use tempfile::TempDir;

/// What a made-up photograph shows is in its pixels' name: "sick", "blur", "cut" or "close".
#[derive(Clone)]
struct Shot {
    new: NewObject,
    pixels: String,
}

fn shot(eye: Eye, pixels: &str) -> Shot {
    let study = StudyDetails {
        study_uid: "1".into(),
        patient_id: "7".into(),
        patient_name: "Alder^Ana".into(),
        birth_date: "19550203".into(),
        study_date: "20260914".into(),
        ..StudyDetails::default()
    };
    let laterality = Some(if eye == Left { Laterality::Left } else { Laterality::Right });
    let facts = ImageFacts { laterality, age_years: Some(71), ..ImageFacts::default() };
    let new =
        NewObject { study, facts, sop_instance_uid: rand::random::<u64>().to_string(), ..Default::default() };
    Shot { new, pixels: format!("{eye} {pixels}") }
}

impl Shot {
    fn with(&self, change: impl FnOnce(&mut NewObject)) -> Self {
        let mut shot = self.clone();
        change(&mut shot.new);
        shot
    }

    fn of_bo(&self) -> Self {
        self.with(|new| {
            (new.study.patient_name, new.study.birth_date) = ("Birch^Bo".into(), "19710809".into())
        })
    }

    fn in_study(&self, uid: &str) -> Self {
        self.with(|new| new.study.study_uid = uid.into())
    }

    fn on(&self, date: &str) -> Self {
        self.with(|new| new.study.study_date = date.into())
    }
}

fn both(pixels: &str) -> [Shot; 2] {
    [shot(Right, pixels), shot(Left, "")]
}

struct Clinic {
    folder: TempDir,
    store: Store,
}

impl Clinic {
    fn new() -> Self {
        let folder = TempDir::new().expect("a folder");
        Self { store: Store::open(folder.path()).expect("a store"), folder }
    }

    fn receive(&self, shot: &Shot) -> ObjectId {
        let mut incoming = self.store.begin_object(&[0; 144]).expect("a file");
        incoming.write(format!("{}|{:?}", shot.pixels, shot.new).as_bytes()).expect("a write");
        let (Added::New(id) | Added::Conflict(id) | Added::Duplicate(id)) =
            self.store.add_object(incoming, &shot.new).expect("an object");
        id
    }

    /// The results that the shots lead to, by study.
    fn send(&self, shots: &[Shot]) -> Vec<StudyResult> {
        for shot in shots {
            self.receive(shot);
        }
        self.settle()
    }

    fn outcomes(&self, shots: &[Shot]) -> Vec<Outcome> {
        self.send(shots).iter().map(|result| result.assessment.outcome).collect()
    }

    fn settle(&self) -> Vec<StudyResult> {
        while let Some(GradingJob { object, circumstances, .. }) = self.store.start_grading().expect("a job")
        {
            let file = std::fs::read(&object.path).expect("the file");
            let text = String::from_utf8_lossy(&file[144..]).into_owned();
            let pixels = text.split('|').next().unwrap_or_default();
            let result = grade(&object.facts, &circumstances, pixels);
            let digest = Some(pixels).filter(|_| result.status != Status::NotGraded);
            self.store.record_result(object.id, result, digest).expect("a result");
            self.store.finish_grading(&object, &[]).expect("the end of the job");
        }
        let unsettled = self.store.unsettled_studies().expect("studies");
        unsettled.iter().filter_map(|study| self.store.settle_study(study).expect("settling")).collect()
    }

    fn step(&self, lists: &[&Shot]) {
        let facts = StepFacts {
            study_uids: vec!["1".into()],
            image_uids: lists.iter().map(|shot| shot.new.sop_instance_uid.clone()).collect(),
            ..StepFacts::default()
        };
        for creates in [true, false] {
            let message =
                StepMessage { step_uid: "9".into(), creates, transfer_syntax: "".into(), data_set: vec![] };
            let facts = StepFacts { finished: !creates, ..facts.clone() };
            assert_eq!(self.store.record_step(&message, &facts, false).expect("a step"), None);
        }
    }

    /// Starts a new index, with only the files of the shots `kept`.
    fn rebuilt(self, kept: &[Shot]) -> Self {
        let file = |shot: &Shot| {
            self.store.objects_with_uid(&shot.new.sop_instance_uid).expect("objects")[0].path.clone()
        };
        let files: Vec<_> = kept.iter().map(file).collect();
        drop(self.store);
        for ending in ["", "-wal", "-shm"] {
            let _ = std::fs::remove_file(self.folder.path().join(format!("index.sqlite{ending}")));
        }
        let store = Store::open_or_recover(self.folder.path()).expect("a store");
        for (shot, file) in kept.iter().zip(files) {
            assert!(store.adopt(&file, &shot.new).expect("an object"));
        }
        Self { store, folder: self.folder }
    }

    fn index(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.folder.path().join("index.sqlite")).expect("the index")
    }
}

fn grade(facts: &ImageFacts, circumstances: &Circumstances, pixels: &str) -> ImageResult {
    let mut reasons = facts.exclusions(circumstances);
    reasons.extend(pixels.contains("cut").then_some(Reason::Undecodable));
    if !reasons.is_empty() {
        return ImageResult::not_graded(facts, reasons);
    }
    let is_sharp = !pixels.contains("blur");
    let dr = if pixels.contains("sick") { DrGrade::Severe } else { DrGrade::None };
    let findings = Findings {
        grades: Grades::Standard { dr: is_sharp.then_some(dr), dme: is_sharp.then_some(Dme::Absent) },
        reasons: Vec::from_iter((!is_sharp).then_some(Reason::Blur)),
        warnings: Vec::from_iter(pixels.contains("close").then_some(Warning::Borderline)),
        seen_eye: Eye::Unknown,
        scores: None,
        model: Some(ModelInfo { name: "m".into(), version: "1".into(), sha256: "0".into(), validated: true }),
    };
    ImageResult::from_findings(facts, findings)
}

fn verdicts(results: &[StudyResult]) -> Vec<(Outcome, &[Reason])> {
    results.iter().map(|result| (result.assessment.outcome, &result.assessment.reasons[..])).collect()
}

#[test]
fn two_people_under_one_uid_and_id_are_two_studies_with_two_pseudonyms() {
    for id in ["", "7"] {
        let clinic = Clinic::new();
        let shots = [shot(Right, "sick"), shot(Left, "b").of_bo(), shot(Left, ""), shot(Right, "b").of_bo()];
        let results = clinic.send(&shots.map(|shot| shot.with(|new| new.study.patient_id = id.into())));
        assert_eq!(verdicts(&results), [(Refer, &[][..]), (Rescreen, &[])]);
        assert_ne!(results[0].patient, results[1].patient);
    }
}

#[test]
fn a_reused_study_uid_is_a_new_visit_however_the_camera_shows_it() {
    let last_year = both("").map(|shot| shot.on("20250914"));
    let today = shot(Right, "blur");
    let same_instance_uid =
        today.with(|new| new.sop_instance_uid = last_year[0].new.sop_instance_uid.clone());
    let reopened = today.on("20250914").with(|new| new.facts.taken_on = parse_date("20260914"));
    for today in [today.clone(), same_instance_uid, reopened, today.on(""), today.on("19700101")] {
        let clinic = Clinic::new();
        assert_eq!(clinic.outcomes(&last_year), [Rescreen]);
        if today.new.study.study_date.is_empty() {
            clinic.store.pass_running_time(Duration::from_secs(31 * 24 * 3600)).unwrap();
        }
        assert_eq!(clinic.outcomes(&[today]), [Retake]);
    }
}

#[test]
fn midnight_a_missing_date_and_a_reset_clock_split_no_visit() {
    for date in ["20260915", "20261014", "", "19700101"] {
        assert_eq!(Clinic::new().outcomes(&[shot(Right, ""), shot(Left, "").on(date)]), [Rescreen], "{date}");
    }
}

#[test]
fn a_corrected_birth_year_reaches_the_other_photograph_and_is_shown() {
    let clinic = Clinic::new();
    let shots = both("");
    let as_child =
        |new: &mut NewObject| (new.study.birth_date, new.facts.age_years) = ("20150203".into(), Some(11));
    assert_eq!(clinic.outcomes(&shots.each_ref().map(|shot| shot.with(as_child))), [NotScreened]);
    assert_eq!(clinic.outcomes(&shots[..1]), [Rescreen]);
    let change =
        DetailChange { detail: Detail::BirthDate, earlier: "20150203".into(), later: "19550203".into() };
    assert_eq!(clinic.store.detail_changes(1).unwrap(), [change]);
    assert_eq!(clinic.store.study(1).unwrap().details.birth_date, "19550203");
}

#[test]
fn a_photograph_that_follows_a_correction_joins_it_in_either_order() {
    let [right, left] = both("");
    for later in [[right.of_bo(), left.of_bo()], [left.of_bo(), right.of_bo()]] {
        let clinic = Clinic::new();
        clinic.send(std::slice::from_ref(&right));
        assert_eq!(clinic.outcomes(&later).last(), Some(&Rescreen));
    }
}

#[test]
fn a_photograph_sent_again_as_another_persons_withdraws_the_all_clear() {
    let shots = both("");
    let clinic = Clinic::new();
    clinic.send(&shots);
    assert_eq!(verdicts(&clinic.send(&[shots[0].of_bo()])), [(Review, &[Reason::NotOnePerson][..])]);
    assert_eq!(clinic.outcomes(&[shots[1].of_bo()]), [Rescreen]);
    let under_another_id = shots[0].of_bo().with(|new| new.study.patient_id = "8".into());
    assert_eq!(clinic.outcomes(&[under_another_id]), [Review, Incomplete]);
}

#[test]
fn another_picture_under_a_reused_instance_uid_corrects_nothing() {
    let clinic = Clinic::new();
    let shots = both("sick");
    clinic.send(&shots);
    let others = shots.map(|shot| Shot { pixels: shot.new.sop_instance_uid.clone(), ..shot.of_bo() });
    assert_eq!(clinic.outcomes(&others), [Rescreen]);
    let first = clinic.store.study(1).unwrap();
    assert_eq!((&*first.details.patient_name, first.revision), ("Alder^Ana", 1));
}

#[test]
fn an_unread_photograph_stands_until_it_is_excluded() {
    let clinic = Clinic::new();
    let cut = shot(Right, "cut");
    let id = clinic.receive(&cut);
    assert_eq!(verdicts(&clinic.send(&both(""))), [(Review, &[Reason::NotAllRead][..])]);
    clinic.store.exclude(id, "ana", "a test shot").unwrap();
    assert_eq!(clinic.outcomes(&[]), [Rescreen]);
    assert_eq!(clinic.store.revision_with_objects(1, 2).unwrap().1.len(), 2);
    clinic.store.include(id).unwrap();
    assert_eq!(clinic.outcomes(&[]), [Review]);
    assert_eq!(clinic.outcomes(&[Shot { pixels: "another".into(), ..cut }]), [Review]);
    assert_eq!(clinic.store.revisions(1).unwrap().len(), 4);
}

#[test]
fn an_open_referral_holds_later_visits_until_it_is_closed() {
    let clinic = Clinic::new();
    assert_eq!(clinic.outcomes(&both("").map(|shot| shot.in_study("0"))), [Rescreen]);
    assert_eq!(clinic.outcomes(&both("sick")), [Refer]);
    let returning = clinic.send(&both("").map(|shot| shot.in_study("2")));
    assert_eq!(verdicts(&returning), [(Review, &[Reason::EarlierReferral][..])]);
    assert_eq!(clinic.outcomes(&both("").map(|shot| shot.in_study("3").of_bo())), [Rescreen]);

    let [referral] = &clinic.store.referrals(3).unwrap()[..] else { panic!("not one referral") };
    assert_eq!((referral.study, referral.within_months), (Some(2), 3));
    assert!(clinic.store.close_referral(4, &referral.key, "ana", "not hers").is_err());
    clinic.store.close_referral(3, &referral.key, "ana", "treated").unwrap();
    assert_eq!(clinic.outcomes(&[]), [Rescreen]);
    // A new finding in the closed study is a new referral.
    assert_eq!(clinic.outcomes(&[shot(Left, "sick")]), [Refer, Review]);
}

#[test]
fn a_referral_that_arrives_late_reaches_the_later_visit_and_leaves_with_its_exclusion() {
    let clinic = Clinic::new();
    clinic.send(&both(""));
    let old = shot(Right, "sick").in_study("0").on("20250914");
    clinic.receive(&old);
    let copy = clinic.receive(&old.with(|new| new.study.accession = "A".into()));
    assert_eq!(clinic.outcomes(&[]), [Review, Refer]);
    clinic.store.exclude(copy, "ana", "another patient's").unwrap();
    assert_eq!(clinic.outcomes(&[]), [Rescreen, NotScreened]);
}

#[test]
fn a_diseased_photograph_under_a_misspelt_name_withholds_the_all_clear_in_either_order() {
    let misspelt = [shot(Left, "sick").with(|new| new.study.patient_name = "Adler^Ana".into())];
    for rounds in [[&both("")[..], &misspelt], [&misspelt, &both("")]] {
        let clinic = Clinic::new();
        let outcomes = rounds.map(|shots| clinic.outcomes(shots)).concat();
        assert!(outcomes.ends_with(&[Review, Refer]) || outcomes == [Refer, Review], "{outcomes:?}");
    }
}

#[test]
fn a_referral_by_older_firmware_is_history_too() {
    let clinic = Clinic::new();
    clinic.send(&[shot(Right, "blur"), shot(Right, "blur again")]);
    clinic.index().execute("DELETE FROM referrals", []).unwrap();
    clinic.store.record_older_referrals().unwrap();
    assert_eq!(clinic.outcomes(&both("").map(|shot| shot.in_study("2"))), [Review]);
}

#[test]
fn a_listed_image_is_waited_for_whenever_the_step_ends() {
    let ([right, left], third) = (both(""), shot(Left, "third"));
    for sent_first in 0..=2 {
        let (clinic, shots) = (Clinic::new(), [right.clone(), left.clone()]);
        clinic.send(&shots[..sent_first]);
        clinic.step(&[&right, &left, &third]);
        assert!(clinic.store.unsettled_studies().unwrap().iter().all(|study| !study.ended));
        assert_eq!(verdicts(&clinic.send(&shots[sent_first..])), [(Review, &[Reason::NotAllArrived][..])]);
        assert_eq!(clinic.outcomes(std::slice::from_ref(&third)), [Rescreen]);
    }
}

#[test]
fn a_symptom_noted_before_the_diseased_photograph_hides_no_referral() {
    let clinic = Clinic::new();
    clinic.send(&[shot(Left, "")]);
    let notes = StudyNotes { contraindications: vec![Contraindication::VisualSymptoms], absent_eyes: vec![] };
    clinic.store.set_study_notes(1, &notes).unwrap();
    let assessment = clinic.send(&[shot(Right, "sick")]).remove(0).assessment;
    assert_eq!((assessment.outcome, assessment.within_months), (Refer, Some(1)));
}

#[test]
fn a_damaged_file_keeps_its_result() {
    for (pixels, damaged, outcome) in [("sick", "", Refer), ("sick", "cut", Refer), ("close", "", Review)] {
        let clinic = Clinic::new();
        clinic.send(&both(pixels));
        std::fs::write(clinic.store.object(1).unwrap().path, [&[0; 144], damaged.as_bytes()].concat())
            .unwrap();
        assert_eq!(clinic.store.damaged_files(1).unwrap(), 1);
        clinic.store.regrade_study(1).unwrap();
        assert_eq!(clinic.outcomes(&[]), [outcome]);
    }
}

#[test]
fn a_walk_ins_pregnancy_needs_no_clock_and_removes_no_referral() {
    let walk_in = |pregnant| NewWalkIn {
        patient_id: "7".into(),
        patient_name: "A".into(),
        pregnant,
        ..Default::default()
    };
    let stale = |pixels| both(pixels).map(|shot| shot.on("20190301"));
    let clinic = Clinic::new();
    let listed = clinic.store.add_walk_in(&walk_in(true)).unwrap();
    assert_eq!(verdicts(&clinic.send(&stale(""))), [(NotScreened, &[Reason::Pregnant][..])]);
    clinic.store.remove_walk_in(listed.id).unwrap();
    clinic.store.add_walk_in(&walk_in(false)).unwrap();
    assert_eq!(clinic.outcomes(&[]), [Rescreen]);

    for (pixels, outcome) in [("", NotScreened), ("sick", Refer)] {
        let clinic = Clinic::new();
        clinic.send(&stale(pixels));
        clinic.store.add_walk_in(&walk_in(true)).unwrap();
        assert_eq!(verdicts(&clinic.settle()), [(outcome, &[Reason::Pregnant][..])]);
    }
}

#[test]
fn format_1_meets_no_new_word_and_clears_no_borderline_eye() {
    let clinic = Clinic::new();
    assert_eq!(verdicts(&clinic.send(&both("close"))), [(Review, &[Reason::Borderline][..])]);
    let older = |sql: &str| -> String { clinic.index().query_row(sql, [], |row| row.get(0)).unwrap() };
    let image = older("SELECT json_remove(result, '$.v2') FROM objects");
    let study = older(
        "SELECT json_remove(assessment, '$.v2') || json_remove(message, '$.v2') FROM studies, revisions",
    );
    assert!(!image.contains("borderline") && !study.contains("borderline"));
    assert!(!serde_json::from_str::<ImageResult>(&image).unwrap().can_clear());
    let result = clinic.store.object(1).unwrap().result.unwrap();
    assert_eq!((&result.warnings[..], result.model.unwrap().validated), (&[Warning::Borderline][..], true));
}

#[test]
fn a_rebuild_earns_no_all_clear() {
    let (shots, third) = (both(""), shot(Left, "cut"));
    let [listed, lost] = [Clinic::new(), Clinic::new()];
    listed.step(&[&shots[0], &shots[1], &third]);
    lost.receive(&third);
    for clinic in [listed, lost] {
        assert_eq!(clinic.outcomes(&shots), [Review]);
        assert_eq!(verdicts(&clinic.rebuilt(&shots).settle()), [(Review, &[Reason::NotAllArrived][..])]);
    }
}

#[test]
fn a_rebuild_gives_nobody_anothers_pseudonym() {
    let (clinic, bo) = (Clinic::new(), [shot(Right, "b").of_bo()]);
    clinic.send(&both("sick"));
    let pseudonym = clinic.send(&bo).remove(0).patient;
    assert_eq!(clinic.rebuilt(&bo).settle()[0].patient, pseudonym);
}

#[test]
fn a_referral_stays_with_the_person_whose_photograph_it_is() {
    let clinic = Clinic::new();
    let without_id = |shot: Shot| shot.with(|new| new.study.patient_id.clear());
    let shots = both("sick").map(without_id);
    clinic.send(&shots);
    assert_eq!(verdicts(&clinic.send(&[shots[1].of_bo()])), [(Refer, &[Reason::NotOnePerson][..])]);
    assert_eq!(clinic.store.study(1).unwrap().details.patient_name, "Alder^Ana");
    assert_eq!(clinic.outcomes(&both("").map(|shot| shot.in_study("2"))), [Review]);
    assert_eq!(clinic.outcomes(&both("").map(|shot| without_id(shot.in_study("3").of_bo()))), [Rescreen]);
}

#[test]
fn a_referral_between_two_eyes_of_another_study_withholds_its_all_clear() {
    let (clinic, [right, left]) = (Clinic::new(), both(""));
    clinic.send(&[right, shot(Left, "sick").in_study("2")]);
    assert_eq!(clinic.outcomes(&[left]), [Review]);
}

#[test]
fn what_older_firmware_hid_behind_a_symptom_is_referred_again() {
    let clinic = Clinic::new();
    clinic.send(&both("sick"));
    let as_older = "DELETE FROM referrals; UPDATE studies SET outcome = 'not_screened', assessment =
        json_set(json_remove(assessment, '$.decided_by'), '$.outcome', 'not_screened', '$.within_months', NULL)";
    clinic.index().execute_batch(as_older).unwrap();
    clinic.store.record_older_referrals().unwrap();
    assert_eq!(clinic.outcomes(&both("").map(|shot| shot.in_study("2"))), [Refer, Review]);
}

#[test]
fn a_walk_in_is_corrected_in_place_and_expires_by_running_time() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path()).unwrap();
    let typed =
        NewWalkIn { patient_id: " 7 ".into(), patient_name: "Roe, Ann".into(), ..NewWalkIn::default() };
    let first = store.add_walk_in(&typed).unwrap();
    let second = store.add_walk_in(&NewWalkIn { sex: "f".into(), ..typed }).unwrap();
    assert_eq!(second.study_uid, first.study_uid);
    assert_eq!((&*second.patient.patient_name, &*second.patient.sex), ("Roe^Ann", "F"));

    store.pass_running_time(Duration::from_secs(12 * 3600)).unwrap();
    assert_eq!(store.walk_ins().unwrap(), [second]);
    store.pass_running_time(Duration::from_secs(60)).unwrap();
    assert_eq!(store.walk_ins().unwrap(), []);
}
