//! Issuing from a CSV file.

use super::{Application, Issuer, normalize, parse_holder};
use crate::{Failure, input};
use anyhow::Context;
use serde::Serialize;
use std::path::Path;
use unicode_normalization::UnicodeNormalization;
use zkams_worker::files;

/// The largest file, which is room for about 200,000 people.
pub const MAX_LEN: u64 = 32 << 20;
/// How many lines of titles may stand above the header.
const MAX_TITLE_LINES: usize = 20;

const IDENTIFIER: &[&str] = &["id", "identifier"];
const HOLDER: &[&str] = &["holder", "holderkey"];
const EXPIRY: &[&str] = &["validuntil", "expires", "expiry"];

/// What became of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Status {
    Issued,
    /// By an earlier run, whose credential is written again.
    AlreadyIssued,
    Duplicate,
    Invalid,
}

/// One line of the report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Outcome {
    /// In the file, from 1.
    pub line: u64,
    pub identifier: String,
    pub status: Status,
    /// The credential's file name, or what is wrong.
    pub detail: String,
}

/// A row's line, its identifier as written, and what it asks for.
pub type Row = (u64, String, Result<Application, String>);

struct Columns {
    names: Vec<String>,
    identifier: usize,
    holder: usize,
    expiry: Option<usize>,
}

impl Columns {
    fn find(header: &csv::StringRecord) -> Option<Result<Self, String>> {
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

    fn read(&self, row: &csv::StringRecord, default_expiry: u64) -> Result<Application, String> {
        let cell = |index: usize| row.get(index).unwrap_or_default();
        let identifier = cell(self.identifier);
        if identifier.to_uppercase().split_once("E+").is_some_and(|(left, right)| {
            left.replace(',', ".").parse::<f64>().is_ok() && right.parse::<u8>().is_ok()
        }) {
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
        let valid_until = self
            .expiry
            .map(cell)
            .filter(|text| !text.is_empty())
            .map_or(Ok(default_expiry), input::parse_expiry)?;
        Ok(Application {
            identifier: identifier.nfc().collect(),
            holder: parse_holder(cell(self.holder))?,
            valid_until,
            attributes,
        })
    }
}

/// Reads a file with the columns `id` and `holder`, and perhaps `valid_until`. Every other column is
/// an attribute. The separator is whichever of comma, semicolon, tab and bar gives that header.
pub fn read(path: &Path, default_expiry: u64) -> Result<Vec<Row>, Failure> {
    let text = input::read_text(path, MAX_LEN)?;
    let failed = |cause: &dyn std::fmt::Display| Failure::Input(format!("{}: {cause}", path.display()));
    // The reader's own count stops at the empty lines before a row.
    let line_of = |row: &csv::StringRecord| {
        row.position().map_or(0, |at| {
            at.line()
                + text.as_bytes()[at.byte() as usize..].iter().take_while(|byte| **byte == b'\n').count()
                    as u64
        })
    };
    for separator in *b",;\t|" {
        let mut builder = csv::ReaderBuilder::new();
        let mut rows = builder
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .trim(csv::Trim::All)
            .from_reader(text.as_bytes())
            .into_records();
        let header = rows
            .by_ref()
            .take(MAX_TITLE_LINES + 1)
            .flatten()
            .find_map(|row| Some((line_of(&row), Columns::find(&row)?)));
        let Some((line, columns)) = header else { continue };
        let columns = columns.map_err(|cause| failed(&format_args!("line {line}: {cause}")))?;
        let rows = rows.collect::<Result<Vec<_>, _>>().map_err(|error| failed(&error))?;
        let parse = |row: &csv::StringRecord| {
            (
                line_of(row),
                row.get(columns.identifier).unwrap_or_default().nfc().collect(),
                columns.read(row, default_expiry),
            )
        };
        return Ok(rows.iter().filter(|row| row.iter().any(|cell| !cell.is_empty())).map(parse).collect());
    }
    Err(failed(&"no header row has both an `id` and a `holder` column"))
}

/// A file name that is safe on any system, and one person's alone.
fn file_name(identifier: &str) -> String {
    let person = normalize(identifier);
    let readable: String = person.chars().filter(char::is_ascii_alphanumeric).take(40).collect();
    format!("{readable}_{}.json", hex::encode(&zkams_types::hash::keccak(&[person.as_bytes()]).0[..8]))
}

/// Issues the good rows into `folder`, and writes `report.csv` there. The records are saved first,
/// so a run that is repeated, or was interrupted, issues nothing twice.
pub fn issue(issuer: &mut Issuer, rows: Vec<Row>, folder: &Path) -> anyhow::Result<Vec<Outcome>> {
    let failed = || format!("cannot write in {}", folder.display());
    std::fs::create_dir_all(folder).with_context(failed)?;
    let applications: Vec<_> = rows.iter().filter_map(|row| row.2.clone().ok()).collect();
    let (mut results, mut outcomes) = (issuer.issue_all(&applications)?.into_iter(), Vec::new());
    let mut report = csv::Writer::from_writer(Vec::new());
    for (line, identifier, row) in rows {
        let (status, detail) = match row
            .map_err(Failure::Input)
            .and_then(|_| results.next().unwrap_or(Err(Failure::Interrupted)))
        {
            Ok(issued) => {
                files::replace(&folder.join(file_name(&identifier)), issued.credential.to_json().as_bytes())
                    .with_context(failed)?;
                (if issued.is_new { Status::Issued } else { Status::AlreadyIssued }, file_name(&identifier))
            }
            Err(Failure::Refused(cause)) => (Status::Duplicate, cause),
            Err(other) => (Status::Invalid, other.to_string()),
        };
        report.serialize(Outcome {
            line,
            identifier: input::inert_cell(&identifier),
            status,
            detail: input::inert_cell(&detail),
        })?;
        outcomes.push(Outcome { line, identifier, status, detail });
    }
    files::replace(&folder.join("report.csv"), &report.into_inner()?).with_context(failed)?;
    Ok(outcomes)
}
