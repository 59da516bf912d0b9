//! Text files as Notepad, word processors and spreadsheets save them.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::file::{Error, Result, read_limited};

const LARGEST_MIB: u64 = 64;
/// Where Windows-1252 differs from Latin-1, from 0x80 on.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";
/// Stands for bytes in an unknown code page. No valid TOML holds it.
const ILLEGIBLE: &str = "\x15";
const DOUBLE_QUOTES: [char; 4] = ['"', '“', '”', '„'];
const SINGLE_QUOTES: [char; 4] = ['\'', '‘', '’', '‚'];

/// `path`, or if there is none, the one file that differs from it only by letter case or a hidden `.txt`.
pub fn as_saved(path: PathBuf) -> PathBuf {
    let Some(name) = path.file_name().filter(|_| !path.exists()) else { return path };
    let wanted = name.to_string_lossy().to_lowercase();
    let entries = Path::new(".").join(&path).parent().and_then(|folder| folder.read_dir().ok());
    let mut alike = entries.into_iter().flatten().flatten().map(|entry| entry.file_name()).filter(|name| {
        matches!(name.to_string_lossy().to_lowercase().strip_prefix(&wanted), Some("" | ".txt"))
    });
    match (alike.next(), alike.next()) {
        (Some(only), None) => path.with_file_name(only),
        _ => path,
    }
}

/// Reads UTF-8, UTF-16 or Windows-1252, and gives every line a plain `\n`.
pub fn read(path: &Path) -> Result<String> {
    let bytes = read_limited(path, LARGEST_MIB)?;
    if [&b"{\\rtf"[..], b"PK\x03\x04", b"\xD0\xCF\x11\xE0"].iter().any(|start| bytes.starts_with(start)) {
        return Err(Error::RichText(path.into()));
    }
    Ok(decode(&bytes))
}

/// As [`read`], and undoes what pasting from a page or a document does to TOML. Lines keep their numbers.
pub fn read_toml(path: &Path) -> Result<String> {
    plain_toml(&read(path)?).map_err(|line| Error::UnknownEncoding { path: path.into(), line })
}

/// Names the line and key of a TOML error. It never quotes the line, which may hold a secret by mistake.
pub fn toml_mistake(text: &str, span: Option<Range<usize>>, message: &str) -> String {
    let Some(before) = span.and_then(|span| text.get(..span.start)) else { return message.into() };
    let number = before.matches('\n').count() + 1;
    let line = text.lines().nth(number - 1).unwrap_or_default();
    let key = line.split_once('=').map(|(key, _)| format!(" ({})", key.trim())).unwrap_or_default();
    let hint = if line.contains(['“', '”', '‘', '’']) {
        "; use plain quotes (\"), not curly ones"
    } else if line.contains('\\') {
        "; text with a backslash goes between single quotes (')"
    } else {
        ""
    };
    format!("line {number}{key}: {message}{hint}")
}

fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes {
        [0xFF, 0xFE, ..] | [1..=u8::MAX, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=u8::MAX, ..] => utf16(u16::from_be_bytes),
        // An editor that knows nothing of the mark leaves it before its own encoding.
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            rest.split_inclusive(|&byte| byte == b'\n').map(decode_line).collect()
        }
    };
    let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
    // Ctrl-Z ended a file under DOS, and `copy` still adds one.
    text.replace('\x1a', "").trim_end_matches('\0').to_owned()
}

/// Each by itself, since two editors may have written one file.
fn decode_line(bytes: &[u8]) -> Cow<'_, str> {
    // Western text has no long runs of accented letters, and no signs among them.
    let is_foreign = |run: &[u8]| run.len() > 3 || (run.len() > 1 && run.iter().any(|&byte| byte < 0xC0));
    let mut runs = bytes.split(|&byte| byte <= 0xA0 || "¡¿«»".contains(char::from(byte)));
    if let Ok(text) = str::from_utf8(bytes) {
        return text.into();
    } else if runs.any(is_foreign) {
        return String::from_utf8_lossy(bytes).replace(char::REPLACEMENT_CHARACTER, ILLEGIBLE).into();
    }
    let letter = |&byte: &u8| {
        let special = byte.checked_sub(0x80).and_then(|index| WINDOWS_1252.chars().nth(index.into()));
        special.unwrap_or(byte.into())
    };
    bytes.iter().map(letter).collect()
}

