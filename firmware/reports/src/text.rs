//! From a string to lines of placed glyphs, in any mix of scripts and directions.

use std::ops::Range;
use std::rc::Rc;

use rustybuzz::{Direction, UnicodeBuffer};
use unicode_bidi::{Level, ParagraphBidiInfo};

use crate::fonts::{Font, Fonts, Weight};

/// More than fits anywhere on the page.
const MAX_LETTERS: usize = 600;

/// Lengths are in ems.
pub struct Glyph {
    pub id: u16,
    pub advance: f32,
    pub offset: (f32, f32),
    /// The part of the run's text that it stands for.
    pub letters: Range<usize>,
}

/// Text in one font and direction. Its glyphs go from left to right.
pub struct Run {
    pub font: Rc<Font>,
    pub text: String,
    pub glyphs: Vec<Glyph>,
}

impl Run {
    pub fn width(&self) -> f32 {
        self.glyphs.iter().map(|glyph| glyph.advance).sum()
    }
}

/// Breaks text into at most `most` lines of `width` ems, each a list of runs from left to right.
pub fn lines(fonts: &Fonts, text: &str, weight: Weight, width: f32, most: usize) -> Vec<Vec<Run>> {
    let printable = |letter: char| match letter {
        _ if letter.is_control() || letter.is_whitespace() => ' ',
        _ if fonts.find(letter, weight).is_none() => '?',
        _ => letter,
    };
    // Text may not reorder what stands around it, and joiners have no glyphs of their own.
    let invisible = |letter: &char| matches!(letter, '\u{200B}' | '\u{200E}' | '\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let text: String =
        text.chars().filter(|letter| !invisible(letter)).take(MAX_LETTERS).map(printable).collect();
    let fits = |line: &str| shape(fonts, line, weight).iter().map(Run::width).sum::<f32>() <= width;
    let (mut rest, mut lines) = (text.trim(), Vec::new());
    while !rest.is_empty() && lines.len() < most {
        if fits(rest) {
            lines.push(shape(fonts, rest, weight));
            break;
        }
        let ellipsis = if lines.len() + 1 == most { "…" } else { "" };
        let cut = |end: usize| format!("{}{ellipsis}", rest[..end].trim_end());
        let longest = |ends: Vec<usize>| ends[..ends.partition_point(|&end| fits(&cut(end)))].last().copied();
        let at_a_space =
            longest(rest.match_indices(' ').map(|(end, _)| end).collect()).filter(|_| ellipsis.is_empty());
        let end = at_a_space.or_else(|| longest(rest.char_indices().skip(1).map(|(end, _)| end).collect()));
        let Some(end) = end else { break };
        lines.push(shape(fonts, &cut(end), weight));
        rest = rest[end..].trim_start();
    }
    lines
}

fn shape(fonts: &Fonts, line: &str, weight: Weight) -> Vec<Run> {
    if line.is_empty() {
        return Vec::new();
    }
    let (levels, parts) = ParagraphBidiInfo::new(line, Some(Level::ltr())).visual_runs(0..line.len());
    let mut runs = Vec::new();
    for part in parts {
        let right_to_left = levels[part.start].is_rtl();
        let mut pieces: Vec<(Rc<Font>, String)> = Vec::new();
        for letter in line[part].chars() {
            match pieces.last_mut() {
                // Spaces and accents stay with the script before them.
                Some((font, text)) if !letter.is_alphanumeric() && font.has(letter) => text.push(letter),
                last => match (last, fonts.find(letter, weight)) {
                    (Some((font, text)), Some(wanted)) if Rc::ptr_eq(font, &wanted) => text.push(letter),
                    (_, wanted) => pieces.extend(wanted.map(|font| (font, letter.into()))),
                },
            }
        }
        if right_to_left {
            pieces.reverse();
        }
        runs.extend(pieces.into_iter().map(|(font, text)| Run {
            glyphs: glyphs(&font, &text, right_to_left),
            font,
            text,
        }));
    }
    runs
}

fn glyphs(font: &Font, text: &str, right_to_left: bool) -> Vec<Glyph> {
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

    fn printed(text: &str, width: f32, most: usize) -> Vec<Vec<String>> {
        let lines = lines(&Fonts::built_in_only(), text, Weight::Regular, width, most);
        assert!(lines.iter().flatten().flat_map(|run| &run.glyphs).all(|glyph| glyph.id != 0));
        assert!(lines.iter().all(|line| line.iter().map(Run::width).sum::<f32>() <= width));
        lines.into_iter().map(|line| line.into_iter().map(|run| run.text).collect()).collect()
    }

    #[test]
    fn without_noto_only_east_asian_and_thai_letters_are_lost() {
        assert_eq!(
            printed("Işık Анна Ελένη 山田\n\u{202E}שרון قباني", 99.0, 1),
            [["Işık Анна Ελένη ?? ", "שרון قباني"]]
        );
    }

    #[test]
    fn long_text_breaks_at_spaces_and_is_then_cut_short() {
        assert_eq!(printed("00 00 000000000000", 3.3, 3), [["00 00"], ["00000"], ["000…"]]);
    }
}
