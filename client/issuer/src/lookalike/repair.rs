//! Other spellings that an identifier may have had before it was copied.

use unicode_normalization::UnicodeNormalization;

/// The characters of the bytes 128 to 255, in the code pages that UTF-8 is most often taken for.
const CODE_PAGES: [&str; 6] = [
    // Windows-1252
    "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ\u{a0}¡¢£¤¥¦§¨©ª«¬\u{ad}®¯°±²³´µ¶·¸¹º»¼½¾¿\
     ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÐÑÒÓÔÕÖ×ØÙÚÛÜÝÞßàáâãäåæçèéêëìíîïðñòóôõö÷øùúûüýþÿ",
    // Windows-1250
    "€\u{81}‚\u{83}„…†‡\u{88}‰Š‹ŚŤŽŹ\u{90}‘’“”•–—\u{98}™š›śťžź\u{a0}ˇ˘Ł¤Ą¦§¨©Ş«¬\u{ad}®Ż°±˛ł´µ¶·¸ąş»Ľ˝ľż\
     ŔÁÂĂÄĹĆÇČÉĘËĚÍÎĎĐŃŇÓÔŐÖ×ŘŮÚŰÜÝŢßŕáâăäĺćçčéęëěíîďđńňóôőö÷řůúűüýţ˙",
    // Windows-1251
    "ЂЃ‚ѓ„…†‡€‰Љ‹ЊЌЋЏђ‘’“”•–—\u{98}™љ›њќћџ\u{a0}ЎўЈ¤Ґ¦§Ё©Є«¬\u{ad}®Ї°±Ііґµ¶·ё№є»јЅѕї\
     АБВГДЕЖЗИЙКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯабвгдежзийклмнопрстуфхцчшщъыьэюя",
    // Mac OS Roman
    "ÄÅÇÉÑÖÜáàâäãåçéèêëíìîïñóòôöõúùûü†°¢£§•¶ß®©™´¨≠ÆØ∞±≤≥¥µ∂∑∏π∫ªºΩæø\
     ¿¡¬√ƒ≈∆«»…\u{a0}ÀÃÕŒœ–—“”‘’÷◊ÿŸ⁄€‹›ﬁﬂ‡·‚„‰ÂÊÁËÈÍÎÏÌÓÔ\u{f8ff}ÒÚÛÙıˆ˜¯˘˙˚¸˝˛ˇ",
    // DOS 437
    "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
     └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}",
    // DOS 850
    "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
     └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}",
];

/// How web pages, URLs and spreadsheet files write a character by its number: before, after, and the base.
const ESCAPES: [(&str, &str, u32); 3] = [("&#x", ";", 16), ("&#", ";", 10), ("_x", "_", 16)];
const ENTITIES: [(&str, &str); 4] = [("&amp;", "&"), ("&nbsp;", " "), ("&quot;", "\""), ("&apos;", "'")];

/// Letters as people write them on a keyboard that lacks them.
const SPELLED_OUT: [(char, &str); 7] =
    [('ä', "ae"), ('ö', "oe"), ('ü', "ue"), ('å', "aa"), ('ø', "oe"), ('þ', "th"), ('ð', "d")];

/// The Zoë of ZoÃ«, if the text is UTF-8 that was read in this code page.
fn reread(text: &str, page: &str) -> Option<String> {
    let byte = |letter: char| match page.chars().position(|known| known == letter) {
        Some(place) => Some(128 + place as u8),
        // ASCII, and the control codes that Latin-1 has where Windows has letters.
        None => u8::try_from(letter).ok().filter(|byte| *byte < 0xa0),
    };
    let mut bytes = text.chars().map(byte).collect::<Option<Vec<_>>>()?;
    // A last byte that read as a no-break space has been trimmed away.
    if matches!(bytes.last(), Some(0xc2 | 0xc3)) {
        bytes.push(0xa0);
    }
    String::from_utf8(bytes).ok()
}

/// The first character's escape, if it has one, and what follows it.
fn escape(text: &str) -> Option<(Vec<u8>, &str)> {
    let percent = || Some((hex::decode(text.strip_prefix('%')?.get(..2)?).ok()?, &text[3..]));
    let named = |(name, letter): &(&str, &str)| Some((letter.as_bytes().into(), text.strip_prefix(name)?));
    let numbered = |(before, after, base): &(&str, &str, u32)| {
        let (number, rest) = text.strip_prefix(before)?.split_once(after)?;
        Some((char::from_u32(u32::from_str_radix(number, *base).ok()?)?.to_string().into_bytes(), rest))
    };
    percent().or_else(|| ENTITIES.iter().find_map(named)).or_else(|| ESCAPES.iter().find_map(numbered))
}

fn unescape(mut text: &str) -> String {
    let mut bytes = Vec::new();
    while let Some(letter) = text.chars().next() {
        let (first, rest) = text.split_at(letter.len_utf8());
        let (first, rest) = escape(text).unwrap_or((first.into(), rest));
        bytes.extend(first);
        text = rest;
    }
    String::from_utf8_lossy(&bytes).into()
}

/// Text without what stands from each `open` to the next `close`.
fn cut_out(text: &str, open: char, close: char) -> String {
    let mut parts = text.split(open);
    let first = parts.next();
    first.into_iter().chain(parts.map(|part| part.split_once(close).map_or(part, |(_, rest)| rest))).collect()
}

fn spell_out(text: &str) -> String {
    let small: String = text.to_lowercase().nfc().collect();
    SPELLED_OUT.iter().fold(small, |text, (letter, spelling)| text.replace(*letter, spelling))
}

/// The identifier without each kind of damage that can be undone. For most there is none.
pub fn undo(identifier: &str) -> Vec<String> {
    let mut spellings = Vec::new();
    if identifier.contains(['%', '&', '_', '<', '\u{1b}']) {
        // A terminal's colours, and a web page's tags.
        spellings.push(unescape(&cut_out(&cut_out(identifier, '\u{1b}', 'm'), '<', '>')));
    }
    if !identifier.is_ascii() {
        spellings.push(spell_out(identifier));
        for page in CODE_PAGES {
            // A file that is opened and saved twice is damaged twice.
            let again = |text: &String| reread(text, page).filter(|_| !text.is_ascii());
            spellings.extend(std::iter::successors(reread(identifier, page), again).take(3));
        }
    }
    spellings.extend(identifier.strip_prefix("mailto:").or(identifier.strip_prefix('№')).map(String::from));
    spellings.retain(|spelling| !spelling.trim().is_empty());
    spellings
}
