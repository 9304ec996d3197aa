//! Characters as a reader sees them. No subject tag depends on this file, so it may follow Unicode.

use icu_properties::props::{DefaultIgnorableCodePoint, Diacritic, GeneralCategory};
use icu_properties::{CodePointMapData, CodePointSetData};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

fn category(letter: char) -> GeneralCategory {
    CodePointMapData::<GeneralCategory>::new().get(letter)
}

/// Whether a character leaves no ink.
pub fn is_blank(letter: char) -> bool {
    letter.is_whitespace()
        || letter.is_control()
        || !letter.is_ascii()
            && (CodePointSetData::new::<DefaultIgnorableCodePoint>().contains(letter)
                || category(letter) == GeneralCategory::Format)
}

/// Whether a mark only adorns a letter. The vowel signs of Indian scripts are letters themselves.
pub fn is_accent(letter: char) -> bool {
    is_combining_mark(letter)
        && (!letter.is_alphabetic() || CodePointSetData::new::<Diacritic>().contains(letter))
}

/// Whether a character is a letter or a digit. Modifier letters get typed for hyphens and apostrophes.
pub fn is_letter(letter: char) -> bool {
    letter.is_alphanumeric() && category(letter) != GeneralCategory::ModifierLetter
}

/// A digit of any script in ASCII. Unicode gives every script's digits ten places in a row, from zero.
fn digit(letter: char) -> Option<char> {
    let is_digit = |code: &u32| char::from_u32(*code).map(category) == Some(GeneralCategory::DecimalNumber);
    let value = match (0..=letter as u32).rev().take_while(is_digit).count() {
        0 => "〇一二三四五六七八九".chars().position(|numeral| numeral == letter)?,
        place => (place - 1) % 10,
    };
    char::from_digit(value as u32, 10)
}

/// Text with plain spaces and ASCII digits, and without accents or invisible characters.
pub fn plain(text: &str) -> String {
    let simplify = |letter: char| match letter {
        ' '..='~' => Some(letter),
        _ if letter.is_whitespace() => Some(' '),
        _ if is_blank(letter) || is_accent(letter) => None,
        _ => digit(letter).or(Some(letter)),
    };
    if text.is_ascii() {
        return text.chars().filter_map(simplify).collect();
    }
    text.nfkd().filter_map(simplify).nfc().collect()
}

/// The runs of ASCII digits and the runs of letters in a text.
pub fn words(text: &str) -> Vec<String> {
    let letters: Vec<_> = text.chars().collect();
    let class = |letter: &char| (letter.is_ascii_digit(), is_letter(*letter));
    let runs = letters.chunk_by(|left, right| class(left) == class(right));
    runs.filter(|run| is_letter(run[0])).map(String::from_iter).collect()
}
