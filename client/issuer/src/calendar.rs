//! The names of months and weekdays, whole or shortened.

use crate::letters::plain;
use std::sync::LazyLock;

const MONTHS: &str = "\
january february march april may june july august september october november december
januar februar märz april mai juni juli august september oktober november dezember
jänner feber mrz april mai juni juli august september oktober november dezember
janvier février mars avril mai juin juillet août septembre octobre novembre décembre
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro
januari februari maart april mei juni juli augustus september oktober november december
januari februari mrt april maj juni juli augusti september oktober november december
январь февраль март апрель май июнь июль август сентябрь октябрь ноябрь декабрь
января февраля марта апреля мая июня июля августа сентября октября ноября декабря";

const WEEKDAYS: &str = "\
monday tuesday wednesday thursday friday saturday sunday
montag dienstag mittwoch donnerstag freitag samstag sonntag
lundi mardi mercredi jeudi vendredi samedi dimanche
lunes martes miércoles jueves viernes sábado domingo
lunedì martedì mercoledì giovedì venerdì sabato domenica
segunda terça quarta quinta sexta sábado domingo
maandag dinsdag woensdag donderdag vrijdag zaterdag zondag
måndag tisdag onsdag torsdag fredag lördag söndag
понедельник вторник среда четверг пятница суббота воскресенье";

type Names = Vec<(i8, String)>;

/// Each name with its place in its line, from 1.
fn numbered(table: &str) -> Names {
    table.lines().flat_map(|line| (1..).zip(line.split(' ').map(plain))).collect()
}

/// The numbers of the names that begin with a word.
fn matching<'a>(names: &'a Names, word: &'a str) -> impl Iterator<Item = i8> {
    names.iter().filter(move |(_, name)| name.starts_with(word)).map(|(number, _)| *number)
}

/// The one month that a word of three or more plain, small letters can mean.
pub fn month(word: &str) -> Option<i8> {
    static NAMES: LazyLock<Names> = LazyLock::new(|| numbered(MONTHS));
    let mut months = matching(&NAMES, word);
    months.next().filter(|first| word.chars().count() >= 3 && months.all(|other| other == *first))
}

/// The weekdays that a word of two or more plain, small letters can mean. Monday is 1.
pub fn weekdays(word: &str) -> Vec<i8> {
    static NAMES: LazyLock<Names> = LazyLock::new(|| numbered(WEEKDAYS));
    matching(&NAMES, word).filter(|_| word.chars().count() >= 2).collect()
}
