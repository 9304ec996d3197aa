//! Reads a roster as people and spreadsheets save it.

use crate::{Application, Error, letters, lookalike, normalize, parse_expiry};
use csv::StringRecord;
use rayon::prelude::*;
use std::path::Path;
use unicode_normalization::UnicodeNormalization;
use zkams_member::parse_holder;

/// The largest file, which is room for about 200,000 people.
pub const MAX_LEN: u64 = 32 << 20;
/// How many lines of titles may stand above the header.
const MAX_TITLE_LINES: usize = 20;

const IDENTIFIER: &[&str] = &["id", "identifier"];
const HOLDER: &[&str] = &["holder", "holderkey"];
const EXPIRY: &[&str] = &["validuntil", "expires", "expiry"];

/// One person's line.
#[derive(Clone)]
pub struct Row {
    /// In the file, from 1.
    pub line: u64,
    /// As it is written.
    pub identifier: String,
    /// What the row asks for, or what is wrong with it.
    pub application: Result<Application, String>,
}

/// Whether a text has as many hexadecimal digits in a row as a holder's key.
fn holds_key(text: &str) -> bool {
    text.split(|letter: char| !letter.is_ascii_hexdigit()).any(|run| run.len() == 128)
}

/// A key without the line breaks of an email, or the quotes that keep a spreadsheet from changing it.
fn bare_key(cell: &str) -> String {
    cell.chars().filter(|letter| !letters::is_blank(*letter) && !"'\"=".contains(*letter)).collect()
}

struct Columns {
    names: Vec<String>,
    identifier: usize,
    holder: usize,
    expiry: Option<usize>,
}

impl Columns {
    fn find(header: &StringRecord) -> Option<Result<Self, String>> {
        let keys: Vec<_> = header.iter().map(|name| normalize(name).replace(['_', '-'], "")).collect();
        let place = |aliases: &[&str]| keys.iter().position(|key| aliases.contains(&key.as_str()));
        let names = header.iter().map(|name| name.nfc().collect()).collect();
        let columns =
            Self { names, identifier: place(IDENTIFIER)?, holder: place(HOLDER)?, expiry: place(EXPIRY) };
        let mut seen = std::collections::HashSet::new();
        let meaning = |key: &'_ String| {
            [IDENTIFIER, HOLDER, EXPIRY]
                .iter()
                .find(|aliases| aliases.contains(&key.as_str()))
                .map_or(key.clone(), |aliases| aliases[0].into())
        };
        Some(match keys.iter().position(|key| !key.is_empty() && !seen.insert(meaning(key))) {
            Some(twice) => Err(format!("the column {:?} stands twice", &header[twice])),
            None => Ok(columns),
        })
    }

    fn read(&self, row: &StringRecord, default_expiry: Option<u64>) -> Result<Application, String> {
        let cell = |index: usize| row.get(index).unwrap_or_default();
        let mut others = row.iter().enumerate().filter(|(index, _)| *index != self.holder);
        if others.any(|(_, cell)| cell.contains('\n') && holds_key(cell)) {
            return Err("a quote is not closed, so the rows after this one are part of it".into());
        }
        if lookalike::is_rounded(cell(self.identifier)) {
            return Err("a spreadsheet has rounded this identifier; format the column as text".into());
        }
        let mut attributes = serde_json::Map::new();
        for (index, value) in row.iter().enumerate() {
            if value.is_empty()
                || [Some(self.identifier), Some(self.holder), self.expiry].contains(&Some(index))
            {
                continue;
            }
            let name = self.names.get(index).filter(|name| !name.is_empty());
            let name = name.ok_or_else(|| {
                format!(
                    "column {} has a value and no header; quote a cell that holds the separator",
                    index + 1
                )
            })?;
            attributes.insert(name.clone(), value.nfc().collect::<String>().into());
        }
        let expiry = self.expiry.map(cell).filter(|text| !text.is_empty());
        Ok(Application {
            identifier: cell(self.identifier).nfc().collect(),
            valid_until: expiry.map(parse_expiry).transpose()?.or(default_expiry),
            holder: parse_holder(&bare_key(cell(self.holder)))?,
            attributes: Some(attributes),
        })
    }
}

/// Reads a file with the columns `id` and `holder`, and perhaps `valid_until`. Every other column is
/// an attribute. The separator is whichever of comma, semicolon, tab and bar gives that header.
pub fn read(path: &Path, default_expiry: Option<u64>) -> Result<Vec<Row>, Error> {
    let text = zkams_files::text::read_text(path, MAX_LEN)?;
    let failed = |cause: &dyn std::fmt::Display| Error::Invalid(format!("{}: {cause}", path.display()));
    let start_of = |row: &StringRecord| row.position().map_or(0, |at| at.byte() as usize);
    // The reader's own count stops at the empty lines before a row.
    let line_of = |row: &StringRecord| {
        let empty = text.as_bytes()[start_of(row)..].iter().take_while(|byte| **byte == b'\n').count();
        row.position().map_or(0, csv::Position::line) + empty as u64
    };
    for separator in *b",;\t|" {
        let mut rows = csv::ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes())
            .into_records();
        let mut titles = rows.by_ref().take(MAX_TITLE_LINES + 1).flatten();
        let Some((columns, header)) = titles.find_map(|row| Some((Columns::find(&row)?, row))) else {
            continue;
        };
        let at_header = |cause: &str| failed(&format_args!("line {}: {cause}", line_of(&header)));
        let columns = columns.map_err(|cause| at_header(&cause))?;
        if text.get(..start_of(&header)).is_some_and(holds_key) {
            return Err(at_header("the header stands below someone's row; move it to the top"));
        }
        let mut rows = rows.collect::<Result<Vec<_>, _>>().map_err(|error| failed(&error))?;
        // Files that were joined end to end repeat their header, and one from a chat ends with ```.
        rows.retain(|row| row.iter().any(|cell| !matches!(cell, "" | "```")) && *row != header);
        let parse = |row: &StringRecord| Row {
            line: line_of(row),
            identifier: row.get(columns.identifier).unwrap_or_default().nfc().collect(),
            application: columns.read(row, default_expiry),
        };
        return Ok(rows.par_iter().map(parse).collect());
    }
    Err(failed(&"no header row has both an `id` and a `holder` column"))
}
