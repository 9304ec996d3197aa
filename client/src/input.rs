//! Reads text as people save it, and makes text safe to show. Every file that a user writes comes
//! through here.

use crate::Failure;
use jiff::civil::Date;
use jiff::{Timestamp, tz::TimeZone};
use serde::de::DeserializeOwned;
use std::io::Read;
use std::path::Path;
use zeroize::Zeroizing;

/// The largest credential, request, deployment, key or config file.
pub const MAX_SMALL_FILE: u64 = 256 << 10;

/// The text of a file of at most `limit` bytes, in UTF-8 or UTF-16, with line feeds and no mark.
pub fn read_text(path: &Path, limit: u64) -> Result<Zeroizing<String>, Failure> {
    let failed = |cause: &dyn std::fmt::Display| Failure::Input(format!("{}: {cause}", path.display()));
    let mut bytes = Zeroizing::new(Vec::new());
    std::fs::File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| failed(&error))?;
    if bytes.len() as u64 > limit {
        return Err(failed(&format_args!("the file is larger than {limit} bytes, the limit for its kind")));
    }
    decode(&bytes).map_err(|cause| failed(&cause))
}

fn decode(bytes: &[u8]) -> Result<Zeroizing<String>, String> {
    let utf16 = |read: fn([u8; 2]) -> u16| {
        let (pairs, odd) = bytes.as_chunks();
        let text = char::decode_utf16(pairs.iter().map(|pair| read(*pair))).collect::<Result<String, _>>();
        text.ok()
            .filter(|_| odd.is_empty())
            .ok_or_else(|| "the file starts as UTF-16, and is not; save it as UTF-8".to_string())
    };
    let text = Zeroizing::new(match bytes {
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => utf16(u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => utf16(u16::from_be_bytes)?,
        _ => String::from(str::from_utf8(bytes).map_err(|error| {
            let line = 1 + bytes[..error.valid_up_to()].iter().filter(|byte| **byte == b'\n').count();
            format!("line {line} is not UTF-8, and a legacy code page cannot be told from its bytes; save the file as UTF-8")
        })?),
    });
    Ok(Zeroizing::new(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")))
}

/// A small JSON file of a format whose `version` is 1.
pub fn read_json<T: DeserializeOwned>(path: &Path, what: &str) -> Result<T, Failure> {
    let failed =
        |cause: &dyn std::fmt::Display| Failure::Input(format!("{} is not {what}: {cause}", path.display()));
    let value =
        zkams_credential::json::parse(&read_text(path, MAX_SMALL_FILE)?).map_err(|error| failed(&error))?;
    match value.get("version") {
        Some(version) if *version != 1 => {
            Err(failed(&format_args!("it has format version {version}, and this release reads version 1")))
        }
        _ => T::deserialize(value).map_err(|error| failed(&error)),
    }
}

/// An expiry in Unix seconds. A date alone means the last second of that day, UTC.
pub fn parse_expiry(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let moment = match text.parse::<Timestamp>() {
        Ok(moment) => moment,
        Err(_) => {
            // A spreadsheet adds midnight to a date.
            let day = ["T00:00:00", " 00:00:00", " 00:00", " 0:00"]
                .iter()
                .find_map(|time| text.strip_suffix(time))
                .unwrap_or(text);
            TimeZone::UTC
                .to_timestamp(parse_date(day)?.at(23, 59, 59, 0))
                .map_err(|error| error.to_string())?
        }
    };
    moment.as_second().try_into().map_err(|_| format!("{text:?} is before 1970"))
}

fn parse_date(text: &str) -> Result<Date, String> {
    let unknown = || format!("{text:?} is not a date; write it as 2027-04-30");
    let parts: Vec<_> = text.split(['-', '/', '.']).map(str::trim).collect();
    let numbers =
        parts.iter().map(|part| part.parse().ok()).collect::<Option<Vec<i16>>>().ok_or_else(unknown)?;
    let (year, month, day) = match (&parts[..], &numbers[..]) {
        ([first, ..], &[year, month, day]) if first.len() == 4 => (year, month, day),
        ([.., last], &[a, b, year]) if last.len() == 4 && (a > 12 || b > 12 || a == b) => {
            (year, a.min(b), a.max(b))
        }
        ([.., last], &[a, b, year]) if last.len() == 4 => {
            return Err(format!("{text:?} is ambiguous; write {year}-{b:02}-{a:02} or {year}-{a:02}-{b:02}"));
        }
        _ => return Err(unknown()),
    };
    let (month, day) = i8::try_from(month).ok().zip(i8::try_from(day).ok()).ok_or_else(unknown)?;
    Date::new(year, month, day).map_err(|_| unknown())
}

/// Unix seconds as RFC 3339.
pub fn format_time(seconds: u64) -> String {
    i64::try_from(seconds)
        .ok()
        .and_then(|seconds| Timestamp::from_second(seconds).ok())
        .map_or_else(|| seconds.to_string(), |moment| moment.to_string())
}

/// Whether a character has no shape of its own, or changes the direction of the text around it.
pub(crate) fn is_invisible(letter: char) -> bool {
    matches!(letter, '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// Text with its control and direction codes written out as in JSON, but for line feeds.
pub fn printable(text: &str) -> String {
    let escape = |letter: char| {
        if letter != '\n' && (letter.is_control() || is_invisible(letter)) {
            format!("\\u{:04x}", letter as u32)
        } else {
            letter.into()
        }
    };
    text.chars().map(escape).collect()
}

/// A CSV cell that no spreadsheet takes for a formula.
pub fn inert_cell(text: &str) -> String {
    let text = printable(text).replace('\n', " ");
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marked_or_evident_encoding_gives_the_same_text() {
        let saved = "\u{feff}id\r\nZoë\r\n";
        let utf16 =
            |text: &str, write: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(write).collect::<Vec<_>>();
        for bytes in [
            saved.as_bytes().to_vec(),
            utf16(saved, u16::to_le_bytes),
            utf16(saved, u16::to_be_bytes),
            utf16(&saved[3..], u16::to_le_bytes),
        ] {
            assert_eq!(*decode(&bytes).unwrap(), "id\nZoë\n");
        }
        assert!(decode(b"id\nZo\xeb\n").unwrap_err().starts_with("line 2 is not UTF-8"));
    }

    #[test]
    fn a_date_is_read_only_where_it_has_one_meaning() {
        for text in [
            "2027-04-30",
            "2027/4/30",
            "30.04.2027",
            "04/30/2027",
            "2027-04-30 00:00:00",
            "2027-05-01T01:59:59+02:00",
        ] {
            assert_eq!(parse_expiry(text).map(format_time).as_deref(), Ok("2027-04-30T23:59:59Z"), "{text}");
        }
        assert_eq!(
            parse_expiry("03/04/2027").unwrap_err(),
            "\"03/04/2027\" is ambiguous; write 2027-04-03 or 2027-03-04"
        );
        for text in ["2027-02-30", "30/04/27", "46507", "2027-300-1", ""] {
            assert!(parse_expiry(text).unwrap_err().contains("is not a date"), "{text}");
        }
    }

    #[test]
    fn control_codes_and_formulas_are_disarmed() {
        assert_eq!(printable("a\u{1b}[2J\u{9b}\u{202e}é\n"), "a\\u001b[2J\\u009b\\u202eé\n");
        assert_eq!(["=1+1", " @x", "a=b", "\t=1"].map(inert_cell), ["'=1+1", "' @x", "a=b", "\\u0009=1"]);
    }
}
