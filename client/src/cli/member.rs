//! `zkams join`, `provision`, `rebind` and `status`.

use super::output::Report;
use super::session::Session;
use crate::member::{self, Applicant, Mode, POLL};
use crate::wallet::{OwnRing, Wallet};
use crate::{Chain, Failure, input};
use reqwest::Url;
use serde_json::json;
use std::time::Duration;
use zkams_credential::Credential;
use zkams_ledger::LedgerError;
use zkams_types::{Account, Refusal, Soul, SuiteId};
use zkams_worker::Seconds;
use zkams_worker::transcript::{Kubo, Store};

const MKHE_TRUST: &str = "MKHE mode trusts the worker and the group to follow the protocol: one who cheats could learn your subject tag, though no key, attribute or account; --ticket-only trusts nobody.";
const ENDPOINT_TRUST: &str = "The endpoint is asked about both your anchor and your account, so it can link them: use a node of your own, and press Ctrl-C now if this is not one.";

fn credential(wallet: &Wallet) -> anyhow::Result<Credential> {
    Ok(wallet
        .credential()?
        .ok_or(Failure::input("the wallet has no credential; run `zkams wallet import`"))?)
}

#[derive(clap::Args)]
pub struct Join {
    /// Hand in a ticket, and take no part in a group
    #[arg(long)]
    ticket_only: bool,
    /// Settle the ticket with no worker. The account of --key-file pays, and is seen beside your anchor
    #[arg(long)]
    self_submit: bool,
    /// Fetch the worker's requests by CID from this Kubo RPC endpoint
    #[arg(long, value_name = "URL", conflicts_with_all = ["ticket_only", "self_submit"])]
    ipfs: Option<Url>,
}

impl Join {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let (wallet, worker) = (session.wallet()?, session.worker()?);
        let credential = credential(&wallet)?;
        let chain = if self.self_submit { session.paying_chain().await? } else { session.chain().await? };
        let (parameters, kubo) = (session.parameters()?, self.ipfs.as_ref().map(Kubo::new).transpose()?);
        let mut applicant = Applicant::new(&chain, &parameters, wallet.keys(), &credential)?;
        let progress = |activity: &str| session.output.doing(activity);
        let admission = if self.self_submit {
            applicant.self_submit(&progress).await?
        } else if self.ticket_only {
            applicant.join(&worker, Mode::TicketOnly, &progress).await?
        } else {
            session.output.note(MKHE_TRUST);
            applicant
                .join(&worker, Mode::Fold(kubo.as_ref().map(|kubo| kubo as &dyn Store)), &progress)
                .await?
        };
        Ok(Report::new(
            format!("Admitted, in ring {}. Now run `zkams provision`.", admission.placement.ring),
            serde_json::to_value(admission)?,
        ))
    }
}

/// How a claim reaches the chain.
#[derive(clap::Args)]
pub struct Carrier {
    /// On the EVM, pay with --key-file instead of asking the worker. That account is then linked to yours
    #[arg(long)]
    self_submit: bool,
}

impl Carrier {
    /// The appchain takes a claim from anyone for free. On the EVM, someone must pay for it.
    async fn connect(&self, session: &Session) -> anyhow::Result<(Chain, Option<Url>)> {
        Ok(match (session.target()?.suite(), self.self_submit) {
            (SuiteId::Ristretto255, _) => (session.chain().await?, None),
            (SuiteId::Secp256k1, true) => (session.paying_chain().await?, None),
            (SuiteId::Secp256k1, false) => (session.chain().await?, Some(session.worker()?)),
        })
    }
}

/// The member's sealed ring. A wallet that has it does not name its anchor to the endpoint again.
async fn sealed_ring(
    session: &Session,
    chain: &Chain,
    wallet: &Wallet,
    wait: bool,
) -> anyhow::Result<OwnRing> {
    if let Some(ring) = wallet.ring(&chain.info.realm) {
        return Ok(ring.clone());
    }
    let anchor = credential(wallet)?.anchor(&chain.info.realm);
    loop {
        match member::own_ring(chain, wallet.keys(), anchor).await {
            Err(error) if wait && matches!(Failure::exit_code(&error), 4 | 5) => {
                session.output.doing(&error.to_string())
            }
            outcome => return outcome,
        }
        tokio::time::sleep(4 * POLL).await;
    }
}

/// The ring that a key image is bound in. A restored wallet with another issuer's credential would
/// find another by its anchor.
async fn bound_ring(chain: &Chain, soul: &Soul) -> anyhow::Result<OwnRing> {
    let ring = chain.ledger.ring(soul.ring).await?.filter(|ring| ring.sealed);
    Ok(OwnRing { id: soul.ring, keys: ring.ok_or(LedgerError::from(Refusal::RingNotSealed))?.keys })
}

