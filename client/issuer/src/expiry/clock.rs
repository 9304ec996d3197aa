//! The time of day, and its zone, in a written date.

use jiff::civil::Time;
use jiff::tz::Offset;

/// Splits a text after its first characters that pass a test.
fn take(text: &str, test: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|letter| !test(letter)).unwrap_or(text.len()))
}

/// What follows the first of these words, if the text begins with one.
fn after_word<'a>(text: &'a str, words: &[&str]) -> Option<&'a str> {
    let rests = words.iter().filter_map(|word| text.trim_start().strip_prefix(word));
    rests.into_iter().find(|rest| !rest.starts_with(char::is_alphabetic))
}

/// Reads `utc`, `+0200` or `gmt-5:30`, if it is there, and gives what follows. A name such as CST
/// means several zones, and is left for the caller to refuse.
fn zone(text: &str) -> Option<(Option<Offset>, &str)> {
    let named = after_word(text, &["utc", "gmt", "z"]);
    let text = named.unwrap_or(text).trim_start();
    let Some(unsigned) = text.strip_prefix(['+', '-']) else {
        return Some((named.map(|_| Offset::UTC), text));
    };
    let (digits, rest) = take(unsigned, |letter| letter.is_ascii_digit() || letter == ':');
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() == 4 => digits.split_at(2),
        None => (digits, "0"),
    };
    let (hours, minutes) = (hours.parse::<u8>().ok()?, minutes.parse::<u8>().ok().filter(|m| *m < 60)?);
    let seconds = 3600 * i32::from(hours) + 60 * i32::from(minutes);
    Some((Some(Offset::from_seconds(if text.starts_with('-') { -seconds } else { seconds }).ok()?), rest))
}

/// Takes the time and the zone out of a text in small letters. `None` if they are malformed.
pub fn split(text: &str) -> Option<(String, Option<Time>, Option<Offset>)> {
    let Some(colon) = text.find(':') else { return Some((text.into(), None, None)) };
    let before = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    // The end of 2027-12-31+01:00 is an offset, or a time.
    if before.ends_with(['+', '-']) {
        return None;
    }
    let (digits, mut rest) = take(&text[before.len()..], |letter| letter.is_ascii_digit() || letter == ':');
    let (mut hour, minute, second) =
        match digits.split(':').map(|part| part.parse().ok()).collect::<Option<Vec<i8>>>()?[..] {
            [hour, minute] => (hour, minute, 0),
            [hour, minute, second] => (hour, minute, second),
            _ => return None,
        };
    if let Some(fraction) = rest.strip_prefix('.') {
        rest = take(fraction, |letter| letter.is_ascii_digit()).1;
    }
    for (words, hours) in [(["am", "a.m."], 0), (["pm", "p.m."], 12)] {
        if let Some(after) = after_word(rest, &words) {
            (hour, rest) = ((1..=12).contains(&hour).then_some(hour % 12 + hours)?, after);
        }
    }
    let (zone, rest) = zone(rest)?;
    Some((format!("{before} {rest}"), Some(Time::new(hour, minute, second, 0).ok()?), zone))
}
