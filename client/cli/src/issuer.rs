//! `zkams issuer`.

use crate::output::Report;
use crate::session::{Session, exists, write_new};
use anyhow::Context;
use serde_json::json;
use std::path::{Path, PathBuf};
use zkams_credential::Credential;
use zkams_files::text::format_time;
use zkams_issuer::roster::{self, Outcome, Status};
use zkams_issuer::{Application, Grant, Issuer, Options, Renewal, parse_expiry, read_request};
use zkams_types::Kind;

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
    /// The last day, such as 2027-04-30 or "30 Apr 2027", or a day and a time [default: a year from today]
    #[arg(long, value_name = "DATE", value_parser = parse_expiry)]
    valid_until: Option<u64>,
}

fn attribute(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(name, value)| (name.into(), value.into())).ok_or("expected NAME=VALUE")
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
        attribute: Vec<(String, String)>,
        /// A file with the columns id, holder and perhaps valid_until. Other columns are attributes
        #[arg(long, value_name = "FILE", conflicts_with_all = ["id", "request", "attribute"], requires = "out")]
        csv: Option<PathBuf>,
        #[command(flatten)]
        expiry: Expiry,
        /// Issue even if an identifier looks like another, as 4711 looks like 0004711. Check first that they are two people
        #[arg(long)]
        distinct: bool,
        /// Give known people a new credential if its expiry, attributes or signing key would differ
        #[arg(long)]
        renew: bool,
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
    write_new(out, credential.to_json().as_bytes()).context(
        "the credential is in the records, and `zkams issuer issue` with this --id and the holder's --request gives it again",
    )?;
    let expiry = format_time(credential.valid_until());
    let text = format!("Wrote {}, valid until {expiry}. Give it to its holder alone.", out.display());
    Ok(Report::new(
        text,
        json!({ "status": status, "file": out.display().to_string(), "issuer": credential.issuer(), "validUntil": expiry }),
    ))
}

fn issued_as_distinct(identifier: &str, other: &str) -> String {
    format!("{identifier:?} looks like {other:?}, and is issued as another person.")
}

fn roster_report(outcomes: &[Outcome], folder: &Path) -> Report {
    let remark = |row: &Outcome| match (row.status.failure(), &row.looks_like) {
        (Some(_), _) if matches!(row.status, Status::LookAlike | Status::Changed) => Some(row.detail.clone()),
        (Some(_), _) => Some(format!("{:?}: {}", row.identifier, row.detail)),
        (None, like) => like.as_ref().map(|other| issued_as_distinct(&row.identifier, other)),
    };
    let mut lines: Vec<_> =
        outcomes.iter().filter_map(|row| Some(format!("line {}: {}", row.line, remark(row)?))).collect();
    let earlier_key = outcomes.iter().filter(|row| row.earlier_key).count();
    if earlier_key > 0 {
        lines.push(format!(
            "An earlier key signed {earlier_key} of the credentials; --renew signs them again."
        ));
    }

    let (mut json, mut counts) = (json!({ "rows": outcomes }), Vec::new());
    for (status, name, words, is_always_shown) in [
        (Status::Issued, "issued", "issued", true),
        (Status::AlreadyIssued, "alreadyIssued", "issued before", true),
        (Status::Renewed, "renewed", "renewed", false),
        (Status::Duplicate, "duplicates", "duplicate", true),
        (Status::LookAlike, "lookAlikes", "look-alike", false),
        (Status::Changed, "changed", "changed", false),
        (Status::Invalid, "invalid", "invalid", true),
    ] {
        let count = outcomes.iter().filter(|row| row.status == status).count();
        json[name] = count.into();
        counts.extend((is_always_shown || count > 0).then(|| format!("{count} {words}")));
    }
    lines.push(format!("{}. See {}.", counts.join(", "), folder.join(roster::REPORT).display()));
    let any = |kind| outcomes.iter().any(|row| row.status.failure() == Some(kind));
    let code = [(Kind::Input, 2), (Kind::Refused, 3)].into_iter().find(|(kind, _)| any(*kind));
    Report::new(lines.join("\n"), json).with_exit_code(code.map_or(0, |(_, code)| code))
}

/// Names the columns that are attributes, so that a misspelled `valid_until` shows.
fn note_attributes(rows: &[roster::Row], session: &Session) {
    let attributes = rows.iter().filter_map(|row| row.application.as_ref().ok()?.attributes.as_ref());
    let names: std::collections::BTreeSet<_> = attributes.flat_map(serde_json::Map::keys).collect();
    if !names.is_empty() {
        session.output.note(&format!("These columns are taken as attributes: {:?}", Vec::from_iter(names)));
    }
}

impl Arguments {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let path = self
            .issuer_file
            .map_or_else(|| anyhow::Ok(zkams_files::folders::home_folder()?.join("issuer.json")), Ok)?;
        Issuer::expect(&path, !matches!(self.command, Command::New))?;
        let open = || anyhow::Ok(Issuer::open(&path, &session.passphrase(false)?)?);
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
            Command::Issue { id, request, attribute, csv, expiry, distinct, renew, out } => {
                let options =
                    Options { distinct, renew: if renew { Renewal::Outdated } else { Renewal::Nobody } };
                if let Some(csv) = csv {
                    let (rows, folder) = (roster::read(&csv, expiry.valid_until)?, out.unwrap_or_default());
                    note_attributes(&rows, session);
                    let mut issuer = open()?;
                    session.output.doing(&format!("issuing {} credentials", rows.len()));
                    return Ok(roster_report(&roster::issue(&mut issuer, rows, &folder, options)?, &folder));
                }
                let mut application = Application {
                    valid_until: expiry.valid_until,
                    ..Application::new(id.unwrap_or_default(), read_request(&request.unwrap_or_default())?)
                };
                attribute.iter().try_for_each(|(name, value)| application.attest(name, value))?;
                let issued = open()?.issue(&application, options)?;
                if let Some(other) = &issued.looks_like {
                    session.output.note(&issued_as_distinct(&application.identifier, other));
                }
                let status = match issued.grant {
                    Grant::First => "issued",
                    Grant::Renewed => "renewed",
                    Grant::Again => {
                        session.output.note("This person already has a credential for this wallet, and here it is again. `zkams issuer renew` makes a new one.");
                        "alreadyIssued"
                    }
                };
                deliver(&issued.credential, out.as_deref(), status)
            }
            Command::Renew { id, request, expiry, out } => {
                if let Some(out) = out.as_ref().filter(|out| out.exists()) {
                    return Err(exists(out).into());
                }
                let holder = request.as_deref().map(read_request).transpose()?;
                deliver(&open()?.renew(&id, holder, expiry.valid_until)?, out.as_deref(), "renewed")
            }
            Command::Revoke { id } => {
                let (mut issuer, chain) = (open()?, session.paying_chain().await?);
                session.output.doing("waiting for finality");
                let anchor = issuer.revoke(&*chain.ledger, &chain.info.realm, &id).await?;
                Ok(Report::new(
                    format!("Revoked anchor {anchor} in realm {}.", chain.info.realm),
                    json!({ "anchor": anchor, "realm": chain.info.realm }),
                ))
            }
        }
    }
}
