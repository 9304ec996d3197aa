//! `zkams setup` and `zkams key`, and the flags of a ring policy.

use crate::exit::Stop;
use crate::output::Report;
use crate::session::{Session, exists, write_new};
use serde_json::json;
use std::path::PathBuf;
use zeroize::Zeroizing;
use zkams_client::account::{self, AccountKey};
use zkams_operator::PolicyChange;
use zkams_types::{RingPolicy, SuiteId};

const TRUST: &str = "Members must trust that this machine kept no copy of the set-up's secret: whoever has it can admit \
    anyone, for as long as the realm lives. With `zkams ceremony` they need to trust only one of several contributors.";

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
        let parameters = zkams_operator::generate_parameters()?;
        write_new(&self.out, &parameters.to_bytes()?)?;
        session.output.note(TRUST);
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
                suites.map(|suite| anyhow::Ok(AccountKey::from_secret(suite, &secret)?))
            }
            Self::Show => {
                suites.map(|suite| Ok(session.key(suite)?.ok_or(Stop::input("pass --key-file"))?))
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
    /// The fewest keys with which a ring is sealed after its timeout [default: in proportion to --ring-size]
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
    fn change(&self) -> PolicyChange {
        PolicyChange {
            size: self.ring_size,
            minimum: self.ring_minimum,
            timeout: self.ring_timeout,
            cooldown: self.cooldown,
        }
    }

    pub fn apply(&self, old: RingPolicy) -> Result<RingPolicy, zkams_operator::Error> {
        self.change().apply(old)
    }

    /// Says which minimum was chosen, if the flags left it to follow the size.
    pub fn remark(&self, policy: &RingPolicy) -> Option<String> {
        self.change().scales_the_minimum().then(|| {
            format!(
                "The ring minimum is {}, in proportion to the size; --ring-minimum sets another.",
                policy.minimum
            )
        })
    }
}
