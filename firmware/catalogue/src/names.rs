//! People's names as they are shown.

/// `Family^Given^Middle=…` as "Family, Given Middle / …".
pub fn person(name: &str) -> String {
    let in_one_script = |group: &str| {
        let (family, rest) = group.split_once('^').unwrap_or((group, ""));
        let rest =
            rest.split('^').map(str::trim).filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" ");
        [family.trim(), &rest].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
    };
    name.split('=').map(in_one_script).filter(|group| !group.is_empty()).collect::<Vec<_>>().join(" / ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_lose_their_separators_and_nothing_else() {
        for (name, shown) in [
            ("Roe^Ann^B^^", "Roe, Ann B"),
            ("^Ann", "Ann"),
            ("Yamada^Tarou=山田^太郎=", "Yamada, Tarou / 山田, 太郎"),
            ("^^==", ""),
        ] {
            assert_eq!(person(name), shown);
        }
    }
}
