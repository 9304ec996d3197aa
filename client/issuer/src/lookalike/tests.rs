use super::*;
use crate::normalize;

/// Each identifier of a list that is held back, with the one that it looks like.
fn held(recorded: &[&str], list: &[&str]) -> Vec<(String, String)> {
    let (mut index, mut held) = (Index::new(recorded.into(), list.into()), Vec::new());
    for (place, identifier) in list.iter().enumerate() {
        match index.find(place) {
            Some(found) => held.push((identifier.to_string(), found.identifier.into())),
            None => index.accept(place),
        }
    }
    held
}

/// Whether two look alike. The answer must be the same in either order, and in one list or two.
#[track_caller]
fn look_alike(one: &str, other: &str) -> bool {
    assert_ne!(normalize(one), normalize(other));
    let answers =
        [(one, other), (other, one)].map(|(a, b)| [held(&[a], &[b]).len(), held(&[], &[a, b]).len()]);
    assert!(answers == [[0; 2]; 2] || answers == [[1; 2]; 2], "{one:?} and {other:?}: {answers:?}");
    answers[0][0] == 1
}

#[track_caller]
fn all_look_like(original: &str, spellings: &str) {
    for spelling in spellings.split('|') {
        assert!(look_alike(original, spelling), "{original:?} and {spelling:?}");
    }
}

#[test]
fn padding_separators_and_invisible_characters_are_seen_through() {
    all_look_like("4711", "0004711|00-4711|47.11|4'711|#4711|№ 4711|+4711|4711.|4\u{fe0f}\u{20e3}711");
    all_look_like("12345678-Z", "12345678Z|12.345.678/z|12345678\u{2013}Z|12345678ーZ|012345678_Z");
    all_look_like("AB-007", "AB7|ab 07|AB/0007");
    all_look_like("2024-01-7", "2024/1/007");
    all_look_like(
        "K77",
        "K77\u{fe0f}|K\u{34f}77|K77\u{e0100}|\u{3164}K77|K7\u{180e}7|K77\u{e007f}|K77\u{2800}",
    );
    all_look_like("★", "★\u{fe0f}");
}

#[test]
fn letters_and_digits_that_look_the_same_are_seen_through() {
    all_look_like(
        "KB-1077",
        "КВ-1077|кв-1077|ΚΒ-1077|KB-I077|kb-l077|KB-1O77|kb-io77|KB-١٠٧٧|KB-१०७७|KB-๑๐๗๗",
    );
    all_look_like("aIb", "AlB");
    all_look_like("A7x9", "A7×9");
    all_look_like("Zoë Müller", "Zoe Muller|ZOÉ MÙLLER|Zoe Mueller|Zoë Mü11er|Zoë rnüller");
    all_look_like("Łukasz Søren", "Lukasz Soren");
    all_look_like("İpek", "ipek");
    all_look_like("O'Brien", "O’Brien|OʼBrien|OBrien");
}

#[test]
fn what_a_spreadsheet_does_to_a_number_is_seen_through() {
    all_look_like("4711", "4711.0|4711,00|4,711.00|4711.000|4.711E+03|4,711E+03|4.711e3|4.71E+03|'4711");
    all_look_like("0047", "47|47.0|'0047|=\"0047\"|4.70E+01");
    all_look_like("123456789012", "1.23457E+11|1.2E+11|123,456,789,012");
    all_look_like("1234567890123456", "1234567890123450|1234567890123460|1.23456789012346E+15");
    all_look_like("0012 3456 7890 1234 5678", "123456789012345000|123456789012345680");
    all_look_like("12E3", "1.20E+04");
    all_look_like("12.50", "12.5|12,5");
    all_look_like("12345678-0", "12345678.0");
    all_look_like("3-12", "12-Mar|03-Dec");
    all_look_like("SEPT2", "2-Sep");
    all_look_like("1-2-3", "01/02/2003");
}

#[test]
fn a_wrong_encoding_is_seen_through() {
    all_look_like(
        "Zoë-1",
        "ZoÃ«-1|ZoÃƒÂ«-1|Zo√´-1|Zo├½-1|ZoĂ«-1|Zo?-1|Zo??-1|Zo\u{fffd}-1|Zo%C3%AB-1|Zo&#235;-1",
    );
    all_look_like("Иван7", "Ð˜Ð²Ð°Ð½7|Ð\u{98}Ð²Ð°Ð½7");
    all_look_like(
        "4711",
        "ï»¿4711|4711Â|4711_x000D_|4711&nbsp;|<b>4711</b>&nbsp;|\u{1b}[32m4711\u{1b}[0m|**4711**",
    );
    all_look_like("Nicolà", "NicolÃ");
    all_look_like("zoe@example.org", "mailto:zoe@example.org|<zoe@example.org>");
    all_look_like("Анна7", "РђРЅРЅР°7");
}

