//! The languages of one box: the built-in ones, and the PO files in a programme's folder.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use crate::{Language, LanguageError, Translation};

/// Some ten times a whole translation. It bounds what a load keeps.
const LARGEST_MIB: u64 = 1;

/// The languages on offer. The default is the built-in four.
#[derive(Clone, Debug)]
pub struct Languages(Vec<Language>);

impl Default for Languages {
    fn default() -> Self {
        Self(Language::ALL.into())
    }
}

impl Languages {
    /// The built-in languages, corrected and added to by each `CODE.po` in `folder`, which need not exist.
    /// A bad file is named among the errors, and keeps no other out.
    ///
    /// A file's entries are never freed, because [`Text::of`](crate::Text::of) lends them for good.
    /// To read a folder again and again, use [`reload`](Self::reload).
    pub fn load(folder: &Path) -> (Self, Vec<LanguageError>) {
        Self::default().reload(folder)
    }

    /// As [`load`](Self::load), but a file that has not changed since `self` was loaded takes no more memory.
    pub fn reload(&self, folder: &Path) -> (Self, Vec<LanguageError>) {
        let (mut languages, mut errors) = (Self::default(), Vec::new());
        let files = po_files(folder).unwrap_or_else(|cause| {
            if cause.kind() != ErrorKind::NotFound {
                errors.push(fundusgate_text::Error::Unreadable { path: folder.into(), cause }.into());
            }
            Vec::new()
        });
        for (path, name) in files {
            match language_tag(&name) {
                None => errors.push(LanguageError::Misnamed(path)),
                Some(code) if matches!(languages.find(&code), Some(Language::Loaded(_))) => {
                    errors.push(LanguageError::Repeated(path));
                }
                Some(code) => match read(&path, &code, &mut errors) {
                    Ok(translation) => languages.put(self.keep(translation)),
                    Err(error) => errors.push(error),
                },
            }
        }
        (languages, errors)
    }

    /// The built-in languages, then the added ones by code.
    pub fn all(&self) -> &[Language] {
        &self.0
    }

    /// The language with this code, in either case and with `-` or `_`.
    pub fn find(&self, code: &str) -> Option<Language> {
        let code = code.replace('_', "-");
        self.0.iter().copied().find(|language| language.code().eq_ignore_ascii_case(&code))
    }

    fn keep(&self, translation: Translation) -> Language {
        match self.find(&translation.code) {
            Some(same @ Language::Loaded(kept)) if *kept == translation => same,
            _ => Language::Loaded(Box::leak(Box::new(translation))),
        }
    }

    fn put(&mut self, language: Language) {
        match self.0.iter_mut().find(|known| **known == language) {
            Some(built_in) => *built_in = language,
            None => self.0.push(language),
        }
    }
}

/// Each with its name in lower case, less the ending. Notepad adds `.txt`, and macOS leaves `._` files.
fn po_files(folder: &Path) -> io::Result<Vec<(PathBuf, String)>> {
    let named = |path: PathBuf| {
        let name = path.file_name()?.to_string_lossy().to_lowercase();
        let name = name.trim_end_matches(".txt").strip_suffix(".po")?.to_owned();
        (path.is_file() && !name.starts_with('.')).then_some((path, name))
    };
    let mut files: Vec<_> = folder.read_dir()?.flatten().filter_map(|entry| named(entry.path())).collect();
    files.sort_by(|one, other| (&one.1, &one.0).cmp(&(&other.1, &other.0)));
    Ok(files)
}

/// `pt_br` as `pt-BR`, and `sr-latn` as `sr-Latn`.
fn language_tag(name: &str) -> Option<String> {
    let mut parts = name.split(['-', '_']);
    let is_language =
        |part: &&str| matches!(part.len(), 2..=3) && part.bytes().all(|b| b.is_ascii_lowercase());
    let mut tag = parts.next().filter(is_language)?.to_owned();
    for part in parts {
        let capitals = match part.len() {
            _ if !part.bytes().all(|byte| byte.is_ascii_alphanumeric()) => return None,
            2 => 2,
            4 => 1,
            3 | 5..=8 => 0,
            _ => return None,
        };
        tag = format!("{tag}-{}{}", part[..capitals].to_uppercase(), &part[capitals..]);
    }
    Some(tag)
}

/// The entries that are left out go to `errors`.
fn read(path: &Path, code: &str, errors: &mut Vec<LanguageError>) -> Result<Translation, LanguageError> {
    if path.metadata().is_ok_and(|file| file.len() > LARGEST_MIB << 20) {
        return Err(fundusgate_text::Error::TooLarge { path: path.into(), largest_mib: LARGEST_MIB }.into());
    }
    let (translation, wrong_blanks) = Translation::parse(code, &fundusgate_text::read(path)?)
        .map_err(|(line, mistake)| LanguageError::Malformed { path: path.into(), line, mistake })?;
    errors
        .extend(wrong_blanks.into_iter().map(|line| LanguageError::WrongBlanks { path: path.into(), line }));
    if translation.is_empty() && Language::from_code(code).is_none() {
        return Err(LanguageError::Empty(path.into()));
    }
    Ok(translation)
}
