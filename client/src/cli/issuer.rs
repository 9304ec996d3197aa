//! `zkams issuer`.

use super::output::Report;
use super::session::{Session, exists, write_new};
use crate::input::{format_time, parse_expiry};
use crate::issuer::bulk::{self, Status};
use crate::issuer::{Application, Issuer, Request};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use zkams_credential::Credential;

const YEAR: u64 = 365 * 86_400;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// The issuer's keys and records [default: issuer.json in ZKAMS_HOME, or in the user's data folder]
    #[arg(long, global = true, env = "ZKAMS_ISSUER_FILE", value_name = "FILE")]
    issuer_file: Option<PathBuf>,
}

#[derive(clap::Args)]
struct Expiry {
    /// The last day, as 2027-04-30, or an RFC 3339 time [default: a year from today]
    #[arg(long, value_name = "DATE", value_parser = parse_expiry)]
    valid_until: Option<u64>,
}

impl Expiry {
    /// The default is a whole day, which says less about when a credential was issued.
    fn seconds(&self) -> u64 {
        self.valid_until.unwrap_or_else(|| (crate::now() + YEAR).next_multiple_of(86_400) - 1)
    }
}

fn attribute(text: &str) -> Result<(String, Value), &'static str> {
    text.split_once('=').map(|(name, value)| (name.trim().into(), value.into())).ok_or("expected NAME=VALUE")
}

#[derive(clap::Subcommand)]
enum Command {
    /// Make an issuer, and print the id that a realm must trust
    #[command(after_help = "Example:\n  zkams issuer new")]
    New,
    /// Print the issuer's ids, and how many people it has
    #[command(after_help = "Example:\n  zkams issuer show")]
    Show,
    /// Give one person, or everyone in a CSV file, their first credential
    #[command(
        after_help = "Example:\n  zkams issuer issue --id X1234567 --request request.json --out credential.json\n  zkams issuer issue --csv people.csv --out credentials/"
    )]
    Issue {
        /// Your own identifier for the person. Case, spaces and Unicode form do not count
        #[arg(long, required_unless_present = "csv", requires = "request")]
        id: Option<String>,
        /// The file from the person's `zkams wallet request`
        #[arg(long, value_name = "FILE")]
        request: Option<PathBuf>,
        /// Something else to attest; repeat it for each
        #[arg(long, value_name = "NAME=VALUE", value_parser = attribute)]
        attribute: Vec<(String, Value)>,
        /// A file with the columns id, holder and perhaps valid_until. Other columns are attributes
        #[arg(long, value_name = "FILE", conflicts_with_all = ["id", "request", "attribute"], requires = "out")]
        csv: Option<PathBuf>,
        #[command(flatten)]
        expiry: Expiry,
        /// The credential's file [default: standard output], or with --csv a folder
        #[arg(long, value_name = "PATH")]
        out: Option<PathBuf>,
    },
    /// Give a known person a new credential, under which they are still the same person
    #[command(
        after_help = "Example:\n  zkams issuer renew --id X1234567 --valid-until 2028-12-31 --out renewed.json"
    )]
    Renew {
        /// The person's identifier
        #[arg(long)]
        id: String,
        /// A request from a new wallet [default: the same holder as before]
        #[arg(long, value_name = "FILE")]
        request: Option<PathBuf>,
        #[command(flatten)]
        expiry: Expiry,
        /// The credential's file [default: standard output]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Keep a person out of a realm for good. It cannot reach someone who is already admitted
    #[command(after_help = "Example:\n  zkams issuer revoke --id X1234567 --key-file controller.key")]
    Revoke {
        /// The person's identifier
        #[arg(long)]
        id: String,
    },
    /// Sign with a new key from now on. People stay who they are
    #[command(after_help = "Example:\n  zkams issuer rotate-key")]
    RotateKey,
}

fn deliver(credential: &Credential, out: Option<&Path>, status: &str) -> anyhow::Result<Report> {
    let Some(out) = out else {
        return Ok(Report::new(credential.to_json(), serde_json::from_str(&credential.to_json())?));
    };
    write_new(out, credential.to_json().as_bytes())?;
    let expiry = format_time(credential.valid_until());
    let text = format!("Wrote {}, valid until {expiry}. Give it to its holder alone.", out.display());
    Ok(Report::new(
        text,
        json!({ "status": status, "file": out.display().to_string(), "issuer": credential.issuer(), "validUntil": expiry }),
    ))
}

