//! CSV that a spreadsheet opens as text.

/// Quotes text, and puts an apostrophe wherever a spreadsheet could take it for a formula. That
/// includes after a semicolon, at which a Spanish Excel starts a new cell whatever the quotes say.
pub fn cell(text: &str) -> String {
    let (mut safe, mut may_start_a_cell) = (String::from('"'), true);
    for character in text.chars().map(|character| if character.is_control() { ' ' } else { character }) {
        if may_start_a_cell && "=+-@＝＋－＠".contains(character) {
            safe.push('\'');
        }
        if character == '"' {
            safe.push('"');
        }
        safe.push(character);
        let is_skipped = character.is_whitespace() || character == '"';
        may_start_a_cell = matches!(character, ';' | ',') || (may_start_a_cell && is_skipped);
    }
    safe + "\""
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cell_can_become_a_formula() {
        for (text, written) in [
            ("Smith-Jones, Ann", r#""Smith-Jones, Ann""#),
            ("=1+1", r#""'=1+1""#),
            ("\t @SUM(A1)", r#""  '@SUM(A1)""#),
            ("a;-2", r#""a;'-2""#),
            ("a;\"=b\r\n", r#""a;""'=b  ""#),
        ] {
            assert_eq!(cell(text), written);
        }
    }
}
