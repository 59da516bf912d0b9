//! Specific Character Set (PS3.3 C.12.1.1.2), with the ISO 2022 code extensions of PS3.5 6.1.

use std::fmt;

use dicom_core::VR;
use encoding_rs as enc;
use encoding_rs::Encoding;

const ESCAPE: u8 = 0x1B;
const TO_ASCII: &[u8] = b"\x1B(B";
const TO_ROMAJI: &[u8] = b"\x1B(J";

/// A registered set that an escape sequence can switch to.
#[derive(Debug, PartialEq, Eq)]
struct Set {
    /// Its ISO-IR number.
    number: u16,
    escape: &'static [u8],
    /// A superset in which this set's characters are `width` bytes, each 0xA0 or above.
    codec: &'static Encoding,
    width: usize,
}

const fn set(number: u16, escape: &'static [u8], codec: &'static Encoding, width: usize) -> Set {
    Set { number, escape, codec, width }
}

const KATAKANA: u16 = 13;
const RARE_KANJI: u16 = 159;
static SETS: [Set; 16] = [
    set(100, b"\x1B-A", &enc::WINDOWS_1252_INIT, 1),
    set(101, b"\x1B-B", &enc::ISO_8859_2_INIT, 1),
    set(109, b"\x1B-C", &enc::ISO_8859_3_INIT, 1),
    set(110, b"\x1B-D", &enc::ISO_8859_4_INIT, 1),
    set(144, b"\x1B-L", &enc::ISO_8859_5_INIT, 1),
    set(127, b"\x1B-G", &enc::ISO_8859_6_INIT, 1),
    set(126, b"\x1B-F", &enc::ISO_8859_7_INIT, 1),
    set(138, b"\x1B-H", &enc::ISO_8859_8_INIT, 1),
    set(148, b"\x1B-M", &enc::WINDOWS_1254_INIT, 1),
    set(203, b"\x1B-b", &enc::ISO_8859_15_INIT, 1),
    set(166, b"\x1B-T", &enc::WINDOWS_874_INIT, 1),
    set(KATAKANA, b"\x1B)I", &enc::SHIFT_JIS_INIT, 1),
    set(87, b"\x1B$B", &enc::EUC_JP_INIT, 2),
    set(RARE_KANJI, b"\x1B$(D", &enc::EUC_JP_INIT, 2),
    set(149, b"\x1B$)C", &enc::EUC_KR_INIT, 2),
    set(58, b"\x1B$)A", &enc::GBK_INIT, 2),
];

impl Set {
    /// The kanji sets take ASCII's place (G0). The others use the bytes above it (G1).
    fn replaces_ascii(&self) -> bool {
        self.codec == enc::EUC_JP
    }

    /// Decodes the character that `bytes` start with, and returns its length.
    fn decode(&self, bytes: &[u8], text: &mut String) -> usize {
        // Japanese Windows software writes Shift JIS and calls it IR 13.
        let shift_jis = self.number == KATAKANA && !matches!(bytes, [0xA0..=0xDF, ..]);
        let code = &bytes[..bytes.len().min(if shift_jis { 2 } else { self.width })];
        let mut euc = Vec::new();
        if self.replaces_ascii() {
            euc.extend((self.number == RARE_KANJI).then_some(0x8F));
            euc.extend(code.iter().map(|byte| byte | 0x80));
        }
        text.push_str(&self.codec.decode_without_bom_handling(if euc.is_empty() { code } else { &euc }).0);
        code.len()
    }

    fn encode(&self, letter: char) -> Option<Vec<u8>> {
        let text = letter.to_string();
        let (code, _, unmappable) = self.codec.encode(&text);
        let vendor_kanji = self.replaces_ascii() && matches!(*code, [0xAD | 0xF5..=0xFF, _]);
        let ours =
            code.len() == self.width && code.iter().all(|&byte| byte >= 0xA0) && self.number != RARE_KANJI;
        let mask = if self.replaces_ascii() { 0x7F } else { 0xFF };
        (ours && !unmappable && !vendor_kanji).then(|| code.iter().map(|byte| byte & mask).collect())
    }
}

