//! From a string to lines of placed glyphs, in any mix of scripts and directions.

use std::fmt::Display;
use std::ops::Range;
use std::rc::Rc;

use rustybuzz::{Direction, UnicodeBuffer};
use unicode_bidi::{BidiClass, Level, ParagraphBidiInfo, bidi_class};
use unicode_script::{Script, UnicodeScript};

use crate::fonts::{Font, Fonts, Weight};

/// More than fits anywhere on the page.
const MAX_LETTERS: usize = 1000;
const ELLIPSIS: char = '…';

/// Lengths are in ems.
pub struct Glyph {
    pub id: u16,
    pub advance: f32,
    pub offset: (f32, f32),
    /// The part of the run's text that it stands for.
    pub letters: Range<usize>,
}

/// Text in one font, script and direction. Its glyphs go from left to right.
pub struct Run {
    pub font: Rc<Font>,
    pub text: String,
    pub glyphs: Vec<Glyph>,
    /// Where its text starts in the paragraph.
    start: usize,
}

impl Run {
    pub fn width(&self) -> f32 {
        self.glyphs.iter().map(|glyph| glyph.advance).sum()
    }
}

/// A name, number or date that keeps its own direction inside a sentence.
pub fn isolated(value: impl Display) -> String {
    format!("\u{2068}{}\u{2069}", value.to_string().replace(is_isolate, ""))
}

fn is_isolate(letter: char) -> bool {
    matches!(letter, '\u{2066}'..='\u{2069}')
}

/// It guides line breaks or direction, and is not drawn.
fn is_unseen(letter: char) -> bool {
    is_isolate(letter)
        || matches!(letter, '\u{61C}' | '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{2060}' | '\u{FEFF}')
}

/// It changes the shapes of its neighbours, so it must stay in their run.
fn is_joiner(letter: char) -> bool {
    matches!(letter, '\u{200C}' | '\u{200D}' | '\u{FE00}'..='\u{FE0F}' | '\u{E0100}'..='\u{E01EF}')
}

/// Sets text in one weight.
#[derive(Clone, Copy)]
pub struct Typesetter<'a> {
    pub fonts: &'a Fonts,
    pub weight: Weight,
    /// The page runs from right to left.
    pub right_to_left: bool,
}