fn bulk_report(outcomes: &[bulk::Outcome], folder: &Path) -> Report {
    let count = |status| outcomes.iter().filter(|outcome| outcome.status == status).count();
    let [issued, before, duplicates, invalid] =
        [Status::Issued, Status::AlreadyIssued, Status::Duplicate, Status::Invalid].map(count);
    let bad = outcomes.iter().filter(|outcome| matches!(outcome.status, Status::Duplicate | Status::Invalid));
    let mut lines: Vec<_> = bad
        .map(|outcome| format!("line {}: {:?}: {}", outcome.line, outcome.identifier, outcome.detail))
        .collect();
    lines.push(format!(
        "{issued} issued, {before} issued before, {duplicates} duplicate, {invalid} invalid. See {}.",
        folder.join("report.csv").display()
    ));
    let json = json!({ "issued": issued, "alreadyIssued": before, "duplicates": duplicates, "invalid": invalid, "rows": outcomes });
    Report::new(lines.join("\n"), json).with_exit_code(if invalid > 0 {
        2
    } else if duplicates > 0 {
        3
    } else {
        0
    })
}

impl Arguments {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let path = self
            .issuer_file
            .map_or_else(|| anyhow::Ok(zkams_worker::files::home_folder()?.join("issuer.json")), Ok)?;
        Issuer::expect(&path, !matches!(self.command, Command::New))?;
        let open = || Issuer::open(&path, &session.passphrase(false)?);
        let trust = |id| {
            Report::new(
                format!("{id}\nA realm's operator trusts it with `zkams realm add-issuer`."),
                json!({ "issuer": id }),
            )
        };
        match self.command {
            Command::New => {
                let issuer = Issuer::create(&path, &session.passphrase(true)?)?;
                session.output.note(&format!(
                    "Made {}. Back it up: without it, everyone could be issued a second identity.",
                    path.display()
                ));
                Ok(trust(issuer.ids()[0]))
            }
            Command::RotateKey => Ok(trust(open()?.rotate_key()?)),
            Command::Show => {
                let issuer = open()?;
                let (ids, people) = (issuer.ids(), issuer.people());
                let lines: Vec<_> = ids
                    .iter()
                    .enumerate()
                    .map(|(age, id)| format!("{id} {}", if age == 0 { "signs now" } else { "signed before" }))
                    .collect();
                Ok(Report::new(
                    format!("{}\n{people} people have a credential.", lines.join("\n")),
                    json!({ "issuer": ids.first(), "issuers": ids, "people": people }),
                ))
            }
            Command::Issue { csv: Some(csv), expiry, out, .. } => {
                let (rows, folder) = (bulk::read(&csv, expiry.seconds())?, out.unwrap_or_default());
                let mut issuer = open()?;
                session.output.doing(&format!("issuing {} credentials", rows.len()));
                Ok(bulk_report(&bulk::issue(&mut issuer, rows, &folder)?, &folder))
            }
            Command::Issue { id, request, attribute, expiry, out, .. } => {
                let holder = Request::read(&request.unwrap_or_default())?;
                let application = Application {
                    identifier: id.unwrap_or_default(),
                    holder,
                    valid_until: expiry.seconds(),
                    attributes: attribute.into_iter().collect(),
                };
                let issued = open()?.issue(&application)?;
                if !issued.is_new {
                    session.output.note("This person already has a credential for this wallet, and here it is again. `zkams issuer renew` makes a new one.");
                }
                deliver(
                    &issued.credential,
                    out.as_deref(),
                    if issued.is_new { "issued" } else { "alreadyIssued" },
                )
            }
            Command::Renew { id, request, expiry, out } => {
                if let Some(out) = out.as_ref().filter(|out| out.exists()) {
                    return Err(exists(out).into());
                }
                let holder = request.as_deref().map(Request::read).transpose()?;
                deliver(&open()?.renew(&id, holder, expiry.seconds())?, out.as_deref(), "renewed")
            }
            Command::Revoke { id } => {
                let (mut issuer, chain) = (open()?, session.paying_chain().await?);
                session.output.doing("waiting for finality");
                let anchor = issuer.revoke(&chain, &id).await?;
                Ok(Report::new(
                    format!("Revoked anchor {anchor} in realm {}.", chain.info.realm),
                    json!({ "anchor": anchor, "realm": chain.info.realm }),
                ))
            }
        }
    }
}