/// The character sets that a data set declares. The default is plain ASCII.
///
/// It displays as the value of (0008,0005).
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Charset {
    /// UTF-8, GB18030 or GBK, which stand alone.
    whole: Option<&'static Encoding>,
    /// Active at the start of each value, beside ASCII.
    first: Option<&'static Set>,
    extensions: Vec<&'static Set>,
    /// ASCII was named as value 1, not left empty. A reply spells it as the device did.
    names_ascii: bool,
}

impl Charset {
    /// ISO_IR 192, which holds any text.
    pub fn utf8() -> Self {
        Self { whole: Some(enc::UTF_8), ..Self::default() }
    }

    /// Reads the values of (0008,0005), joined by backslashes. Case, spaces and underscores do not
    /// matter, and unknown terms are ignored.
    pub fn parse(terms: &str) -> Self {
        let mut charset = Self::default();
        for (index, term) in terms.split('\\').take(SETS.len() + 1).enumerate() {
            let term: String = term.chars().filter(char::is_ascii_alphanumeric).collect();
            let term = term.to_ascii_uppercase();
            let number = term.rsplit_once("IR").and_then(|(_, number)| number.parse::<u16>().ok());
            match (term.as_str(), SETS.iter().find(|set| Some(set.number) == number)) {
                ("ISOIR192" | "ISO2022IR192" | "UTF8", _) => return Self::utf8(),
                ("GB18030", _) => return Self { whole: Some(enc::GB18030), ..Self::default() },
                ("GBK", _) => return Self { whole: Some(enc::GBK), ..Self::default() },
                (_, Some(set)) if index == 0 && set.width == 1 => charset.first = Some(set),
                (_, Some(set)) if !charset.sets().any(|known| known == set) => charset.extensions.push(set),
                _ => charset.names_ascii |= index == 0 && number == Some(6),
            }
        }
        charset.names_ascii &= !charset.extensions.is_empty();
        charset
    }

    /// Decodes a text value. It never fails: bytes that mean nothing become U+FFFD. Text that declares no
    /// set but is not ASCII is read as UTF-8 if it is that, and else as Latin-1.
    pub fn decode(&self, mut bytes: &[u8]) -> String {
        let undeclared_utf8 =
            self.sets().next().is_none() && !bytes.contains(&ESCAPE) && str::from_utf8(bytes).is_ok();
        if let Some(codec) = self.whole.or(undeclared_utf8.then_some(enc::UTF_8)) {
            return codec.decode_without_bom_handling(bytes).0.into_owned();
        }
        let mut text = String::with_capacity(bytes.len());
        let mut low: Option<&Set> = None;
        let mut high = self.sets().find(|set| !set.replaces_ascii()).unwrap_or(&SETS[0]);
        while let [byte, ..] = *bytes {
            let used = match (byte, low) {
                (ESCAPE, _) if bytes.starts_with(TO_ASCII) || bytes.starts_with(TO_ROMAJI) => {
                    low = None;
                    TO_ASCII.len()
                }
                (ESCAPE, _) => SETS.iter().find(|set| bytes.starts_with(set.escape)).map_or(1, |set| {
                    if set.replaces_ascii() {
                        low = Some(set)
                    } else {
                        high = set
                    }
                    set.escape.len()
                }),
                (0x80.., _) => high.decode(bytes, &mut text),
                (0x21..=0x7E, Some(set)) => set.decode(bytes, &mut text),
                _ => {
                    if is_delimiter(byte.into()) {
                        (low, high) = (None, self.first.unwrap_or(high));
                    }
                    text.push(byte.into());
                    1
                }
            };
            bytes = &bytes[used..];
        }
        text
    }

