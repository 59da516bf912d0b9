//! Debian's Noto fonts where they are installed, and DejaVu, built in, where they are not.
//!
//! A font is read when a letter needs it and dropped with the page: the CJK one is 19 MB.

use std::cell::OnceCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use rustybuzz::ttf_parser::Face;

const FOLDER: &str = "/usr/share/fonts";

#[derive(Clone, Copy, PartialEq, Eq)]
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

/// Each file, and the weight that it is kept for. Other scripts are regular even in bold text.
const INSTALLED: [(&str, Option<Weight>); 6] = [
    ("truetype/noto/NotoSans-Regular.ttf", Some(Weight::Regular)),
    ("truetype/noto/NotoSans-Bold.ttf", Some(Weight::Bold)),
    ("truetype/noto/NotoSansArabic-Regular.ttf", None),
    ("truetype/noto/NotoSansHebrew-Regular.ttf", None),
    ("truetype/noto/NotoSansThai-Regular.ttf", None),
    ("opentype/noto/NotoSansCJK-Regular.ttc", None),
];

pub struct Fonts {
    installed: [OnceCell<Option<Rc<Font>>>; INSTALLED.len()],
    regular: Rc<Font>,
    bold: Rc<Font>,
}

impl Fonts {
    pub fn new() -> Self {
        let built_in = |bytes: &'static [u8]| Rc::new(Font(Arc::new(bytes)));
        Self {
            installed: Default::default(),
            regular: built_in(dejavu::sans::regular()),
            bold: built_in(dejavu::sans::bold()),
        }
    }

    #[cfg(test)]
    pub fn built_in_only() -> Self {
        Self { installed: std::array::from_fn(|_| None.into()), ..Self::new() }
    }

    /// The first font that has the letter, if any has.
    pub fn find(&self, letter: char, weight: Weight) -> Option<Rc<Font>> {
        let load = |file| {
            std::fs::read(Path::new(FOLDER).join(file)).ok().map(|bytes| Rc::new(Font(Arc::new(bytes))))
        };
        let suited = INSTALLED
            .iter()
            .zip(&self.installed)
            .filter(|((_, only), _)| only.is_none_or(|only| only == weight));
        let installed = suited.filter_map(|((file, _), font)| font.get_or_init(|| load(file)).as_ref());
        let built_in = if weight == Weight::Bold { &self.bold } else { &self.regular };
        installed.chain([built_in]).find(|font| font.has(letter)).cloned()
    }
}
