//! The final state of a realm's chain, whichever kind it is.

mod appchain;
mod evm;
mod logs;

pub use logs::Register;

use crate::failure::{Code, Failure, Result};
use crate::link::{BRIEF, FINALITY, Link};
use crate::worker::Worker;
use appchain::Appchain;
use codec::Encode;
use evm::{Deployment, Evm};
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::json;
use std::cell::RefCell;
use std::time::Duration;
use zkams_alias::tree::Top;
use zkams_alias::{Census, Commitment, Standing};
use zkams_api::Base64;
use zkams_member::inquiry::{Endpoint, Visit};
use zkams_member::{GroupSource, OwnRing};
use zkams_types::{
    Account, Anchor, Claim, KeyImage, Placement, RealmInfo, Ring, RingId, SeedKey, SkipReason, Soul,
    Statement,
};

/// `chain` in `config.json`.
#[derive(Deserialize)]
pub struct Target {
    pub url: String,
    #[serde(flatten)]
    kind: Kind,
}

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "camelCase")]
enum Kind {
    Appchain,
    Evm { deployment: Deployment },
}

enum Reader<'a> {
    Appchain(Appchain<'a>),
    Evm(Evm<'a>),
}

/// Calls the method of this name on either reader.
macro_rules! either {
    ($chain:ident.$method:ident($($argument:expr),*)) => {
        match &$chain.reader {
            Reader::Appchain(reader) => reader.$method($($argument),*).await,
            Reader::Evm(reader) => reader.$method($($argument),*).await,
        }
    };
}

/// A connected realm. Each request that names the person is cleared with the visit first.
pub struct Chain<'a> {
    pub info: RealmInfo,
    pub worker: Worker<'a>,
    reader: Reader<'a>,
    link: Link<'a>,
    visit: &'a Visit,
    connected: f64,
}

fn later(named: &str, wanted: &str) -> Failure {
    Code::NotYet.because(format!(
        "this visit has named the person's {named}, so it does not name their {wanted}; open the page again later"
    ))
}

impl<'a> Chain<'a> {
    pub async fn connect(
        link: Link<'a>,
        target: &'a Target,
        visit: &'a Visit,
        register: &'a RefCell<Register>,
    ) -> Result<Self> {
        let (info, reader) = match &target.kind {
            Kind::Appchain => {
                let reader = Appchain(link);
                (reader.info().await?, Reader::Appchain(reader))
            }
            Kind::Evm { deployment } => {
                let reader = Evm { link, deployment, register };
                (reader.info().await?, Reader::Evm(reader))
            }
        };
        Ok(Self {
            info,
            worker: Worker::new(link, info.realm),
            reader,
            link,
            visit,
            connected: link.host.now(),
        })
    }

    /// The chain's time, in Unix seconds.
    pub fn now(&self) -> u64 {
        let clock = self.link.host.now();
        let elapsed = Duration::try_from_secs_f64(clock - self.connected).unwrap_or_default();
        zkams_member::chain_time(&self.info, elapsed, clock as u64)
    }

    /// Call it before the anchor is sent to anyone.
    pub fn name_anchor(&self) -> Result<()> {
        self.visit.name_anchor().then_some(()).ok_or_else(|| later("account", "anchor"))
    }

    /// Why the chain would not admit this person, unless it is that it already has.
    pub async fn screen(&self, statement: &Statement) -> Result<Option<SkipReason>> {
        self.name_anchor()?;
        Ok(either!(self.screen(statement))?.filter(|reason| *reason != SkipReason::AnchorKnown))
    }

    /// A ring. Where the chain keeps only a digest, keys from the wallet or the worker count if they match it.
    pub async fn ring(&self, id: RingId, kept: &[SeedKey]) -> Result<Option<Ring>> {
        match &self.reader {
            Reader::Appchain(reader) => reader.ring(id).await,
            Reader::Evm(reader) => reader.ring(id, kept, &self.worker).await,
        }
    }

    /// Hands a claim to whoever carries it with no fee.
    pub async fn carry(&self, claim: &Claim, ring: &OwnRing) -> Result<()> {
        self.visit.claim();
        if let Reader::Appchain(reader) = &self.reader {
            return reader.submit(claim).await;
        }
        self.worker.optional::<bool>("offerRing", json!([ring.id, ring.keys])).await;
        let answer =
            self.worker.ask::<IgnoredAny>("relay", json!([Base64(claim.encode())]), FINALITY).await?;
        answer.map(drop).map_err(|refusal| {
            let is_spent = refusal.code == i64::from(zkams_api::RELAY_BUDGET_SPENT);
            refusal.failure(if is_spent { Code::NotYet } else { Code::Refused }, "worker")
        })
    }

    /// The indices of the leaves that were removed, after the first `skip`. One call gives only so many.
    pub async fn removals(&self, skip: u32) -> Result<Vec<u32>> {
        either!(self.removals(skip))
    }

    pub async fn alias_standing(&self, anchor: Anchor) -> Result<Standing> {
        self.name_anchor()?;
        either!(self.alias_standing(anchor))
    }

    /// Asking for one leaf is as good as naming its anchor.
    pub async fn leaf(&self, index: u32) -> Result<Option<Commitment>> {
        self.name_anchor()?;
        either!(self.leaf(index))
    }
}

impl GroupSource for Chain<'_> {
    type Error = Failure;

    async fn census(&self) -> Result<Census> {
        either!(self.census())
    }

    async fn top(&self) -> Result<Top> {
        self.worker.require("aliasTop", json!([]), BRIEF).await
    }

    async fn page(&self, number: u32) -> Result<Vec<Commitment>> {
        self.worker.require("aliasPage", json!([number]), BRIEF).await
    }
}

impl Endpoint for &Chain<'_> {
    type Error = Failure;

    fn realm(&self) -> &RealmInfo {
        &self.info
    }

    async fn lists_accounts(&self) -> Result<bool> {
        match &self.reader {
            Reader::Appchain(_) => Ok(true),
            Reader::Evm(reader) => reader.read_register().await,
        }
    }

    async fn find_account(&self, key_image: KeyImage) -> Result<Option<Account>> {
        let reader = match &self.reader {
            Reader::Appchain(reader) => return reader.find_account(key_image).await,
            Reader::Evm(reader) => reader,
        };
        let is_whole = reader.read_register().await?;
        let listed = reader.register.borrow().account(&key_image);
        // A visit that may not ask goes on as if there were none, and does not claim one either.
        if is_whole || listed.is_some() || !self.visit.name_key_image() {
            return Ok(listed);
        }
        Ok(reader.soul(key_image).await?.map(|soul| soul.account))
    }

    async fn soul(&self, key_image: KeyImage) -> Result<Option<Soul>> {
        self.visit.name_key_image().then_some(()).ok_or_else(|| later("anchor", "account"))?;
        either!(self.soul(key_image))
    }

    async fn placement(&self, anchor: Anchor) -> Result<Option<Placement>> {
        self.name_anchor()?;
        either!(self.placement(anchor))
    }

    async fn ring_at(&self, placement: Placement) -> Result<Ring> {
        let ring = self.ring(placement.ring, &[]).await?;
        ring.filter(|ring| ring.keys.len() > placement.place as usize).ok_or_else(|| {
            // The endpoint lags, or a development chain was begun again.
            let code = if self.info.development { Code::OtherRing } else { Code::Unreachable };
            code.because(format!("the endpoint does not show this member in ring {}", placement.ring))
        })
    }

    async fn ring_like(&self, kept: &OwnRing) -> Result<Option<Ring>> {
        self.ring(kept.id, &kept.keys).await
    }
}
