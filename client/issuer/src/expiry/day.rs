//! The day in a written date. Every order that people use is tried, and just one may fit.

use crate::{calendar, letters};
use jiff::civil::Date;

/// Words that stand beside a date's parts, and say nothing.
const FILLERS: &str =
    "st nd rd th the of at t z utc gmt de del le er o den feira um uhr г года 年 月 日 년 월 일";
const ROMAN: [&str; 12] = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"];

pub fn unknown(text: &str) -> String {
    format!("{text:?} is not a date; write it as 2027-04-30")
}

fn date(year: &str, month: &str, day: &str) -> Option<Date> {
    let century = match year.len() {
        2 => 2000,
        4 => 0,
        _ => return None,
    };
    Date::new(century + year.parse::<i16>().ok()?, month.parse().ok()?, day.parse().ok()?).ok()
}

/// Every day that these numbers can mean.
fn readings(numbers: &[&str], month: Option<i8>) -> Vec<Date> {
    let readings = match (numbers, month.map(|month| month.to_string())) {
        (&[year, day], Some(month)) if year.len() == 4 => vec![date(year, &month, day)],
        // Beside a month's name a short year comes last, as in a spreadsheet's 31-Dec-27.
        (&[day, year], Some(month)) => vec![date(year, &month, day)],
        (&[a, b, c], None) => vec![date(c, b, a), date(c, a, b), date(a, b, c)],
        (&[all], None) if all.len() == 8 => {
            let (a, b, year) = (&all[..2], &all[2..4], &all[4..]);
            let orders = [date(&all[..4], &all[4..6], &all[6..]), date(year, b, a), date(year, a, b)];
            orders.map(|day| day.filter(|day| (1970..2200).contains(&day.year()))).into()
        }
        _ => vec![],
    };
    let mut days = Vec::new();
    for day in readings.into_iter().flatten() {
        if !days.contains(&day) {
            days.push(day);
        }
    }
    days
}

/// A spreadsheet counts days from 1900 or from 1904, so the count is explained and not read.
fn explain_count(number: &str, text: &str) -> Option<String> {
    let days = jiff::Span::new().try_days(number.parse::<i32>().ok()?).ok()?;
    let day = Date::constant(1899, 12, 30).checked_add(days).ok()?;
    Some(format!("{text:?} is not a date; if it is a spreadsheet's day number, write {day}"))
}

/// Reads a day from plain, small letters. Errors quote `text`, which is what was written.
pub fn read(written: &str, text: &str) -> Result<Date, String> {
    let words = letters::words(written);
    let (numbers, mut names): (Vec<_>, Vec<_>) =
        words.iter().map(String::as_str).partition(|word| word.bytes().all(|byte| byte.is_ascii_digit()));
    names.retain(|name| !FILLERS.split(' ').any(|filler| filler == *name));
    // "mar" is March, and also Tuesday in three languages. The count of numbers tells which is missing.
    let month = match names.pop_if(|_| numbers.len() == 2) {
        Some(name) => {
            let roman = (1..).zip(ROMAN).find_map(|(month, numeral)| (numeral == name).then_some(month));
            Some(roman.or_else(|| calendar::month(name)).ok_or_else(|| unknown(text))?)
        }
        None => None,
    };
    let mut days = readings(&numbers, month);
    for name in names {
        let weekdays = calendar::weekdays(name);
        let fits = |day: &Date| weekdays.contains(&day.weekday().to_monday_one_offset());
        match days[..] {
            _ if weekdays.is_empty() => return Err(unknown(text)),
            [day] if !fits(&day) => {
                return Err(format!("{text:?} is not a date: {day} is a {:?}", day.weekday()));
            }
            _ => days.retain(fits),
        }
    }
    let choices = days.iter().map(Date::to_string).collect::<Vec<_>>().join(" or ");
    match (&days[..], &numbers[..]) {
        ([day], _) => Ok(*day),
        ([], [count]) if count.len() == 5 => Err(explain_count(count, text).unwrap_or_else(|| unknown(text))),
        ([], _) => Err(unknown(text)),
        _ if numbers.iter().all(|number| number.len() <= 2) => {
            Err(format!("{text:?} is ambiguous, and is not a date without its century; write {choices}"))
        }
        _ => Err(format!("{text:?} is ambiguous; write {choices}")),
    }
}