/// Leaves the inside of strings alone. An error is the number of a line that is not legible.
fn plain_toml(mut text: &str) -> std::result::Result<String, usize> {
    let mut plain = String::with_capacity(text.len());
    while let Some(first) = text.chars().next() {
        let mut used = first.len_utf8();
        match first {
            _ if first == '#' || text.starts_with("```") => {
                used = text.find('\n').unwrap_or(text.len());
                if first == '#' {
                    plain += &text[..used].replace(ILLEGIBLE, "?");
                }
            }
            _ if DOUBLE_QUOTES.contains(&first) => used = copy_string(text, &DOUBLE_QUOTES, &mut plain),
            _ if SINGLE_QUOTES.contains(&first) => used = copy_string(text, &SINGLE_QUOTES, &mut plain),
            '\u{feff}' | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}' => {}
            '\n' | '\t' => plain.push(first),
            _ => plain.push(if first.is_whitespace() { ' ' } else { first }),
        }
        if first != '#' && text[..used].contains(ILLEGIBLE) {
            return Err(plain.lines().count());
        }
        text = &text[used..];
    }
    Ok(plain)
}

/// Copies the string that `text` starts with between plain quotes, and returns its length in `text`.
/// Only a string that a curly quote opens can be closed by one.
fn copy_string(text: &str, quotes: &[char], plain: &mut String) -> usize {
    let quote = quotes[0];
    let quotes = if text.starts_with(quote) { &quotes[..1] } else { quotes };
    let run = |text: &str| text.chars().take(5).take_while(|each| quotes.contains(each)).count();
    let width = if run(text) >= 3 { 3 } else { 1 };
    let mut letters = text.chars();
    plain.extend(letters.by_ref().take(width).map(|_| quote));
    loop {
        let closing = run(letters.as_str());
        if closing >= width {
            // A long string may end in two quotes of its own.
            plain.extend(letters.by_ref().take(if width == 1 { 1 } else { closing }).map(|_| quote));
            break;
        }
        let letter = letters.next();
        plain.extend(letter);
        match letter {
            Some('\\') if quote == '"' => plain.extend(letters.next()),
            Some('\n') if width == 1 => break,
            None => break,
            _ => {}
        }
    }
    text.len() - letters.as_str().len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_reads_alike() {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        for saved in [
            "id = €Ÿé\nx".as_bytes().to_vec(),
            "\u{feff}\u{feff}id = €Ÿé\r\nx\0\0".as_bytes().to_vec(),
            b"id = \x80\x9f\xe9\rx\x1a".to_vec(),
            b"\xef\xbb\xbfid = \x80\x9f\xe9\x1a\r\nx".to_vec(),
            utf16("\u{feff}id = €Ÿé\r\nx", u16::to_le_bytes),
            utf16("\u{feff}id = €Ÿé\r\nx", u16::to_be_bytes),
            utf16("id = €Ÿé\r\nx", u16::to_le_bytes),
            utf16("id = €Ÿé\r\nx", u16::to_be_bytes),
        ] {
            assert_eq!(decode(&saved), "id = €Ÿé\nx", "{saved:?}");
        }
    }

    #[test]
    fn another_code_page_is_refused_in_a_value_and_never_misread() {
        let read = |bytes: &[u8]| plain_toml(&decode(bytes));
        assert_eq!(read(b"a = '\xc3\xad'\nb = '\xab\xe7\xe3o'").unwrap(), "a = 'í'\nb = '«ção'");
        assert_eq!(read("a = '\u{fffd}'".as_bytes()).unwrap(), "a = '\u{fffd}'");
        assert_eq!(read(b"a = 1 # \xd5\xef\xcb\xf9").unwrap(), "a = 1 # ????");
        // GBK and Windows-1251.
        assert_eq!(read(b"# \xd5\xef\xcb\xf9\na = 'Cl\xa8\xaanica'"), Err(2));
        assert_eq!(read(b"a = '\xcc\xee\xf1\xea\xe2\xe0'"), Err(1));
    }

    #[test]
    fn pasted_toml_is_made_plain() {
        for (pasted, plain) in [
            ("\u{a0}a\u{202f}=\u{3000}\u{200b}1", " a = 1"),
            ("a = [“x\u{a0}y”, „z“, ‘C:\\’, “w\", “”]", "a = [\"x\u{a0}y\", \"z\", 'C:\\', \"w\", \"\"]"),
            ("a = “““\nit’s”””\u{a0}", "a = \"\"\"\nit’s\"\"\" "),
            ("```toml\na = 1\n```", "\na = 1\n"),
            ("# it's\na\u{a0}= \"#\"\u{a0}", "# it's\na = \"#\" "),
        ] {
            assert_eq!(plain_toml(pasted).unwrap(), plain);
        }
    }

    #[test]
    fn valid_toml_is_never_changed() {
        for valid in [
            "a = \"the “old”\u{a0}\\\" room’s\" # “so”\u{a0}\n",
            "a = ['', 'C:\\', '\u{a0}’', \"\", \"\u{a0}\"]",
            "a = [\"\"\"\n```\n\"\u{a0}\"\"\"\", \"\u{a0}\", '''\u{a0}''''', '\u{a0}']",
        ] {
            assert_eq!(plain_toml(valid).unwrap(), valid);
        }
    }
}
