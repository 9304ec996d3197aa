//! Text as it looks, whatever its separators, padding and script.

use crate::letters::{is_accent, is_letter};

/// Unicode's stand-in for all characters that can be confused with this one.
fn prototype(letter: char) -> String {
    let skeleton: String = unicode_security::skeleton(letter.encode_utf8(&mut [0; 4])).collect();
    skeleton.chars().filter(|letter| !is_accent(*letter)).collect()
}

/// Whether a character counts: a letter, a digit, or a symbol that is drawn as one, such as ×.
fn counts(letter: char) -> bool {
    if letter.is_ascii() {
        return letter.is_ascii_alphanumeric();
    }
    is_letter(letter) || prototype(letter).starts_with(|first: char| first.is_ascii_alphanumeric())
}

/// Text without its separators.
pub fn joined(text: &str) -> String {
    text.chars().filter(|letter| counts(*letter)).collect()
}

/// Text without the leading zeros of each number. A separator stays only between two numbers, so that
/// 1-011 and 11-001 stay apart.
pub fn unpadded(text: &str) -> String {
    let (mut result, mut rest) = (String::new(), text);
    while let Some(letter) = rest.chars().next() {
        let digits = rest.bytes().take_while(u8::is_ascii_digit).count();
        if digits > 0 {
            if result.ends_with(|last: char| last.is_ascii_digit()) {
                result.push('-');
            }
            result += rest[..digits - 1].trim_start_matches('0');
            result += &rest[digits - 1..digits];
        } else if counts(letter) {
            result.push(letter);
        }
        rest = &rest[digits.max(letter.len_utf8())..];
    }
    result
}

/// Text with one character for all that look alike.
pub fn outline(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    let mut draw = |letter| match letter {
        'O' | 'o' => result.push('0'),
        'I' | 'l' => result.push('1'),
        'M' | 'm' => result.push_str("rn"),
        'L' => result.push('L'),
        _ => result.push(letter.to_ascii_lowercase()),
    };
    for letter in text.chars() {
        if letter.is_ascii() {
            draw(letter);
        } else {
            prototype(letter).chars().for_each(&mut draw);
        }
    }
    result
}
