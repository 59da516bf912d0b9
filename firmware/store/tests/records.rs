//! The records outlast the index, their own database and its backup.

use std::fs;
use std::path::{Path, PathBuf};

use fundusgate_screening::{Eye, ImageResult, Reason, StudyNotes};
use fundusgate_store::*;
use tempfile::TempDir;

const INDEX: &str = "index.sqlite";
const RECORDS: &str = "records.sqlite";
const BACKUP: &str = "records-backup.sqlite";

fn account(name: &str) -> Account {
    Account { name: name.into(), role: Role::Engineer, password_hash: format!("hash of {name}") }
}

fn names(store: &Store) -> Vec<String> {
    store.accounts().expect("accounts").into_iter().map(|account| account.name).collect()
}

fn image_of(patient: &str) -> NewObject {
    let study =
        StudyDetails { study_uid: "1.2".into(), patient_id: patient.into(), ..StudyDetails::default() };
    NewObject { study, sop_instance_uid: patient.into(), ..NewObject::default() }
}

fn add(store: &Store, patient: &str, contents: &str) -> Object {
    add_as(store, &image_of(patient), contents)
}

fn add_as(store: &Store, image: &NewObject, contents: &str) -> Object {
    let mut incoming = store.begin_object(&[0; 144]).expect("a file");
    incoming.write(contents.as_bytes()).expect("a write");
    let (Added::New(id) | Added::Duplicate(id) | Added::Conflict(id)) =
        store.add_object(incoming, image).expect("an object");
    store.object(id).expect("the object")
}

fn index(directory: &Path) -> rusqlite::Connection {
    rusqlite::Connection::open(directory.join(INDEX)).expect("the index")
}

/// Has the account ana, and once had bo.
fn used_store() -> TempDir {
    let folder = TempDir::new().expect("a folder");
    let store = Store::open(folder.path()).expect("a store");
    for name in ["ana", "bo"] {
        store.add_account(&account(name)).expect("an account");
    }
    store.remove_account("bo").expect("a removal");
    assert_eq!(store.take_records_damage(), None);
    folder
}

fn remove(path: PathBuf) {
    fs::remove_file(path).expect("a file");
}

fn change(path: PathBuf, how: impl Fn(&mut Vec<u8>)) {
    let mut bytes = fs::read(&path).expect("a file");
    how(&mut bytes);
    fs::write(path, bytes).expect("a write");
}

const HARMS: [fn(PathBuf); 5] = [
    remove,
    |path| change(path, Vec::clear),
    |path| change(path, |bytes| bytes[..100].fill(0xFF)),
    |path| change(path, |bytes| bytes[4096..].fill(0xFF)),
    |path| change(path, |bytes| bytes.truncate(5000)),
];

fn flip_a_bit(path: PathBuf) {
    change(path, |bytes| {
        let at = bytes.windows(11).position(|window| window == b"hash of ana").expect("the hash");
        bytes[at] ^= 1;
    });
}

#[test]
fn any_one_of_the_three_copies_restores_the_others() {
    for (number, harm) in HARMS.into_iter().enumerate() {
        for spared in [INDEX, RECORDS, BACKUP] {
            let folder = used_store();
            let others = [INDEX, RECORDS, BACKUP].into_iter().filter(|name| *name != spared);
            others.for_each(|name| harm(folder.path().join(name)));
            let store = Store::open_or_recover(folder.path()).unwrap();
            assert_eq!(names(&store), ["ana"], "harm {number}, sparing {spared}");
            assert_eq!(
                store.take_records_damage(),
                Some(RecordsDamage::Mended),
                "harm {number}, sparing {spared}"
            );
            drop(store);

            // Whichever file was harmed is now enough by itself.
            [INDEX, if spared == RECORDS { RECORDS } else { BACKUP }]
                .map(|name| folder.path().join(name))
                .into_iter()
                .for_each(remove);
            assert_eq!(names(&Store::open(folder.path()).unwrap()), ["ana"]);
        }
    }
}

#[test]
fn one_changed_bit_is_found_and_never_restored() {
    let folder = used_store();
    flip_a_bit(folder.path().join(BACKUP));
    let store = Store::open(folder.path()).unwrap();
    store.verify_records().unwrap();
    assert_eq!(store.take_records_damage(), Some(RecordsDamage::Mended));
    drop(store);

    for name in [RECORDS, BACKUP] {
        flip_a_bit(folder.path().join(name));
        remove(folder.path().join(INDEX));
        assert!(Store::open(folder.path()).unwrap().accounts().unwrap() == [account("ana")]);
    }
}

#[test]
fn the_loss_of_all_three_is_reported_and_images_are_still_taken() {
    let folder = used_store();
    [INDEX, RECORDS, BACKUP].map(|name| folder.path().join(name)).into_iter().for_each(HARMS[2]);
    let store = Store::open_or_recover(folder.path()).unwrap();
    assert_eq!(store.take_records_damage(), Some(RecordsDamage::Lost));
    assert!(names(&store).is_empty() && store.is_intact(&add(&store, "a", "a")).unwrap());
}

#[test]
fn records_wait_in_the_index_while_their_files_cannot_be_written() {
    let folder = used_store();
    let files = [RECORDS, BACKUP].map(|name| folder.path().join(name));
    for file in &files {
        fs::rename(file, file.with_extension("away")).unwrap();
        fs::create_dir(file).unwrap();
    }
    let store = Store::open(folder.path()).unwrap();
    assert!(store.add_account(&account("cy")).unwrap() && store.save_records().is_err());
    for file in &files {
        fs::remove_dir(file).unwrap();
        fs::rename(file.with_extension("away"), file).unwrap();
    }
    store.save_records().unwrap();
    drop(store);
    remove(folder.path().join(INDEX));
    assert_eq!(names(&Store::open(folder.path()).unwrap()), ["ana", "cy"]);
}

