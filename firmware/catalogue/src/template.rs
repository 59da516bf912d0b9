//! Tests that hold `po/fundusgate.pot` and the built-in languages to the source.
//!
//! With `UPDATE_TEMPLATE=1`, the template is rewritten instead.

use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{TokenStream, TokenTree};

use crate::{Language, Translation, blanks, po};

const HEADER: &str = r#"# Everything that fundusgate's page and reports say. docs/languages.md says how to translate it.
# Keep each {} blank. For another order, write {0} for the first, {1} for the second, and so on.
msgid ""
msgstr ""
"Project-Id-Version: fundusgate\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=UTF-8\n"
"Content-Transfer-Encoding: 8bit\n"
"X-Language-Name: \n"
"X-Model-Translated: \n"
"#;

/// An entry's `msgctxt` and `msgid` lines, and its comments.
type Message = (String, String);

fn in_crate(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn template() -> String {
    let mut messages = Vec::new();
    scan(&in_crate("src"), &mut messages);
    let entries = messages.iter().map(|(key, comments)| format!("\n{comments}{key}msgstr \"\"\n"));
    entries.fold(HEADER.into(), |template, entry| template + &entry)
}

fn scan(path: &Path, messages: &mut Vec<Message>) {
    if path.is_dir() {
        let mut files: Vec<_> = path.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
        files.sort();
        files.iter().for_each(|file| scan(file, messages));
    } else if path.extension().is_some_and(|extension| extension == "rs") {
        let module = path.file_stem().unwrap().to_string_lossy();
        find_macros(fs::read_to_string(path).unwrap().parse().unwrap(), &module, messages);
    }
}

fn find_macros(source: TokenStream, module: &str, messages: &mut Vec<Message>) {
    let tokens = Vec::from_iter(source);
    for (index, token) in tokens.iter().enumerate() {
        let TokenTree::Group(group) = token else { continue };
        let before: String = tokens[index.saturating_sub(2)..index].iter().map(ToString::to_string).collect();
        match (&*before, &*Vec::from_iter(group.stream())) {
            ("texts!", entries) => add_entries(entries, module, messages),
            ("worded!", [name, TokenTree::Group(entries)]) => {
                add_entries(&Vec::from_iter(entries.stream()), &name.to_string(), messages);
            }
            _ => find_macros(group.stream(), module, messages),
        }
    }
}

fn add_entries(tokens: &[TokenTree], owner: &str, messages: &mut Vec<Message>) {
    for entry in tokens.split(|token| token.to_string() == ";").filter(|entry| !entry.is_empty()) {
        let name = entry.iter().find(|token| matches!(token, TokenTree::Ident(_))).unwrap();
        let mut comments = String::new();
        let mut key = String::new();
        for token in entry {
            match token {
                TokenTree::Group(doc) => {
                    let quoted = doc.stream().into_iter().last().unwrap().to_string();
                    comments += &format!("#. {}\n", quoted[1..quoted.len() - 1].trim().replace('\\', ""));
                }
                TokenTree::Literal(english) if key.is_empty() => {
                    key = format!("msgid {}\n", one_line(english))
                }
                TokenTree::Literal(context) => key = format!("msgctxt {context}\n{key}"),
                _ => {}
            }
        }
        comments += &format!("#. {owner}::{name}\n");
        match messages.iter_mut().find(|(known, _)| *known == key) {
            Some((_, earlier)) => *earlier += &comments,
            None => messages.push((key, comments)),
        }
    }
}

/// A Rust string is a PO string, once its continued lines are joined.
fn one_line(literal: &impl ToString) -> String {
    literal.to_string().split("\\\n").map(str::trim_start).collect()
}

#[test]
fn the_template_is_in_step_with_the_source() {
    let (path, template) = (in_crate("po/fundusgate.pot"), template());
    if std::env::var_os("UPDATE_TEMPLATE").is_some() {
        fs::write(&path, &template).unwrap();
    }
    assert!(template.contains("#. page::TODAY\nmsgid \"Today\"\nmsgstr \"\"\n"));
    assert!(template.contains("#. ReferralState::Open\nmsgctxt \"referral\"\nmsgid \"Open\"\n"));
    assert!(fs::read_to_string(path).unwrap() == template, "run this test with UPDATE_TEMPLATE=1");
}

#[test]
fn each_built_in_language_has_every_entry_with_its_blanks() {
    let wanted = po::parse(&template()).unwrap().split_off(1);
    for entry in &wanted {
        assert!(blanks::agree(&entry.english, &entry.english), "a blank is {{}}: {}", entry.english);
    }
    for language in &Language::ALL[1..] {
        let file = format!("po/{}.po", language.code());
        let text = fs::read_to_string(in_crate(&file)).unwrap();
        let (_, wrong_blanks) = Translation::parse(language.code(), &text).unwrap();
        assert!(wrong_blanks.is_empty(), "{file} has wrong blanks on lines {wrong_blanks:?}");
        let missing =
            wanted.iter().filter(|entry| language.translate(&entry.context, &entry.english).is_none());
        let missing: Vec<_> = missing.map(|entry| &entry.english).collect();
        assert!(missing.is_empty(), "{file} lacks {missing:#?}");
        assert!(language.notice().is_some(), "{file} must say that it is model-translated");
    }
}
