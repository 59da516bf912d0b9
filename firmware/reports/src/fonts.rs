//! Chooses a font for each letter, from those installed and the built-in DejaVu.
//!
//! A font is read when a letter needs it and dropped with the report: the CJK one is 19 MB.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use rustybuzz::ttf_parser::Face;
use unicode_script::{Script, UnicodeScript};

use crate::font_files::{self, FontFile};

const FOLDERS: [&str; 2] = ["/usr/share/fonts", "/usr/local/share/fonts"];
/// The family that the page is laid out for.
const FAMILY: &str = "notosans";
/// A larger font is not worth reading a second time, in bold.
const LARGEST_BOLD_BYTES: u64 = 4 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Weight {
    Regular,
    Bold,
}

/// A font file, of which the first face is used.
pub struct Font(pub Arc<dyn AsRef<[u8]> + Send + Sync>);

impl Font {
    pub fn face(&self) -> Option<Face<'_>> {
        Face::parse((*self.0).as_ref(), 0).ok()
    }

    pub fn has(&self, letter: char) -> bool {
        self.face().is_some_and(|face| face.glyph_index(letter).is_some())
    }
}

type Choice = Option<Rc<Font>>;

pub struct Fonts {
    installed: Vec<(FontFile, OnceCell<Choice>)>,
    /// For each weight, the places in `installed` from best to worst, and the built-in font.
    regular: (Vec<usize>, Rc<Font>),
    bold: (Vec<usize>, Rc<Font>),
    chosen: RefCell<HashMap<(char, Weight), Choice>>,
}

impl Fonts {
    pub fn new() -> Self {
        Self::in_folders(&FOLDERS.map(Path::new))
    }

    pub fn in_folders(folders: &[&Path]) -> Self {
        let mut files = Vec::new();
        folders.iter().for_each(|folder| font_files::list(folder, 0, &mut files));
        let for_weight = |weight, built_in: &'static [u8]| {
            let mut order: Vec<_> = (0..files.len()).collect();
            order.sort_by_cached_key(|&place| (drawbacks(&files[place], weight), &files[place].path));
            (order, Rc::new(Font(Arc::new(built_in))))
        };
        Self {
            regular: for_weight(Weight::Regular, dejavu::sans::regular()),
            bold: for_weight(Weight::Bold, dejavu::sans::bold()),
            installed: files.into_iter().map(|file| (file, OnceCell::new())).collect(),
            chosen: RefCell::default(),
        }
    }

    /// The best font that has the letter, if any has.
    pub fn find(&self, letter: char, weight: Weight) -> Choice {
        self.chosen
            .borrow_mut()
            .entry((letter, weight))
            .or_insert_with(|| self.choose(letter, weight))
            .clone()
    }

    /// A font named for the letter's script comes first, since others may have a few of its letters
    /// and none of its rules.
    fn choose(&self, letter: char, weight: Weight) -> Choice {
        let (order, built_in) = if weight == Weight::Bold { &self.bold } else { &self.regular };
        let first_named = |is_wanted: &dyn Fn(&str) -> bool| {
            let files = order.iter().map(|&place| &self.installed[place]);
            files.filter(|(file, _)| is_wanted(&file.name) && file.has(letter)).find_map(|(file, font)| {
                let read = || std::fs::read(&file.path).ok().map(|bytes| Rc::new(Font(Arc::new(bytes))));
                font.get_or_init(|| read().filter(|font| font.face().is_some())).clone()
            })
        };
        let script = letter.script().full_name().to_lowercase().replace('_', "");
        let is_in_family =
            matches!(letter.script(), Script::Latin | Script::Greek | Script::Cyrillic | Script::Common);
        first_named(&|name| !is_in_family && name.contains(&script))
            .or_else(|| first_named(&|name| matches!(name.strip_prefix(FAMILY), Some("-regular" | "-bold"))))
            .or_else(|| built_in.has(letter).then(|| built_in.clone()))
            .or_else(|| first_named(&|_| true))
    }
}

/// What speaks against a file, weightiest first, as far as its name tells.
fn drawbacks(file: &FontFile, weight: Weight) -> impl Ord {
    let says = |words: &[&str]| words.iter().any(|word| file.name.contains(word));
    let wants_bold = weight == Weight::Bold && file.bytes <= LARGEST_BOLD_BYTES;
    (
        says(&[
            "italic",
            "oblique",
            "mono",
            "condensed",
            "light",
            "thin",
            "black",
            "medium",
            "semi",
            "extra",
        ]),
        !file.name.starts_with(FAMILY),
        says(&["bold"]) != wants_bold,
        says(&["bold"]),
        !says(&["sans"]),
        file.name.len(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_font_is_found_under_any_name_and_a_damaged_one_is_passed_over() {
        // Of the DejaVu fonts, only the serif has this letter.
        let (serif, letter) = (dejavu::serif::regular(), '\u{1D434}');
        let folder = tempfile::tempdir().unwrap();
        let find = || Fonts::in_folders(&[folder.path()]).find(letter, Weight::Bold);
        std::fs::write(folder.path().join("a.ttf"), &serif[..serif.len() / 2]).unwrap();
        std::fs::write(folder.path().join("b.otf"), "not a font").unwrap();
        assert!(find().is_none());
        std::fs::create_dir(folder.path().join("ours")).unwrap();
        std::fs::write(folder.path().join("ours/Clinic.TTF"), serif).unwrap();
        assert!((*find().unwrap().0).as_ref() == serif);
    }
}
