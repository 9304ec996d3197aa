//! Reads a BIP-39 phrase however it was written down.

use bip39::{Language, Mnemonic};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use zeroize::Zeroizing;
use zkams_types::Transient;

/// The list is made so that a word's first four letters tell it from every other.
const TELLING_LETTERS: usize = 4;

/// Why a text is not a phrase. It never quotes the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PhraseError {
    /// The word's place, from 1.
    #[error("word {0} of the phrase is not in the BIP-39 list; check its spelling")]
    UnknownWord(usize),
    #[error("the phrase has {0} words, and a wallet's has 24")]
    WordCount(usize),
    #[error("the phrase's words are numbered, and a number is missing or stands twice")]
    Numbers,
    #[error(
        "the phrase's words do not fit together; check each one and their order, and if they stand in columns, number them"
    )]
    Checksum,
}

impl Transient for PhraseError {
    fn may_pass(&self) -> bool {
        false
    }
}

/// Lower case, with plain letters and digits for wide or joined ones, and without what has no shape.
fn plain(text: &str) -> Zeroizing<String> {
    let has_shape = |letter: &char| {
        !is_combining_mark(*letter)
            && !matches!(letter, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
    };
    Zeroizing::new(text.nfkd().filter(has_shape).flat_map(char::to_lowercase).collect())
}

/// Runs of letters, and runs of digits.
fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|letter: char| !letter.is_alphanumeric());
        let is_number = rest.chars().next()?.is_numeric();
        let ends = |letter: char| !letter.is_alphanumeric() || letter.is_numeric() != is_number;
        let (token, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()));
        rest = after;
        Some(token)
    })
}

/// A line without its label, such as `Recovery phrase:`. Of `Word 3:`, the number stays.
fn unlabelled(line: &str) -> Vec<&str> {
    let is_number = |token: &&str| token.starts_with(char::is_numeric);
    if line
        .trim_start()
        .strip_prefix('#')
        .is_some_and(|rest| !rest.trim_start().starts_with(char::is_numeric))
    {
        return Vec::new();
    }
    let Some((label, rest)) = line.split_once(':') else { return tokens(line).collect() };
    let label: Vec<_> = tokens(label).collect();
    let number = match label[..] {
        [number] | ["word" | "no", number] => Some(number).filter(is_number),
        _ => None,
    };
    number.into_iter().chain(tokens(rest)).collect()
}

/// The words of a text, in the order of their numbers if each has one.
fn words(text: &str) -> Result<Vec<&str>, PhraseError> {
    let (numbers, words): (Vec<_>, Vec<_>) =
        text.lines().flat_map(unlabelled).partition(|token| token.starts_with(char::is_numeric));
    if numbers.len() != words.len() {
        return Ok(words);
    }
    let mut numbered: Vec<(Option<usize>, &str)> =
        numbers.iter().map(|number| number.parse().ok()).zip(words).collect();
    numbered.sort_by_key(|(number, _)| *number);
    let count_from =
        |first: usize| (first..).zip(&numbered).all(|(place, (number, _))| *number == Some(place));
    if !count_from(1) && !count_from(0) {
        return Err(PhraseError::Numbers);
    }
    Ok(numbered.into_iter().map(|(_, word)| word).collect())
}

/// A word of the list, from itself or from its first four letters or more.
fn complete(word: &str) -> Option<&'static str> {
    match Language::English.words_by_prefix(word) {
        [first, ..] if *first == word => Some(first),
        [only] if word.len() >= TELLING_LETTERS => Some(only),
        _ => None,
    }
}

