//! `zkams setup`, `key` and `realm`.

use super::output::Report;
use super::session::{Session, exists, write_new};
use crate::Failure;
use crate::account::{self, AccountKey};
use serde_json::json;
use std::path::PathBuf;
use zeroize::Zeroizing;
use zkams_folding::Parameters;
use zkams_ledger::{LedgerError, Order};
use zkams_types::{Account, IssuerId, RingPolicy, SuiteId};

#[derive(clap::Args)]
pub struct Setup {
    /// Where to write the parameters, which are public
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

impl Setup {
    pub fn run(self, session: &Session) -> anyhow::Result<Report> {
        anyhow::ensure!(!self.out.exists(), exists(&self.out));
        session.output.doing("running the set-up");
        // The trapdoor lives on these threads' stacks, which end here, and on the heap, which the
        // command's allocator wipes. It is never written anywhere.
        let pool = rayon::ThreadPoolBuilder::new().build()?;
        let parameters = pool.install(|| Parameters::generate(&mut rand::rngs::OsRng))?;
        pool.broadcast(|_| std::hint::black_box(&mut [0u8; 1 << 20]).fill(0));
        drop(pool);
        write_new(&self.out, &parameters.to_bytes()?)?;
        let digest = parameters.verifying_key().digest();
        let text = format!(
            "Wrote {}, with digest {digest}. Publish it: every member and worker needs it.",
            self.out.display()
        );
        Ok(Report::new(text, json!({ "file": self.out.display().to_string(), "digest": digest })))
    }
}

#[derive(clap::Subcommand)]
pub enum Key {
    /// Make a key file, which serves on both kinds of chain, and print its accounts
    #[command(after_help = "Example:\n  zkams key new --out worker.key")]
    New {
        /// Where to write it. It is not encrypted
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Print the accounts of --key-file
    #[command(after_help = "Example:\n  zkams key show --key-file worker.key")]
    Show,
}

impl Key {
    pub fn run(self, session: &Session) -> anyhow::Result<Report> {
        let suites = [SuiteId::Ristretto255, SuiteId::Secp256k1];
        let [appchain, evm] = match self {
            Self::New { out } => {
                let secret = Zeroizing::new(rand::Rng::r#gen::<[u8; 32]>(&mut rand::rngs::OsRng));
                write_new(&out, Zeroizing::new(format!("0x{}\n", hex::encode(*secret))).as_bytes())?;
                suites.map(|suite| AccountKey::from_secret(suite, &secret))
            }
            Self::Show => {
                suites.map(|suite| Ok(session.key(suite)?.ok_or(Failure::input("pass --key-file"))?))
            }
        };
        let appchain = account::format(suites[0], &appchain?.account());
        // A phrase is a key for the appchain alone.
        let evm = evm.ok().map(|key| account::format(suites[1], &key.account()));
        Ok(Report::new(
            format!("appchain  {appchain}\nEVM       {}", evm.as_deref().unwrap_or("none")),
            json!({ "appchain": appchain, "evm": evm }),
        ))
    }
}

/// A ring policy's flags. What is left out stays as it is.
#[derive(clap::Args)]
pub struct PolicyFlags {
    /// Keys at which a ring is sealed, up to 256
    #[arg(long, value_name = "N")]
    ring_size: Option<u32>,
    /// The fewest keys with which a ring is sealed after its timeout
    #[arg(long, value_name = "N")]
    ring_minimum: Option<u32>,
    /// The time from a ring's first key until it may be sealed short
    #[arg(long, value_name = "SECONDS")]
    ring_timeout: Option<u32>,
    /// The time before a key image may move to another account
    #[arg(long, value_name = "SECONDS")]
    cooldown: Option<u32>,
}

impl PolicyFlags {
    pub fn apply(&self, old: RingPolicy) -> Result<RingPolicy, Failure> {
        let size = self.ring_size.unwrap_or(old.size);
        let minimum = self.ring_minimum.unwrap_or(old.minimum.min(size));
        let policy = RingPolicy {
            size,
            minimum,
            timeout: self.ring_timeout.unwrap_or(old.timeout),
            cooldown: self.cooldown.unwrap_or(old.cooldown),
        };
        policy.is_valid().then_some(policy).ok_or_else(|| Failure::input(LedgerError::named("InvalidPolicy")))
    }
}

#[derive(clap::Subcommand)]
pub enum Realm {
    /// Print the realm's settings, issuers, rings and Soul Accounts
    #[command(after_help = "Example:\n  zkams realm show --json")]
    Show,
    /// Trust an issuer's key
    #[command(
        after_help = "Example:\n  zkams realm add-issuer 0x1c4e… --controller 5FHn… --key-file admin.key"
    )]
    AddIssuer {
        /// The id from `zkams issuer new`
        issuer: IssuerId,
        /// The account that may revoke for it; give all of one issuer's keys the same [default: the sender]
        #[arg(long, value_name = "ACCOUNT", value_parser = account::parse)]
        controller: Option<Account>,
    },
    /// Stop trusting an issuer's key. Those it already admitted stay
    #[command(after_help = "Example:\n  zkams realm remove-issuer 0x1c4e… --key-file admin.key")]
    RemoveIssuer {
        /// The id from `zkams realm show`
        issuer: IssuerId,
    },
    /// Change when rings are sealed, or the cooldown
    #[command(
        after_help = "Example:\n  zkams realm set-policy --ring-size 64 --ring-minimum 32 --key-file admin.key"
    )]
    SetPolicy(PolicyFlags),
}

