//! Issuing from a CSV file.

use super::{Application, Issuer, OPTIONS, released};
use crate::Failure;
use serde::Serialize;
use std::path::Path;
use zkams_issuer::roster;

/// The largest file, which is room for about 200,000 people.
pub const MAX_LEN: u64 = roster::MAX_LEN;

/// What became of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Status {
    /// For the first time, or again with another expiry or other attributes.
    Issued,
    /// By an earlier run, whose credential is written again.
    AlreadyIssued,
    /// The person or their wallet is known, or the identifier looks like a known one.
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

/// Reads a file with the columns `id` and `holder`, and perhaps `valid_until`. Every other column is
/// an attribute. The separator is whichever of comma, semicolon, tab and bar gives that header.
pub fn read(path: &Path, default_expiry: u64) -> Result<Vec<Row>, Failure> {
    let application = |typed: zkams_issuer::Application| Application {
        identifier: typed.identifier,
        holder: typed.holder,
        valid_until: typed.valid_until.unwrap_or(default_expiry),
        attributes: typed.attributes.unwrap_or_default(),
    };
    let rows = roster::read(path, None)?.into_iter();
    Ok(rows.map(|row| (row.line, row.identifier, row.application.map(application))).collect())
}

/// Issues the good rows into `folder`, and writes `report.csv` there. The records are saved first,
/// so a run that is repeated, or was interrupted, issues nothing twice.
pub fn issue(issuer: &mut Issuer, rows: Vec<Row>, folder: &Path) -> anyhow::Result<Vec<Outcome>> {
    let typed = |(line, identifier, row): Row| roster::Row {
        line,
        identifier,
        application: row.map(Application::typed),
    };
    let outcome = |roster::Outcome { line, identifier, status, detail, .. }| {
        let status = match status {
            roster::Status::Issued | roster::Status::Renewed => Status::Issued,
            roster::Status::AlreadyIssued => Status::AlreadyIssued,
            roster::Status::Invalid => Status::Invalid,
            _ => Status::Duplicate,
        };
        Outcome { line, identifier, status, detail }
    };
    let outcomes = roster::issue(&mut issuer.0, rows.into_iter().map(typed).collect(), folder, OPTIONS);
    Ok(outcomes.map_err(released)?.into_iter().map(outcome).collect())
}
