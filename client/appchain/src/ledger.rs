//! The ledger seam.

use crate::action::Action;
use crate::connection::Appchain;
use crate::failure::{does_not_fit, not_zkams};
use crate::sending::Call;
use crate::souls::{self, Page};
use async_trait::async_trait;
use std::sync::atomic::Ordering;
use zkams_ledger::{
    AliasError, Aliases, Allowance, Capacity, Console, Ledger, Order, Overview, Receipt, Result, Rival,
};
use zkams_types::{
    Account, Anchor, Claim, IssuerId, KeyImage, Placement, RealmInfo, Ring, RingId, Shape, SkipReason, Soul,
    Statement,
};

impl Appchain {
    async fn souls_after(&self, cursor: Option<KeyImage>) -> Result<Page> {
        self.read("SoulRegistryApi_souls", cursor).await
    }

    /// When admissions began to be counted by issuer, in Unix seconds, if some came before that.
    pub async fn counted_since(&self) -> Result<Option<u64>> {
        Ok(self.read_if_offered::<Option<u64>>("IssuerLimitsApi_counted_since", ()).await?.flatten())
    }
}

#[async_trait]
impl Ledger for Appchain {
    async fn info(&self) -> Result<RealmInfo> {
        let info: Option<RealmInfo> = self.read("AdmissionApi_realm_info", ()).await?;
        Ok(RealmInfo { realm: self.realm, ..info.ok_or_else(|| not_zkams("the verifying key"))? })
    }

    async fn screen(&self, statements: &[Statement]) -> Result<Vec<Option<SkipReason>>> {
        self.read("AdmissionApi_screen", statements).await
    }

    async fn placements(&self, anchors: &[Anchor]) -> Result<Vec<Option<Placement>>> {
        self.read("AdmissionApi_placements", anchors).await
    }

    async fn ring(&self, id: RingId) -> Result<Option<Ring>> {
        self.read("SoulRegistryApi_ring", id).await
    }

    async fn soul(&self, key_image: &KeyImage) -> Result<Option<Soul>> {
        self.read("SoulRegistryApi_soul", key_image).await
    }

    async fn capacity(&self) -> Result<Capacity> {
        let told: Option<(u32, u64, u64, u64)> = self.read_if_offered("SettlementApi_capacity", ()).await?;
        Ok(match (told, self.too_many.load(Ordering::Relaxed)) {
            (Some((max_bytes, budget, per_member, per_group)), _) => {
                Capacity { max_bytes: max_bytes as usize, budget, per_member, per_group }
            }
            (None, usize::MAX) => Capacity::UNLIMITED,
            // Release 1's runtime does not tell, so each refusal takes a quarter off.
            (None, members) => {
                Capacity { budget: members as u64 * 3 / 4, per_member: 1, ..Capacity::UNLIMITED }
            }
        })
    }

    async fn settle(&self, batch: &[u8]) -> Result<Receipt> {
        let outcome = self.send(&Call::new("Admission", "settle", batch)).await.map(|sent| sent.receipt);
        if let Ok(shape) = Shape::of(batch)
            && outcome == Err(does_not_fit())
        {
            self.too_many.fetch_min(shape.members, Ordering::Relaxed);
        }
        outcome
    }

    async fn claim(&self, Claim { ring, binding, signature, consent }: &Claim) -> Result<Receipt> {
        let arguments = (binding.key_image, binding.account, signature, consent);
        let call = match binding.counter {
            0 => Call::new("SoulRegistry", "provision", (ring, arguments)),
            _ => Call::new("SoulRegistry", "rebind", arguments),
        };
        Ok(self.send_unsigned(&call).await?.receipt)
    }

    async fn seal_due_ring(&self) -> Result<()> {
        // The pallet seals by itself, at the start of each block.
        Ok(())
    }

    async fn find_account(&self, key_image: &KeyImage) -> Result<Option<Account>> {
        souls::find(key_image, |cursor| self.souls_after(cursor)).await
    }

    async fn lists_accounts(&self) -> Result<bool> {
        Ok(true)
    }

    async fn rival(&self, anchors: &[Anchor]) -> Result<Option<Rival>> {
        // In this order, one that moves from the pool into a block is seen in either.
        let pool = self.pool().await?;
        let placements: Vec<Option<Placement>> = self.read_newest("AdmissionApi_placements", anchors).await?;
        Ok(Rival::in_block(&placements).or_else(|| Rival::in_pool(pool, anchors)))
    }

    async fn can_pay(&self) -> Result<bool> {
        match &self.sender {
            Some(sender) => self.can_advance_a_fee(sender).await,
            None => Ok(false),
        }
    }

    async fn allowances(&self, issuers: &[IssuerId]) -> Result<Vec<Option<Allowance>>> {
        type Told = Vec<Option<(u32, u32, u64)>>;
        let told: Option<Told> = self.read_if_offered("IssuerLimitsApi_allowances", issuers).await?;
        let told = told.unwrap_or_else(|| vec![None; issuers.len()]);
        if told.len() != issuers.len() {
            return Err(not_zkams("IssuerLimitsApi_allowances"));
        }
        Ok(told
            .iter()
            .map(|told| told.map(|(limit, left, renews_at)| Allowance { limit, left, renews_at }))
            .collect())
    }

    async fn admissions_by_issuer(&self) -> Result<Option<Vec<(IssuerId, u64)>>> {
        self.read_if_offered("IssuerLimitsApi_admissions", ()).await
    }

    fn aliases(&self) -> std::result::Result<&dyn Aliases, AliasError> {
        Ok(self)
    }
}

#[async_trait]
impl Console for Appchain {
    async fn overview(&self) -> Result<Overview> {
        let mut souls = Page::new();
        loop {
            let cursor = souls.last().map(|soul| soul.0);
            let page = self.souls_after(cursor).await?;
            if !souls::is_in_order(cursor, &page) {
                return Err(souls::disordered());
            }
            souls.extend(&page);
            if page.len() < souls::PAGE {
                break;
            }
        }
        // The open ring's record starts with its id.
        Ok(Overview {
            issuers: self.read("AdmissionApi_issuers", ()).await?,
            open_ring: self.read("SoulRegistryApi_open_ring", ()).await?,
            souls,
        })
    }

    async fn order(&self, order: Order) -> Result<Receipt> {
        self.act(Action::Order(order)).await
    }

    async fn limit_issuer(&self, issuer: IssuerId, daily: Option<u32>) -> Result<Receipt> {
        self.act(Action::LimitIssuer { issuer, daily }).await
    }
}