impl Typesetter<'_> {
    /// Breaks text into at most `most` lines of `width` ems, each a list of runs from left to right.
    pub fn lines(self, text: &str, width: f32, most: usize) -> Vec<Vec<Run>> {
        let mut text = self.printable(text);
        let clusters = self.clusters(&text);
        let mut lines = break_lines(&text, &clusters, width);
        if lines.len() > most {
            lines.truncate(most);
            let Some(last) = lines.last_mut() else { return Vec::new() };
            // An ellipsis is at most one em wide.
            text.truncate(fitting_end(&clusters, last.start, width - 1.0).unwrap_or(text.len()));
            text.push(ELLIPSIS);
            last.end = text.len();
        }
        let directions = self.directions(&text);
        lines.into_iter().map(|line| self.shape(&directions, line)).collect()
    }

    fn printable(self, text: &str) -> String {
        let printable = |letter: char| match letter {
            '\u{A0}' | '\u{202F}' => '\u{A0}',
            _ if letter.is_control() || letter.is_whitespace() => ' ',
            _ if is_unseen(letter) || is_joiner(letter) => letter,
            _ if self.fonts.find(letter, self.weight).is_none() => '?',
            _ => letter,
        };
        // An override would let a value reverse what stands around it.
        let letters =
            text.trim().chars().filter(|letter| !matches!(letter, '\u{AD}' | '\u{202A}'..='\u{202E}'));
        letters.take(MAX_LETTERS).map(printable).collect()
    }

    /// What a right-to-left language has left in English still runs from left to right.
    fn directions(self, text: &str) -> ParagraphBidiInfo<'_> {
        let has_own_letters =
            text.chars().any(|letter| matches!(bidi_class(letter), BidiClass::R | BidiClass::AL));
        let level = if self.right_to_left && has_own_letters { Level::rtl() } else { Level::ltr() };
        ParagraphBidiInfo::new(text, Some(level))
    }

    /// Where each group of letters that is drawn as one starts, and its width, in order.
    fn clusters(self, text: &str) -> Vec<(usize, f32)> {
        let mut clusters = std::collections::BTreeMap::new();
        for run in self.shape(&self.directions(text), 0..text.len()) {
            for glyph in &run.glyphs {
                *clusters.entry(run.start + glyph.letters.start).or_default() += glyph.advance;
            }
        }
        clusters.into_iter().collect()
    }

    fn shape(self, paragraph: &ParagraphBidiInfo<'_>, line: Range<usize>) -> Vec<Run> {
        if line.is_empty() {
            return Vec::new();
        }
        let (levels, parts) = paragraph.visual_runs(line);
        let mut runs = Vec::new();
        for part in parts {
            let right_to_left = levels[part.start].is_rtl();
            let mut pieces = self.pieces(&paragraph.text[part.clone()], part.start);
            if right_to_left {
                pieces.reverse();
            }
            runs.extend(pieces.into_iter().map(|run| Run { glyphs: glyphs(&run, right_to_left), ..run }));
        }
        runs
    }

    /// Splits text wherever its font or script changes. The runs have no glyphs yet.
    fn pieces(self, text: &str, start: usize) -> Vec<Run> {
        let (mut runs, mut script) = (Vec::<Run>::new(), None);
        for (index, letter) in text.char_indices().filter(|(_, letter)| !is_unseen(*letter)) {
            let own_script =
                Some(letter.script()).filter(|own| !matches!(own, Script::Common | Script::Inherited));
            let wanted = self.fonts.find(letter, self.weight);
            let continues = |run: &&mut Run| {
                let is_same_font = wanted.as_ref().is_some_and(|wanted| Rc::ptr_eq(wanted, &run.font));
                let suits = match own_script {
                    Some(own) => is_same_font && script.is_none_or(|script| script == own),
                    // Spaces and accents stay with the script before them.
                    None => {
                        is_same_font || is_joiner(letter) || (!letter.is_numeric() && run.font.has(letter))
                    }
                };
                suits && run.start + run.text.len() == start + index
            };
            if let Some(run) = runs.last_mut().filter(continues) {
                run.text.push(letter);
                script = script.or(own_script);
            } else if let Some(font) = wanted {
                runs.push(Run { font, text: letter.into(), glyphs: Vec::new(), start: start + index });
                script = own_script;
            }
        }
        runs
    }
}

/// Breaks where Unicode allows, or else between clusters, so that no syllable loses its vowel.
fn break_lines(text: &str, clusters: &[(usize, f32)], width: f32) -> Vec<Range<usize>> {
    let allowed: Vec<_> = unicode_linebreak::linebreaks(text).map(|(index, _)| index).collect();
    let (mut start, mut lines) = (0, Vec::new());
    while start < text.len() {
        let end = fitting_end(clusters, start, width).map_or(text.len(), |limit| {
            // Spaces at the end of a line take no room.
            let limit = text.len() - text[limit..].trim_start_matches(' ').len();
            allowed.iter().copied().rfind(|&index| start < index && index <= limit).unwrap_or(limit)
        });
        lines.push(start..start + text[start..end].trim_end().len());
        start = end;
    }
    lines
}

/// Where the first cluster starts that does not fit on a line from `start`. One always fits.
fn fitting_end(clusters: &[(usize, f32)], start: usize, width: f32) -> Option<usize> {
    let mut used = 0.0;
    let too_far = clusters.iter().filter(|(index, _)| *index >= start).find(|(index, advance)| {
        used += advance;
        used > width && *index > start
    });
    too_far.map(|(index, _)| *index)
}