fn account_report(chain: &Chain, wallet: &Wallet, account: &Account, counter: u32) -> Report {
    let (account, key_image) = (chain.address(account), wallet.keys().seed(&chain.info).key_image());
    let text = format!("Your Soul Account is {account}. `zkams wallet export` writes its key.");
    Report::new(text, json!({ "account": account, "keyImage": key_image, "rebindings": counter }))
}

#[derive(clap::Args)]
pub struct Provision {
    /// Exit with code 5 if the ring is not sealed, instead of waiting
    #[arg(long)]
    no_wait: bool,
    /// The longest of the random wait before signing, without which the first signer would be the last admitted [default: 600, or 2 on a development realm]
    #[arg(long, value_name = "SECONDS")]
    max_delay: Option<Seconds>,
    #[command(flatten)]
    carrier: Carrier,
}

impl Provision {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let (mut wallet, (chain, relay)) = (session.wallet()?, self.carrier.connect(session).await?);
        let ring = sealed_ring(session, &chain, &wallet, !self.no_wait).await?;
        // A wallet that has its ring has waited before.
        if wallet.ring(&chain.info.realm).is_none() {
            if !chain.info.development {
                session.output.note(ENDPOINT_TRUST);
            }
            let usual = Duration::from_secs(if chain.info.development { 2 } else { 600 });
            let longest = self.max_delay.map_or(usual, |seconds| seconds.0);
            session.output.doing(&format!(
                "waiting a random while, of at most {} s, so that the time names nobody",
                longest.as_secs()
            ));
            tokio::time::sleep(longest.mul_f64(rand::random())).await;
        }
        if let Some(soul) = chain.ledger.soul(&wallet.keys().seed(&chain.info).key_image()).await? {
            wallet.commit_to_ring(chain.info.realm, &bound_ring(&chain, &soul).await?)?;
            return Ok(account_report(&chain, &wallet, &soul.account, soul.counter));
        }
        wallet.commit_to_ring(chain.info.realm, &ring)?;
        session.output.doing("waiting for finality");
        let claim = member::sign_claim(&chain.info, wallet.keys(), &ring, 0)?;
        member::send_claim(&chain, relay.as_ref(), &claim).await?;
        Ok(account_report(&chain, &wallet, &claim.binding.account, 0))
    }
}

#[derive(clap::Args)]
pub struct Rebind {
    #[command(flatten)]
    carrier: Carrier,
}

impl Rebind {
    pub async fn run(self, session: &Session) -> anyhow::Result<Report> {
        let (mut wallet, (chain, relay)) = (session.wallet()?, self.carrier.connect(session).await?);
        let (realm, soul) =
            (chain.info.realm, chain.ledger.soul(&wallet.keys().seed(&chain.info).key_image()).await?);
        let soul = soul.ok_or(Failure::Refused(
            "this wallet has no Soul Account to move from; run `zkams provision`".into(),
        ))?;
        let (mut account, mut counter) = (soul.account, soul.counter);
        // A rebinding that was interrupted after it was sent has already happened.
        if wallet.rebinding(&realm) != Some(counter) {
            let free = soul.since.saturating_add(chain.info.policy.cooldown.into());
            anyhow::ensure!(
                chain.info.now >= free,
                Failure::NotYet(format!("the account cannot move before {}", input::format_time(free)))
            );
            counter = counter.saturating_add(1);
            let ring = bound_ring(&chain, &soul).await?;
            wallet.commit_to_ring(realm, &ring)?;
            let claim = member::sign_claim(&chain.info, wallet.keys(), &ring, counter)?;
            wallet.set_rebinding(realm, Some(counter))?;
            session.output.note(&format!(
                "No balance moves. `zkams wallet export --rebindings {}` writes the old account's key.",
                soul.counter
            ));
            session.output.doing("waiting for finality");
            member::send_claim(&chain, relay.as_ref(), &claim).await?;
            account = claim.binding.account;
        }
        wallet.set_rebinding(realm, None)?;
        Ok(account_report(&chain, &wallet, &account, counter))
    }
}

pub async fn status(session: &Session) -> anyhow::Result<Report> {
    let (wallet, chain) = (session.wallet()?, session.chain().await?);
    let standing =
        member::standing(&chain, &session.worker()?, wallet.keys(), wallet.credential()?.as_ref()).await?;
    Ok(Report::new(&standing, serde_json::to_value(&standing)?))
}