impl Realm {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let chain =
            if matches!(self, Self::Show) { session.chain().await? } else { session.paying_chain().await? };
        let (order, text) = match self {
            Self::Show => return show(session, &chain).await,
            Self::AddIssuer { issuer, controller } => {
                let controller = controller.or(chain.sender).ok_or(Failure::input("pass --controller"))?;
                let fits = controller.address().is_some() == (chain.info.suite == SuiteId::Secp256k1);
                anyhow::ensure!(
                    fits,
                    Failure::input("--controller is an account of the other kind of chain")
                );
                (
                    Order::AddIssuer { issuer, controller },
                    format!(
                        "The realm trusts {issuer}, for which {} may revoke.",
                        chain.address(&controller)
                    ),
                )
            }
            Self::RemoveIssuer { issuer } => {
                (Order::RemoveIssuer { issuer }, format!("The realm no longer trusts {issuer}."))
            }
            Self::SetPolicy(flags) => {
                let policy = flags.apply(chain.info.policy)?;
                (Order::SetPolicy(policy), describe(&policy))
            }
        };
        session.output.doing("waiting for finality");
        Ok(Report::new(text, serde_json::to_value(chain.ledger.order(order).await?)?))
    }
}

fn describe(RingPolicy { size, minimum, timeout, cooldown }: &RingPolicy) -> String {
    format!(
        "Rings are sealed at {size}, or at {minimum} after {timeout} s. An account may move every {cooldown} s."
    )
}

async fn show(session: &Session, chain: &crate::Chain) -> anyhow::Result<Report> {
    session.output.doing("reading the realm");
    let (info, overview) = (&chain.info, chain.ledger.overview().await?);
    let waiting = chain.ledger.ring(overview.open_ring).await?.map_or(0, |ring| ring.keys.len());
    let mut souls: Vec<_> = overview.souls.iter().map(|(_, account)| chain.address(account)).collect();
    souls.sort();
    let mut lines = vec![
        format!("Realm {}{}", info.realm, if info.development { ", marked for development" } else { "" }),
        format!("Parameters {}", info.parameters),
        describe(&info.policy),
        format!(
            "{} sealed rings, {waiting} of {} in the open one, {} Soul Accounts",
            overview.open_ring,
            info.policy.size,
            souls.len()
        ),
        format!("{} trusted issuers", overview.issuers.len()),
    ];
    lines.extend(
        overview
            .issuers
            .iter()
            .map(|(issuer, controller)| format!("  {issuer}, controlled by {}", chain.address(controller))),
    );
    let mut json = serde_json::to_value(info)?;
    json["issuers"] = overview
        .issuers
        .iter()
        .map(|(issuer, controller)| json!({ "issuer": issuer, "controller": chain.address(controller) }))
        .collect();
    (json["sealedRings"], json["openRing"], json["souls"]) =
        (overview.open_ring.into(), waiting.into(), souls.into());
    Ok(Report::new(lines.join("\n"), json))
}