fn glyphs(Run { font, text, .. }: &Run, right_to_left: bool) -> Vec<Glyph> {
    let Some(face) = font.face().map(rustybuzz::Face::from_face) else { return Vec::new() };
    let mut buffer = UnicodeBuffer::new();
    buffer.push_str(text);
    buffer.set_direction(if right_to_left { Direction::RightToLeft } else { Direction::LeftToRight });
    let shaped = rustybuzz::shape(&face, &[], buffer);
    let ems = |units: i32| units as f32 / face.units_per_em() as f32;
    let starts = || shaped.glyph_infos().iter().map(|info| info.cluster as usize);
    let placed = shaped.glyph_infos().iter().zip(shaped.glyph_positions()).zip(starts());
    placed
        .map(|((info, position), start)| Glyph {
            id: info.glyph_id as u16,
            advance: ems(position.x_advance),
            offset: (ems(position.x_offset), ems(position.y_offset)),
            letters: start..starts().filter(|&next| next > start).min().unwrap_or(text.len()),
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(fonts: &Fonts, right_to_left: bool) -> Typesetter<'_> {
        Typesetter { fonts, weight: Weight::Regular, right_to_left }
    }

    /// Each line's runs from left to right, with `|` between them.
    fn printed(setter: Typesetter<'_>, text: &str, width: f32, most: usize) -> Vec<String> {
        let lines = setter.lines(text, width, most);
        assert!(lines.iter().flatten().flat_map(|run| &run.glyphs).all(|glyph| glyph.id != 0));
        assert!(lines.iter().all(|line| line.iter().map(Run::width).sum::<f32>() <= width));
        lines.iter().map(|line| line.iter().map(|run| &*run.text).collect::<Vec<_>>().join("|")).collect()
    }

    #[test]
    fn the_built_in_font_has_five_scripts() {
        assert_eq!(
            printed(set(&Fonts::in_folders(&[]), false), "Işık Анна Ελένη 山田\n\u{202E}שרון قباني", 99.0, 1),
            ["Işık |Анна |Ελένη ?? |قباني|שרון "]
        );
    }

    #[test]
    fn long_text_breaks_between_words_and_is_then_cut_short() {
        let fonts = Fonts::in_folders(&[]);
        assert_eq!(printed(set(&fonts, false), "00 00 000000000000", 3.3, 3), ["00 00", "00000", "000…"]);
        assert_eq!(printed(set(&fonts, false), "00 00\u{a0}: 0", 3.3, 3), ["00", "00\u{a0}: 0"]);
        assert_eq!(printed(set(&fonts, false), " \n", 3.3, 3), [""; 0]);
    }

    #[test]
    fn a_number_and_untranslated_english_keep_their_order_on_a_right_to_left_page() {
        let fonts = Fonts::in_folders(&[]);
        let phone = format!("هاتف: {}", isolated("+20 2 555"));
        assert_eq!(printed(set(&fonts, true), &phone, 99.0, 1), ["+20 2 555|هاتف: "]);
        assert_eq!(printed(set(&fonts, true), "Go now.", 99.0, 1), ["Go now."]);
    }

    /// Needs the fonts of `tests/packages.txt`.
    #[test]
    fn installed_scripts_are_shaped_and_break_between_syllables() {
        let fonts = Fonts::new();
        let setter = set(&fonts, false);
        let ids =
            |text| setter.lines(text, 99.0, 1)[0][0].glyphs.iter().map(|glyph| glyph.id).collect::<Vec<_>>();
        assert_eq!(printed(setter, "शर्मा தமிழ் বাংলা ሰላም 山田", 99.0, 1), ["शर्मा |தமிழ் |বাংলা |ሰላም |山田"]);
        assert_eq!(ids("क्ष").len(), 1, "a conjunct is one glyph");
        assert_eq!(ids("कि")[1], ids("क")[0], "this vowel is drawn before its consonant");
        assert_ne!(ids("سس")[1], ids("س")[0], "Arabic letters join");
        assert_eq!(printed(setter, "किकिकि", 1.5, 9), ["कि"; 3]);
        assert_eq!(printed(setter, "山田太。", 3.1, 9), ["山田", "太。"]);
    }
}
