//! The built-in languages, and the files that a programme drops in.

use std::fs;

use fundusgate_catalogue::{Language, LanguageError, Languages, Worded, common, page};
use fundusgate_screening::{DecidedBy, ReferralState};
use tempfile::TempDir;

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = tempfile::tempdir().expect("a folder");
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).expect("a file"));
    folder
}

fn load(files: &[(&str, &[u8])]) -> (Languages, Vec<String>) {
    let folder = folder(files);
    let (languages, errors) = Languages::load(folder.path());
    let told =
        |error: &LanguageError| error.to_string().replace(&format!("{}/", folder.path().display()), "");
    (languages, errors.iter().map(told).collect())
}

fn codes(languages: &Languages) -> Vec<&str> {
    languages.all().iter().map(|language| language.code()).collect()
}

#[test]
fn four_languages_are_built_in() {
    let (languages, errors) = Languages::load("no such folder".as_ref());
    assert!(errors.is_empty());
    let today: Vec<_> = languages.all().iter().map(|&language| page::TODAY.of(language)).collect();
    assert_eq!(today, ["Today", "Hoy", "Aujourd'hui", "आज"]);
    assert_eq!(page::DELIVERED_OF.fill(Language::Hindi, &[&2, &5]), "5 में से 2 फ़ाइलें पहुँच गईं");
    assert_eq!(ReferralState::Open.words(Language::Spanish), "Abierta");
    assert_eq!(DecidedBy::Clinician.words(Language::French), "Clinicien");
    assert_eq!(Language::English.notice(), None);
    assert!(Language::Spanish.notice().unwrap().contains("modelo de lenguaje"));
    assert_eq!(serde_json::to_string(&Language::ALL).unwrap(), r#"["en","es","fr","hi"]"#);
    assert_eq!(serde_json::from_str::<Language>(r#""es""#).unwrap(), Language::Spanish);
    assert!(serde_json::from_str::<Language>(r#""xx""#).is_err());
}

#[test]
fn a_correction_falls_back_on_the_built_in_translation() {
    let file = r#"msgid "Today"
msgstr "Este día"
#, fuzzy
msgid "Search"
msgstr "Quizá"
msgid "{} days"
msgstr "días"
msgid "Save"
msgstr ""
msgid "Open"
msgstr "Abrir"
"#;
    let (languages, errors) = load(&[("es.po", file.as_bytes())]);
    let spanish = languages.find("ES").unwrap();
    assert_eq!(codes(&languages), ["en", "es", "fr", "hi"]);
    assert_eq!(
        [page::TODAY, page::SEARCH, page::DAYS, page::SAVE, ReferralState::Open.text()]
            .map(|text| text.of(spanish)),
        ["Este día", "Buscar", "{} días", "Guardar", "Abierta"]
    );
    assert_eq!((spanish.own_name(), spanish.notice()), ("Español", Language::Spanish.notice()));
    assert_eq!(page::TODAY.of(Language::Spanish), "Hoy");
    assert!(
        matches!(&errors[..], [only] if only.starts_with("es.po: line 7: the translation needs each {}"))
    );
}

#[test]
fn the_header_gives_the_name_and_the_notice_and_the_letters_the_direction() {
    let arabic = "msgid \"\"\nmsgstr \"X-Language-Name: العربية\\nX-Model-Translated: Yes\\n\"\n\
                  msgid \"Today\"\nmsgstr \u{200f}\"اليوم\"\u{200f}\n";
    let reviewed = b"msgid \"\"\nmsgstr \"X-Model-Translated: no\\n\"\n";
    let (languages, errors) = load(&[("ar.po", arabic.as_bytes()), ("fr.po", reviewed)]);
    assert_eq!(errors, [""; 0]);
    let [arabic, french] = ["ar", "fr"].map(|code| languages.find(code).unwrap());
    assert_eq!(
        (arabic.own_name(), page::TODAY.of(arabic), page::SAVE.of(arabic)),
        ("العربية", "اليوم", "Save")
    );
    assert_eq!((arabic.is_right_to_left(), french.is_right_to_left()), (true, false));
    assert_eq!(
        (arabic.notice(), french.notice()),
        (Some(common::MODEL_TRANSLATED.of(Language::English)), None)
    );
}

#[test]
fn files_work_as_people_save_them() {
    let text = "\u{feff}msgid \"Today\"\r\nmsgstr \"Hoje é\"\r\n";
    let utf16: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let (languages, errors) = load(&[
        ("PT_br.PO.txt", &utf16),
        ("pt.po", b"msgid \"Today\"\rmsgstr \x93Hoje \xe9\x94"),
        ("es-MX.po", text.as_bytes()),
        ("._pt.po", b"\0\x05\x16\x07"),
        ("pt.mo", b"\xde\x12\x04\x95"),
    ]);
    assert_eq!(errors, [""; 0]);
    assert_eq!(codes(&languages)[4..], ["es-MX", "pt", "pt-BR"]);
    assert!(languages.all()[4..].iter().all(|&language| page::TODAY.of(language) == "Hoje é"));
    assert_eq!(page::SAVE.of(languages.find("es_mx").unwrap()), "Guardar");
    assert_eq!(languages.find("pt").unwrap().notice(), None);
}

#[test]
fn a_bad_file_is_named_and_keeps_no_other_out() {
    let good = b"msgid \"Today\"\nmsgstr \"Leo\"\n";
    let (languages, errors) = load(&[
        ("de.po", include_bytes!("../po/fundusgate.pot")),
        ("fr.po", b"msgid \"Today\"\nmsgstr \"Ce jour\"\n\nmsgid \"Save\nmsgstr \"x\"\n"),
        ("it.po", &vec![b'\n'; 2 << 20]),
        ("ru.po", b"msgid \"Today\"\nmsgstr \"\xd1\xe5\xe3\xee\xe4\xed\xff\"\n"),
        ("sw.po", good),
        ("sw.po.txt", good),
        ("Swahili.po", good),
    ]);
    assert_eq!(codes(&languages), ["en", "es", "fr", "hi", "sw"]);
    assert_eq!(page::TODAY.of(languages.find("fr").unwrap()), "Aujourd'hui");
    let starts = [
        "de.po is not used: it has no finished translation",
        "fr.po: line 4: text goes between two quotes",
        "it.po is over 1 MiB",
        "ru.po: line 2: the encoding is unknown",
        "sw.po.txt is not used: another file",
        "Swahili.po is not used: name it by its language's code",
    ];
    assert_eq!(errors.len(), starts.len(), "{errors:?}");
    errors.iter().zip(starts).for_each(|(error, start)| assert!(error.starts_with(start), "{error}"));
}

#[test]
fn a_reload_keeps_an_unchanged_file_and_sees_a_changed_one() {
    let folder = folder(&[("sw.po", b"msgid \"Today\"\nmsgstr \"Leo\"\n")]);
    let today = |languages: &Languages| page::TODAY.of(languages.find("sw").unwrap());
    let (first, _) = Languages::load(folder.path());
    assert!(std::ptr::eq(today(&first), today(&first.reload(folder.path()).0)));
    fs::write(folder.path().join("sw.po"), "msgid \"Today\"\nmsgstr \"Leo hii\"\n").unwrap();
    assert_eq!((today(&first), today(&first.reload(folder.path()).0)), ("Leo", "Leo hii"));
}
