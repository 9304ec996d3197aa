//! Who is the same person. Every subject tag, and so every anchor, comes from this file's result.

use unicode_normalization::UnicodeNormalization;

/// This list is part of the normal form. It stays as it is, whatever else Unicode calls invisible.
fn is_left_out(letter: char) -> bool {
    letter.is_whitespace()
        || letter.is_control()
        || matches!(letter as u32, 0xad | 0x61c | 0x200b..=0x200f | 0x202a..=0x202e | 0x2060..=0x2069 | 0xfeff)
}

/// The form of an identifier that decides who is the same person: NFKC, without letter case,
/// spaces or invisible characters. Subject tags depend on it, so it never changes.
pub fn normalize(identifier: &str) -> String {
    identifier
        .nfkc()
        .filter(|letter| !is_left_out(*letter))
        .flat_map(char::to_lowercase)
        .flat_map(char::to_uppercase)
        .flat_map(char::to_lowercase)
        .nfkc()
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_spaces_and_unicode_form_do_not_make_another_person() {
        for spelling in ["ZOË STRAẞE 12", " zoe\u{308}\u{a0}strasse\u{200b}12", "Ｚoë Straße１２\0"] {
            assert_eq!(normalize(spelling), "zoëstrasse12");
        }
        assert_eq!(normalize("a\u{ad}\u{61c}\u{200f}\u{202e}\u{2060}\u{2069}\u{feff}b"), "ab");
    }

    #[test]
    fn nothing_else_is_taken_away() {
        for kept in ["0004711", "12345678-z", "k77\u{fe0f}", "zoë", "к77", "٤٧", "4711.0", "a\u{34f}\u{206a}"]
        {
            assert_eq!(normalize(kept), kept);
        }
    }
}
