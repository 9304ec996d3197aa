//! Dates as people write them.

mod clock;
mod day;

use crate::letters::plain;
use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::Offset;

/// An expiry in Unix seconds. A day alone means its last second, and a time without a zone is in UTC.
///
/// Any spelling with one meaning is read, such as `2027-12-31`, `31 Dec 2027` or `12/31/2027 6:00 PM`.
/// For one with two meanings, such as `03/04/2027`, the error gives both.
pub fn parse_expiry(text: &str) -> Result<u64, String> {
    let text = text.trim();
    let moment = text.parse::<Timestamp>().or_else(|_| {
        let written = plain(text).to_lowercase();
        let (rest, time, zone) = clock::split(&written).ok_or_else(|| day::unknown(text))?;
        let time = match time {
            // A spreadsheet adds midnight to a day.
            Some(time) if time != Time::midnight() || zone.is_some() => time,
            _ => Time::constant(23, 59, 59, 0),
        };
        let local = day::read(&rest, text)?.to_datetime(time);
        zone.unwrap_or(Offset::UTC).to_timestamp(local).map_err(|_| format!("{text:?} is too far away"))
    })?;
    moment.as_second().try_into().map_err(|_| format!("{text:?} is before 1970"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use zkams_files::text::format_time;

    #[track_caller]
    fn all_mean(moment: &str, spellings: &str) {
        for text in spellings.split('|') {
            assert_eq!(parse_expiry(text).map(format_time).as_deref(), Ok(moment), "{text}");
        }
    }

    #[test]
    fn a_day_is_read_in_every_spelling_that_has_one_meaning() {
        all_mean(
            "2027-12-31T23:59:59Z",
            "2027-12-31|2027/12/31|31.12.2027|12/31/2027|31 12 2027|2027. 12. 31.|20271231|31122027|12/31/27|\
             31 Dec 2027|31-DEC-2027|31DEC2027|31-Dec-27|Dec 31, 2027|Dec. 31 '27|December 31st, 2027|2027 Dec 31|\
             Friday, 31 December 2027|Fri the 31st of December, 2027|31. Dezember 2027|Fr., 31.12.2027|\
             ven. 31 déc. 2027|31 de diciembre de 2027|sexta-feira, 31 de dezembro de 2027|31 декабря 2027 г.|\
             31.XII.2027|2027年12月31日|2027년 12월 31일|٣١/١٢/٢٠٢٧|２０２７－１２－３１|2027\u{2011}12\u{2011}31|\
             \u{200e}31\u{a0}Dec\u{a0}2027|'2027-12-31|=\"2027-12-31\"|2027-12-31Z|2027-12-31 UTC",
        );
        all_mean(
            "2027-03-02T23:59:59Z",
            "2 Mar 2027|March 2nd 2027|mar. 2 mars 2027|2. März 2027|2027-3-2|Tuesday 03/02/2027|Tue 02/03/2027",
        );
        all_mean("2027-05-05T23:59:59Z", "5/5/2027|5 мая 2027|5 mei 2027");
    }

    #[test]
    fn a_time_is_kept_but_for_the_midnight_that_a_spreadsheet_adds() {
        all_mean(
            "2027-04-30T23:59:59Z",
            "2027-04-30 00:00:00|2027-04-30T00:00:00.000|30/04/2027 0:00|4/30/2027 12:00:00 AM|\
             2027-05-01T01:59:59+02:00|2027-04-30 23:59:59|30 Apr 2027, 11:59:59 p.m.",
        );
        all_mean(
            "2027-04-30T18:00:00Z",
            "2027-04-30T18:00|4/30/2027 6:00 PM|6:00pm 30 April 2027|30 April 2027 at 18:00 UTC|\
             Fri, 30 Apr 2027 18:00:00 GMT|Fri Apr 30 18:00:00 UTC 2027|Fri, 30 Apr 2027 20:00:00 +0200|\
             30.04.2027 12:30 UTC-05:30|30.04.2027 20:00 GMT+2",
        );
        all_mean("2027-04-30T00:00:00Z", "2027-04-30T00:00:00Z|30 Apr 2027 00:00 UTC");
    }

    #[test]
    fn what_has_two_meanings_or_none_is_refused_with_its_cause() {
        for (text, cause) in [
            ("03/04/2027", "\"03/04/2027\" is ambiguous; write 2027-04-03 or 2027-03-04"),
            ("30/04/27", "write 2027-04-30 or 2030-04-27"),
            ("46507", "day number, write 2027-04-30"),
            ("Monday 31 Dec 2027", "2027-12-31 is a Friday"),
            ("31 Dec 1969", "before 1970"),
            ("9999-12-31", "too far away"),
        ] {
            assert!(parse_expiry(text).unwrap_err().contains(cause), "{text}: {:?}", parse_expiry(text));
        }
        for text in "|2027-02-30|2027-300-1|2027-31-12|Dec 2027|31 Dec|2027|1 jui 2027|1 May June 2027|soon|\
                     31 Dec 2027 18:00 CST|31 Dec 2027 25:00|31 Dec 2027 13:00 AM|1:2:3:4|:|1830297599|\
                     2027-12-31+01:00|99999999999999999999-1-1|31 Dec 2027 1:00 +99999999999"
            .split('|')
        {
            assert!(parse_expiry(text).unwrap_err().contains("is not a date"), "{text}");
        }
    }
}
