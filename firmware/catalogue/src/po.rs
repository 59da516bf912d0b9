//! Reads gettext's PO format, and names the line of any mistake.

use crate::Mistake;

/// The plain one, and those that a word processor puts in its place.
const QUOTES: [char; 4] = ['"', '“', '”', '„'];

/// One message. The header is the one without English.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Entry {
    /// Where its `msgstr` is, counted from 1.
    pub line: usize,
    pub context: String,
    pub english: String,
    pub translation: String,
    /// The translator has marked it as unfinished.
    pub is_fuzzy: bool,
}

/// The part of an entry that is being read.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Context,
    English,
    Translation,
    /// No text of ours has plural forms, so these are passed over.
    Plural,
}

/// The entries in order, or the first mistake and its line.
pub fn parse(text: &str) -> Result<Vec<Entry>, (usize, Mistake)> {
    let mut reader = Reader::default();
    for (number, line) in (1..).zip(text.lines()) {
        reader.read(number, line.trim_matches(is_padding)).map_err(|mistake| (number, mistake))?;
    }
    match (reader.part, reader.entries.last()) {
        (Some(Part::Context | Part::English), Some(last)) => Err((last.line, Mistake::OutOfOrder)),
        _ => Ok(reader.entries),
    }
}

/// Editors for right-to-left scripts leave direction marks around the quotes.
fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\u{feff}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}')
}

#[derive(Default)]
struct Reader {
    entries: Vec<Entry>,
    part: Option<Part>,
    is_next_fuzzy: bool,
}

impl Reader {
    fn read(&mut self, number: usize, line: &str) -> Result<(), Mistake> {
        if let Some(flags) = line.strip_prefix("#,") {
            self.is_next_fuzzy |= flags.split(',').any(|flag| flag.trim() == "fuzzy");
        } else if line.starts_with("#~") {
            // The flags were those of this obsolete entry.
            self.is_next_fuzzy = false;
        }
        if line.is_empty() || line.starts_with('#') {
            return Ok(());
        }
        let keyword_end = line.find(|letter| is_padding(letter) || QUOTES.contains(&letter));
        let (keyword, quoted) = line.split_at(keyword_end.unwrap_or(line.len()));
        if !keyword.is_empty() {
            self.begin(keyword, number)?;
        }
        let text = unquote(quoted.trim_matches(is_padding))?;
        let (part, entry) = self.part.zip(self.entries.last_mut()).ok_or(Mistake::OutOfOrder)?;
        match part {
            Part::Context => entry.context += &text,
            Part::English => entry.english += &text,
            Part::Translation => entry.translation += &text,
            Part::Plural => {}
        }
        Ok(())
    }

    fn begin(&mut self, keyword: &str, number: usize) -> Result<(), Mistake> {
        let part = match keyword {
            "msgctxt" => Part::Context,
            "msgid" => Part::English,
            "msgstr" => Part::Translation,
            _ if keyword == "msgid_plural" || keyword.starts_with("msgstr[") => Part::Plural,
            _ => return Err(Mistake::UnknownKeyword),
        };
        match (self.part.replace(part), part) {
            (None | Some(Part::Translation | Part::Plural), Part::Context | Part::English) => {
                self.entries
                    .push(Entry { is_fuzzy: std::mem::take(&mut self.is_next_fuzzy), ..Entry::default() });
            }
            (Some(Part::Context), Part::English)
            | (Some(Part::English), Part::Translation)
            | (Some(Part::English | Part::Plural), Part::Plural) => {}
            _ => return Err(Mistake::OutOfOrder),
        }
        if let Some(entry) = self.entries.last_mut() {
            entry.line = number;
        }
        Ok(())
    }
}

fn unquote(quoted: &str) -> Result<String, Mistake> {
    let inside = quoted.strip_prefix(QUOTES).and_then(|rest| rest.strip_suffix(QUOTES));
    let (mut letters, mut text) = (inside.ok_or(Mistake::Quotes)?.chars(), String::new());
    while let Some(letter) = letters.next() {
        text.push(match letter {
            '"' => return Err(Mistake::Quotes),
            '\\' => match letters.next() {
                Some('n' | 'r') => '\n',
                Some('t') => '\t',
                Some(same @ ('"' | '\'' | '\\')) => same,
                Some(_) => return Err(Mistake::Escape),
                None => return Err(Mistake::Quotes),
            },
            // Bytes in an unknown code page are read as a control character.
            _ if letter.is_control() && letter != '\t' => return Err(Mistake::Encoding),
            _ => letter,
        });
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_are_read_as_tools_and_people_write_them() {
        let text = r#"#, fuzzy
#~ msgid "Gone"
#~ msgstr "Ido"
msgctxt "verb"
msgid ""
"Op" 
  "en"
msgstr “A \"b\"\n\\”
#, c-format, fuzzy
msgid "Two"
msgstr"Dos"

msgid "file"
msgid_plural "files"
msgstr[0] "x"
msgstr[1] "y""#;
        let entries = parse(text).unwrap();
        let read: Vec<_> = (entries.iter())
            .map(|each| (each.line, &*each.context, &*each.english, &*each.translation, each.is_fuzzy))
            .collect();
        assert_eq!(
            read,
            [
                (8, "verb", "Open", "A \"b\"\n\\", false),
                (11, "", "Two", "Dos", true),
                (16, "", "file", "", false)
            ]
        );
    }

    #[test]
    fn a_mistake_names_its_line() {
        for (text, line, mistake) in [
            ("msgid \"a\"\nmsgstr \"b", 2, Mistake::Quotes),
            ("msgid \"a\"\nmsgstr \"b\\\"", 2, Mistake::Quotes),
            ("msgid \"a\"\nmsgstr \"b \"c\"\"", 2, Mistake::Quotes),
            ("msgid \"", 1, Mistake::Quotes),
            ("msgid é", 1, Mistake::Quotes),
            ("msgid \"a\\q\"", 1, Mistake::Escape),
            ("\n\nmsgtsr \"a\"", 3, Mistake::UnknownKeyword),
            ("\"a\"", 1, Mistake::OutOfOrder),
            ("msgid \"a\"\nmsgid \"b\"", 2, Mistake::OutOfOrder),
            ("msgid \"a\"\nmsgstr \"b\"\nmsgstr \"c\"", 3, Mistake::OutOfOrder),
            ("msgid \"a\"\n\n", 1, Mistake::OutOfOrder),
        ] {
            assert_eq!(parse(text), Err((line, mistake)), "{text}");
        }
    }
}
