//! Writes a roster's credentials, and the report on each row, into a folder.

use super::table::Row;
use crate::{Error, Grant, Issued, Issuer, Options, normalize};
use serde::Serialize;
use std::io;
use std::path::Path;
use zkams_credential::Credential;
use zkams_files::{durable, text};
use zkams_types::{Classify, Kind, Realm};

/// The name of the report, beside the credentials.
pub const REPORT: &str = "report.csv";
const REPORT_HEADER: [&str; 4] = ["line", "identifier", "status", "detail"];

/// What became of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Status {
    Issued,
    /// By an earlier run, whose credential is written again.
    AlreadyIssued,
    Renewed,
    /// The person or their wallet is already known.
    Duplicate,
    /// It waits for [`Options::distinct`].
    LookAlike,
    /// It waits for [`Options::renew`].
    Changed,
    Invalid,
}

impl Status {
    fn of(error: &Error) -> Self {
        match error {
            Error::LookAlike { .. } => Self::LookAlike,
            Error::Changed { .. } => Self::Changed,
            _ if error.kind() == Kind::Refused => Self::Duplicate,
            _ => Self::Invalid,
        }
    }

    /// The kind of failure, for a row that got no credential.
    pub fn failure(self) -> Option<Kind> {
        match self {
            Self::Issued | Self::AlreadyIssued | Self::Renewed => None,
            Self::Duplicate | Self::LookAlike | Self::Changed => Some(Kind::Refused),
            Self::Invalid => Some(Kind::Input),
        }
    }
}

/// One line of the report.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Outcome {
    /// In the file, from 1.
    pub line: u64,
    pub identifier: String,
    pub status: Status,
    /// The credential's file name, or what is wrong.
    pub detail: String,
    /// See [`Issued::looks_like`].
    #[serde(skip_serializing_if = "Option::is_none")]
    pub looks_like: Option<String>,
    /// Whether the credential is one that an earlier key signed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub earlier_key: bool,
}

/// A file name that is safe on any system, and one person's alone.
fn file_name(identifier: &str) -> String {
    let person = normalize(identifier);
    let readable: String = person.chars().filter(char::is_ascii_alphanumeric).take(40).collect();
    format!("{readable}_{}.json", hex::encode(&zkams_types::hash::keccak(&[person.as_bytes()]).0[..8]))
}

fn unwritable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| zkams_files::Error::Unwritable { path: path.into(), cause }.into()
}

/// Fails if the folder cannot be written, or if the report would replace another file, such as the roster.
fn prepare(folder: &Path) -> Result<(), Error> {
    let path = folder.join(REPORT);
    let old = match std::fs::read(&path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
        outcome => outcome.map_err(unwritable(&path))?,
    };
    // A spreadsheet may have saved the report with other separators, quotes or encoding.
    let header =
        old.iter().take_while(|byte| !b"\r\n".contains(byte)).filter(|byte| byte.is_ascii_alphabetic());
    if !old.is_empty() && header.copied().ne(REPORT_HEADER.concat().into_bytes()) {
        return Err(Error::InTheWay { path, what: "something other than a report" });
    }
    durable::replace(&path, &old).map_err(unwritable(&path))
}

/// What is in the way of a credential's file. It may replace only an older one of the same person.
fn in_the_way(old: &str, issued: &Issued) -> Option<&'static str> {
    let (old, new, realm) = (Credential::from_json(old).ok()?, &issued.credential, Realm([0; 32]));
    if old.anchor(&realm) != new.anchor(&realm) {
        return Some("a credential from another issuer file");
    }
    (issued.grant == Grant::Again && old.valid_until() > new.valid_until())
        .then_some("a credential that lasts longer than the one in the records")
}

fn deliver(path: &Path, issued: &Issued) -> Result<(), Error> {
    let (new, old) = (issued.credential.to_json(), text::read_text(path, text::MAX_SMALL_FILE).ok());
    match old {
        Some(old) if *old == new => Ok(()),
        Some(old) if let Some(what) = in_the_way(&old, issued) => {
            Err(Error::InTheWay { path: path.into(), what })
        }
        _ => durable::replace(path, new.as_bytes()).map_err(unwritable(path)),
    }
}

fn report(outcomes: &[Outcome]) -> io::Result<Vec<u8>> {
    let mut report = csv::Writer::from_writer(Vec::new());
    report.write_record(REPORT_HEADER)?;
    for Outcome { line, identifier, status, detail, .. } in outcomes {
        report.serialize((line, text::inert_cell(identifier), status, text::inert_cell(detail)))?;
    }
    report.into_inner().map_err(csv::IntoInnerError::into_error)
}

/// Issues the good rows into `folder`, and writes [`REPORT`] there. The records are saved first,
/// so a run that is repeated, or was interrupted, issues nothing twice and writes what is missing.
pub fn issue(
    issuer: &mut Issuer,
    rows: Vec<Row>,
    folder: &Path,
    options: Options,
) -> Result<Vec<Outcome>, Error> {
    prepare(folder)?;
    let applications: Vec<_> = rows.iter().filter_map(|row| row.application.clone().ok()).collect();
    let mut results = issuer.issue_all(&applications, options)?.into_iter();
    let (signer, mut outcomes) = (issuer.ids().first().copied(), Vec::with_capacity(rows.len()));
    for Row { line, identifier, application } in rows {
        let name = file_name(&identifier);
        let result = application.map_err(Error::Invalid).and_then(|_| {
            let issued = results.next().ok_or_else(|| Error::invalid("the row has no outcome"))??;
            deliver(&folder.join(&name), &issued).map(|()| issued)
        });
        let (status, detail, looks_like, earlier_key) = match result {
            Ok(Issued { credential, grant, looks_like }) => {
                let status = match grant {
                    Grant::First => Status::Issued,
                    Grant::Again => Status::AlreadyIssued,
                    Grant::Renewed => Status::Renewed,
                };
                (status, name, looks_like, Some(credential.issuer()) != signer)
            }
            Err(error @ Error::Files(_)) => return Err(error),
            Err(error) => (Status::of(&error), error.to_string(), None, false),
        };
        outcomes.push(Outcome { line, identifier, status, detail, looks_like, earlier_key });
    }
    let path = folder.join(REPORT);
    report(&outcomes).and_then(|bytes| durable::replace_durably(&path, &bytes)).map_err(unwritable(&path))?;
    Ok(outcomes)
}