#[test]
fn different_people_are_left_alone() {
    for pair in
        "4711 4712|4711 47110|4711 7411|I23 L23|01A1 1A01|1-011 11-001|1,000 1|1.0 10.0|1E2 100|Joon Jon|\
                 B8 88|<a@b> <c@d>|Zoë Zoá|李1 王1|★ ☆|कि1 की1|1234567890123456 1234567890123457|4.711E+03 4712|3-12 12-3"
            .split('|')
    {
        let (one, other) = pair.split_once(' ').unwrap();
        assert!(!look_alike(one, other), "{pair}");
    }
}

#[test]
fn a_run_of_numbers_raises_no_alarm_in_any_usual_style() {
    let luhn = |body: u64| {
        let digits = body.to_string().into_bytes().into_iter().rev().map(|digit| u64::from(digit - b'0'));
        let sum: u64 =
            digits.zip([2, 1].repeat(8)).map(|(digit, by)| digit * by / 10 + digit * by % 10).sum();
        format!("{body}{}", (10 - sum % 10) % 10)
    };
    let styles: [&dyn Fn(u64) -> String; 13] = [
        &|n| n.to_string(),
        &|n| format!("{n:07}"),
        &|n| format!("{n}.0"),
        &|n| if n < 1000 { n.to_string() } else { format!("{},{:03}", n / 1000, n % 1000) },
        &|n| format!("2027.{n}"),
        &|n| format!("2027-{n}"),
        &|n| format!("{:02}-{:03}", n / 120, n % 120),
        &|n| format!("{:04X}", n * 7),
        &|n| format!("{}{}", char::from(b'A' + (n % 26) as u8), n / 26),
        &|n| format!("Zoë {n}"),
        &|n| (4_000_123_456_780_000 + n).to_string(),
        &|n| (110_105_199_001_010_000 + n).to_string(),
        &|n| luhn(400_012_345_678_000 + n),
    ];
    for style in styles {
        let all: Vec<_> = (0..3_000).map(style).collect();
        let all: Vec<_> = all.iter().map(String::as_str).collect();
        assert_eq!(held(&[], &all), []);
        assert_eq!(held(&all[..1_500], &all[1_500..]), []);
    }
}

#[test]
fn long_numbers_are_told_from_rounded_ones_by_their_neighbours() {
    let run: Vec<_> = (451..=470).map(|end| format!("1234567890123{end}")).collect();
    let run: Vec<_> = run.iter().map(String::as_str).collect();
    for place in 0..run.len() {
        assert_eq!(held(&run[..place], &run[place..=place]), []);
    }
    assert_eq!(held(&run, &["1234567890123450"]), [("1234567890123450".into(), run[0].into())]);
}

#[test]
fn a_few_look_alikes_are_found_among_fifty_thousand() {
    let recorded: Vec<_> = (0..50_000).map(|number| format!("{number:07}")).collect();
    let mut list: Vec<_> = (50_000..52_000).map(|number| format!("{number:07}")).collect();
    list.extend(["4711", "49999.0", "51,999"].map(String::from));
    let [recorded, list] = [&recorded, &list].map(|all| all.iter().map(String::as_str).collect::<Vec<_>>());
    let known: Vec<_> = held(&recorded, &list).into_iter().map(|(_, known)| known).collect();
    assert_eq!(known, ["0004711", "0049999", "0051999"]);
}

#[test]
fn no_text_causes_a_panic() {
    use rand::prelude::*;
    let pieces: Vec<_> =
        "0 1 9 999999999999999999 340282366920938463463374607431768211455 . , E e+ - : % &# ; _x _ é Ã ٣ 年 \u{fe0f} ? mar pm z"
            .split(' ')
            .collect();
    let mut rng = StdRng::seed_from_u64(1);
    for _ in 0..5_000 {
        let text: String = (0..rng.gen_range(0..7)).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
        assert_eq!(held(&[&text, "1.2E+11"], &[&text]).len(), 1, "{text:?} looks like itself");
        assert!(!is_rounded(&text) || has_exponent(&text));
        assert!(crate::parse_expiry(&text).err().is_none_or(|error| error.starts_with('"')));
    }
}