/// The phrase in a text: in any letter case, with any punctuation, numbered or not, in rows or in
/// numbered columns, under a label, cut to four letters a word, or as `zkams wallet new --json` wrote it.
pub(crate) fn read(text: &str) -> Result<Mnemonic, PhraseError> {
    #[derive(serde::Deserialize)]
    struct Printed<'a> {
        phrase: &'a str,
    }
    let printed = serde_json::from_str::<Printed>(text).ok().filter(|_| text.trim_start().starts_with('{'));
    let text = plain(printed.map_or(text, |printed| printed.phrase));
    let words = words(&text)?;
    let mut phrase = Zeroizing::new(String::with_capacity(9 * words.len()));
    for (index, word) in words.iter().enumerate() {
        phrase.extend([complete(word).ok_or(PhraseError::UnknownWord(index + 1))?, " "]);
    }
    Mnemonic::parse_in_normalized(Language::English, &phrase).map_err(|error| match error {
        bip39::Error::BadWordCount(count) => PhraseError::WordCount(count),
        _ => PhraseError::Checksum,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn forms(phrase: &str) -> Vec<String> {
        let words: Vec<_> = phrase.split(' ').collect();
        let each = |write: &dyn Fn(usize, &str) -> String, between: &str| {
            words.iter().enumerate().map(|(i, word)| write(i + 1, word)).collect::<Vec<_>>().join(between)
        };
        let wide = |letter: char| {
            char::from_u32(letter as u32 + 0xfee0).filter(|_| letter != ' ').unwrap_or('\u{3000}')
        };
        vec![
            format!("  {}.\r\n", phrase.to_uppercase()),
            words.join(", "),
            words.join("-"),
            words.join("\u{a0}\u{200b}"),
            format!("{words:?}"),
            format!("“{phrase}”"),
            format!("Recovery phrase: {phrase}"),
            format!("# my wallet\nSecret phrase (24 words):\n{phrase}"),
            format!(r#"{{"phrase":"{phrase}","wallet":"wallet.json"}}"#),
            phrase
                .replace("fi", "\u{fb01}")
                .chars()
                .map(|l| if l.is_ascii() { wide(l) } else { l })
                .collect(),
            each(&|i, word| format!("{i}. {word}"), "\n"),
            each(&|i, word| format!("{i:02}){word}"), " "),
            each(&|i, word| format!("{i}: {word}"), "  "),
            each(&|i, word| format!("#{i} {word}"), "\n"),
            each(&|i, word| format!("Word {i}: {word}"), "\n"),
            each(&|i, word| format!("{word};{}", i - 1), "\r\n"),
            each(&|_, word| format!("• {word}"), "\n"),
            each(&|_, word| word.chars().take(4).collect(), " "),
            (0..12)
                .map(|row| format!("{}. {}\t{}. {}\n", row + 1, words[row], row + 13, words[row + 12]))
                .collect(),
            words
                .chunks(6)
                .enumerate()
                .map(|(row, six)| format!("{}) {}\n", row + 1, six.join(" ")))
                .collect(),
        ]
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 64, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

        #[test]
        fn every_way_of_writing_a_phrase_gives_the_same_one(entropy: [u8; 32]) {
            let mnemonic = Mnemonic::from_entropy(&entropy).unwrap();
            for form in forms(&mnemonic.to_string()) {
                prop_assert_eq!(read(&form), Ok(mnemonic.clone()), "{}", form);
            }
        }

        #[test]
        fn a_short_text_is_refused_without_a_panic(text in "\\PC{0,30}") {
            prop_assert!(read(&text).is_err());
        }
    }

    #[test]
    fn a_wrong_phrase_is_refused_with_its_cause() {
        let phrase = Mnemonic::from_entropy(&[7; 32]).unwrap().to_string();
        let mut words: Vec<_> = phrase.split(' ').collect();
        assert_eq!(read(&words[1..].join(" ")), Err(PhraseError::WordCount(23)));
        assert_eq!(read(""), Err(PhraseError::WordCount(0)));
        let misnumbered: String =
            words.iter().zip(1..).map(|(word, i)| format!("{}. {word} ", i.max(2))).collect();
        assert_eq!(read(&misnumbered), Err(PhraseError::Numbers));
        words.swap(0, 1);
        assert_eq!(read(&words.join(" ")), Err(PhraseError::Checksum));
        for typo in ["abandonn", "aba", "abandоn"] {
            words[2] = typo;
            assert_eq!(read(&words.join(" ")), Err(PhraseError::UnknownWord(3)));
        }
    }
}