    /// Encodes a text value, or gives `None` if a character is in none of the declared sets.
    pub fn encode(&self, text: &str) -> Option<Vec<u8>> {
        if let Some(codec) = self.whole {
            let (bytes, _, unmappable) = codec.encode(text);
            return (!unmappable).then(|| bytes.into_owned());
        }
        let to_ascii =
            if self.first.is_some_and(|set| set.number == KATAKANA) { TO_ROMAJI } else { TO_ASCII };
        let mut bytes = Vec::with_capacity(text.len());
        let (mut low, mut high): (Option<&Set>, _) = (None, self.first);
        // `None` is the end of the text, where the first sets must be active again.
        for letter in text.chars().map(Some).chain([None]) {
            if let Some(letter) = letter.filter(|letter| !letter.is_ascii()) {
                let (set, code) = self.sets().find_map(|set| Some((set, set.encode(letter)?)))?;
                let active = if set.replaces_ascii() { &mut low } else { &mut high };
                if active.replace(set) != Some(set) {
                    bytes.extend(set.escape);
                }
                bytes.extend(code);
                continue;
            }
            if low.take().is_some() {
                bytes.extend(to_ascii);
            }
            if letter.is_none_or(is_delimiter) && high != self.first {
                bytes.extend(self.first.map_or(&[][..], |set| set.escape));
                high = self.first;
            }
            bytes.extend(letter.map(|letter| letter as u8).filter(|&byte| byte != ESCAPE));
        }
        Some(bytes)
    }

    fn sets(&self) -> impl Iterator<Item = &'static Set> {
        self.first.into_iter().chain(self.extensions.iter().copied())
    }

    pub(crate) fn holds(&self, letter: char) -> bool {
        letter.is_ascii() || self.encode(letter.encode_utf8(&mut [0; 4])).is_some()
    }

    /// Encodes as much of the text's sense as fits.
    pub(crate) fn encode_fitted(&self, text: &str, vr: VR) -> Vec<u8> {
        let fitted = || match vr {
            VR::PN => text.split('\\').map(|name| self.fit_name(name)).collect::<Vec<_>>().join("\\"),
            _ => self.transliterate(text),
        };
        self.encode(text).or_else(|| self.encode(&fitted())).unwrap_or_default()
    }

    /// A name has up to three groups: alphabetic, ideographic and phonetic.
    fn fit_name(&self, name: &str) -> String {
        let mut groups = name.split('=');
        let alphabetic = self.transliterate(groups.next().unwrap_or_default());
        let others = groups.map(|group| if self.encode(group).is_some() { group } else { "" });
        let fitted = [alphabetic.as_str()].into_iter().chain(others).collect::<Vec<_>>().join("=");
        match name.trim_end_matches('=').rsplit_once('=') {
            Some((_, last)) if !fitted.contains(char::is_alphanumeric) => self.transliterate(last),
            _ => fitted.trim_end_matches('=').to_owned(),
        }
    }

    fn transliterate(&self, text: &str) -> String {
        let mut fitted = String::with_capacity(text.len());
        for letter in text.chars() {
            // An ideograph is read differently in each language, and a wrong name is worse than none.
            let ideograph =
                matches!(letter, '\u{3400}'..='\u{9FFF}' | '\u{F900}'..='\u{FAFF}' | '\u{20000}'..);
            match deunicode::deunicode_char(letter) {
                _ if self.holds(letter) => fitted.push(letter),
                Some(latin) if !ideograph && !latin.contains(is_delimiter) => fitted.push_str(latin),
                _ => fitted.push('?'),
            }
        }
        fitted
    }
}

/// Where the sets of value 1 are active again.
fn is_delimiter(letter: char) -> bool {
    matches!(letter, '^' | '=' | '\\' | '\r' | '\n' | '\t' | '\x0C')
}

impl fmt::Display for Charset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.whole, self.first) {
            (Some(codec), _) if codec == enc::UTF_8 => f.write_str("ISO_IR 192")?,
            (Some(codec), _) => f.write_str(&codec.name().to_ascii_uppercase())?,
            (None, Some(set)) if self.extensions.is_empty() => write!(f, "ISO_IR {}", set.number)?,
            (None, Some(set)) => write!(f, "ISO 2022 IR {}", set.number)?,
            (None, None) if self.names_ascii => f.write_str("ISO 2022 IR 6")?,
            (None, None) => {}
        }
        self.extensions.iter().try_for_each(|set| write!(f, "\\ISO 2022 IR {}", set.number))
    }
}