#[test]
fn a_stale_index_or_backup_undoes_nothing() {
    for stale in [INDEX, RECORDS, BACKUP] {
        let folder = used_store();
        let earlier = fs::read(folder.path().join(stale)).unwrap();
        let store = Store::open(folder.path()).unwrap();
        store.add_account(&account("cy")).unwrap();
        store.remove_account("ana").unwrap();
        drop(store);
        fs::write(folder.path().join(stale), earlier).unwrap();
        let store = Store::open(folder.path()).unwrap();
        assert_eq!(names(&store), ["cy"], "{stale}");
        assert_eq!(store.files_to_adopt().unwrap().is_some(), stale == INDEX);
    }
}

#[test]
fn a_change_that_was_cut_off_before_it_was_saved_is_saved_at_the_next_start() {
    let folder = used_store();
    index(folder.path()).execute("UPDATE accounts SET name = 'di'", []).unwrap();
    drop(Store::open(folder.path()).unwrap());
    remove(folder.path().join(INDEX));
    assert_eq!(names(&Store::open(folder.path()).unwrap()), ["di"]);
}

#[test]
fn corrections_and_audit_entries_find_their_study_under_other_row_ids() {
    let folder = TempDir::new().unwrap();
    let store = Store::open(folder.path()).unwrap();
    let [a, b, c] = ["a", "b", "c"].map(|patient| add(&store, patient, patient));
    let notes = StudyNotes { absent_eyes: vec![Eye::Right], ..StudyNotes::default() };
    store.set_study_notes(a.study_id, &notes).unwrap();
    store.correct_eye(a.id, Eye::Left).unwrap();
    store.audit(&AuditEntry { study: Some(a.study_id), ..AuditEntry::default() }).unwrap();
    index(folder.path()).execute("UPDATE studies SET revision = 10 + id", []).unwrap();
    store.save_records().unwrap();
    drop(store);
    [folder.path().join(INDEX), c.path].into_iter().for_each(remove);

    let store = Store::open_or_recover(folder.path()).unwrap();
    assert!(store.adopt(&b.path, &image_of("b")).unwrap() && store.adopt(&a.path, &image_of("a")).unwrap());
    add(&store, "c", "a later image");
    let studies = store.studies_with_uid("1.2").unwrap();
    let found: Vec<_> = studies.iter().map(|study| (study.revision, study.notes == notes)).collect();
    assert_eq!(found, [(12, false), (11, true), (13, false)]);
    let corrected = "SELECT group_concat(sha256) FROM objects WHERE corrected_eye = 'left'";
    assert_eq!(index(folder.path()).query_row(corrected, [], |row| row.get(0)), Ok(a.sha256));
    assert_eq!(studies[1].first_received_at.max(a.received_at), a.received_at);
    assert_eq!(store.audit_records(i64::MAX, 9).unwrap()[0].entry.study, Some(studies[1].id));
}

#[test]
fn notes_do_not_pass_to_another_person_under_the_same_uids() {
    let folder = TempDir::new().unwrap();
    let mut images = [image_of("a"), image_of("a")];
    images[0].study.patient_name = "Alder^Ana".into();
    images[1].study.patient_name = "Birch^Bo".into();
    let grade = |store: &Store| {
        while let Some(GradingJob { object, .. }) = store.start_grading().unwrap() {
            let eye = if object.size == 1 { Eye::Left } else { Eye::Right };
            let result =
                ImageResult { eye, ..ImageResult::not_graded(&object.facts, vec![Reason::Undecodable]) };
            store.record_result(object.id, result, None).unwrap();
            store.finish_grading(&object, &[]).unwrap();
        }
        store.studies_with_uid("1.2").unwrap()
    };
    let store = Store::open(folder.path()).unwrap();
    let paths =
        [(&images[0], "a"), (&images[1], "bb")].map(|(image, contents)| add_as(&store, image, contents).path);
    let notes = StudyNotes { absent_eyes: vec![Eye::Left], ..StudyNotes::default() };
    store.set_study_notes(grade(&store)[1].id, &notes).unwrap();
    drop(store);
    remove(folder.path().join(INDEX));

    let store = Store::open_or_recover(folder.path()).unwrap();
    assert!(paths.iter().zip(&images).all(|(path, image)| store.adopt(path, image).unwrap()));
    assert_eq!(
        Vec::from_iter(grade(&store).into_iter().map(|study| study.notes)),
        [StudyNotes::default(), notes]
    );
}

#[test]
fn a_full_log_drops_only_the_oldest_entry_of_the_same_origin() {
    let directory = tempfile::tempdir().unwrap();
    let store = Store::open(directory.path()).unwrap();
    let fill = "WITH RECURSIVE n(i) AS (VALUES (1) UNION ALL SELECT i + 1 FROM n WHERE i < ?)
        INSERT INTO audit_log SELECT NULL, ?2 || i, 0, '', '', ?2, '', NULL, NULL FROM n";
    for (count, action) in [(2, "signed_in"), (50_000, "dicom_find")] {
        index(directory.path()).execute(fill, (count, action)).unwrap();
    }
    let query = AuditEntry { action: "dicom_find".into(), detail: "é".repeat(999), ..AuditEntry::default() };
    store.audit(&query).unwrap();
    assert_eq!(Vec::from_iter(store.audit_records(5, 9).unwrap().iter().map(|record| record.id)), [4, 2, 1]);
    assert_eq!(store.audit_records(i64::MAX, 1).unwrap()[0].entry.detail, "é".repeat(300));
}
