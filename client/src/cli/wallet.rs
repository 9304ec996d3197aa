//! `zkams wallet`.

use super::output::Report;
use super::session::{Session, write_new};
use crate::input::{self, MAX_SMALL_FILE};
use crate::issuer::Request;
use crate::wallet::{Keys, Wallet};
use crate::{Failure, account};
use anyhow::Context;
use serde_json::json;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use zeroize::Zeroizing;
use zkams_credential::Credential;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a wallet, and show its phrase once
    #[command(after_help = "Example:\n  zkams wallet new")]
    New,
    /// Make a wallet from a phrase that was written down
    #[command(after_help = "Example:\n  zkams wallet restore && zkams wallet import credential.json")]
    Restore {
        /// A file with the phrase [default: standard input, or ask]
        #[arg(long, value_name = "FILE")]
        phrase_file: Option<PathBuf>,
    },
    /// Write the request that an issuer needs
    #[command(after_help = "Example:\n  zkams wallet request --out request.json")]
    Request {
        /// Where to write it [default: standard output]
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
    /// Check a credential, and keep it in the wallet
    #[command(after_help = "Example:\n  zkams wallet import credential.json")]
    Import { credential: PathBuf },
    /// Write the Soul Account's key for polkadot.js or an Ethereum wallet
    #[command(after_help = "Example:\n  zkams wallet export --out soul.json")]
    Export {
        /// Where to write it, as JSON under the wallet's passphrase
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Write the bare secret in hexadecimal instead, which is also a --key-file
        #[arg(long)]
        raw: bool,
        /// Write a retired account's key: the one from after this many rebindings
        #[arg(long, value_name = "N")]
        rebindings: Option<u32>,
    },
}

impl Command {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let path = session.wallet_path()?;
        match self {
            Self::New => {
                Wallet::expect(&path, false)?;
                let phrase = Keys::new_phrase()?;
                Wallet::create(&path, &session.passphrase(true)?, &phrase)?;
                session.output.note(&format!("Made {}. Write these words down and keep them secret: with the credential, they restore everything.", path.display()));
                Ok(Report::new(&*phrase, json!({ "wallet": path.display().to_string(), "phrase": *phrase })))
            }
            Self::Restore { phrase_file } => {
                Wallet::expect(&path, false)?;
                let phrase = match phrase_file {
                    None if std::io::stdin().is_terminal() => {
                        session.ask_secret("Phrase: ", "pass --phrase-file")?
                    }
                    file => {
                        input::read_text(file.as_deref().unwrap_or(Path::new("/dev/stdin")), MAX_SMALL_FILE)?
                    }
                };
                Keys::from_phrase(&phrase)?;
                Wallet::create(&path, &session.passphrase(true)?, &phrase)?;
                let text = format!(
                    "Restored {}. Now run `zkams wallet import` with the credential.",
                    path.display()
                );
                Ok(Report::new(text, json!({ "wallet": path.display().to_string() })))
            }
            Self::Request { out } => {
                let request =
                    serde_json::to_value(Request::new(&session.wallet()?.keys().holder().public()))?;
                let Some(out) = out else { return Ok(Report::new(format!("{request:#}"), request)) };
                write_new(&out, format!("{request:#}\n").as_bytes())?;
                Ok(Report::new(format!("Wrote {}. Give it to the issuer.", out.display()), request))
            }
            Self::Import { credential: file } => {
                let credential = Credential::from_json(&input::read_text(&file, MAX_SMALL_FILE)?)
                    .with_context(|| file.display().to_string())?;
                session.wallet()?.import(&credential).with_context(|| file.display().to_string())?;
                let (issuer, expiry) = (credential.issuer(), input::format_time(credential.valid_until()));
                let next = if credential.deadline(crate::now()).is_ok() {
                    "Now run `zkams join`."
                } else {
                    "It is too old to join with."
                };
                let text = format!("Imported a credential of issuer {issuer}, valid until {expiry}. {next}");
                Ok(Report::new(
                    text,
                    json!({ "issuer": issuer, "validUntil": expiry, "attributes": credential.attributes() }),
                ))
            }
            Self::Export { out, raw, rebindings } => {
                Wallet::expect(&path, true)?;
                let passphrase = session.passphrase(false)?;
                let (wallet, chain) = (Wallet::open(&path, &passphrase)?, session.chain().await?);
                let soul = chain.ledger.soul(&wallet.keys().seed(&chain.info).key_image()).await?;
                let soul = soul.ok_or(Failure::NotYet(
                    "this wallet has no Soul Account yet; `zkams status` says what comes first".into(),
                ))?;
                let counter = rebindings.unwrap_or(soul.counter);
                let secret = wallet.keys().account_secret(&chain.info, counter);
                let text = Zeroizing::new(if raw {
                    format!("0x{}", hex::encode(*secret))
                } else {
                    account::to_keystore(chain.info.suite, &secret, &passphrase)?
                });
                write_new(&out, text.as_bytes())?;
                let address = chain.address(&wallet.keys().account(&chain.info, counter)?.account());
                Ok(Report::new(
                    format!("Wrote the key of {address} to {}.", out.display()),
                    json!({ "account": address, "file": out.display().to_string() }),
                ))
            }
        }
    }
}
