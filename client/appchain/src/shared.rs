//! An account that acts only when enough of its keys agree, with `pallet-multisig`.

use crate::action::Action;
use crate::connection::Appchain;
use crate::failure::{failed, missing};
use crate::reading::hashed;
use crate::sending::{Call, Encoded};
use codec::{Decode, Encode};
use sp_crypto_hashing::{blake2_256, twox_64};
use zkams_ledger::{Receipt, Result};
use zkams_types::{Account, Classify, Digest, Kind, Transient};

/// The runtime's bound.
const MAX_SIGNATORIES: usize = 32;

/// Several accounts, the signatories, of which so many must approve each action.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SharedControl {
    /// In the ascending order that the pallet asks for.
    signatories: Vec<Account>,
    threshold: u16,
}

/// Why some accounts cannot share control.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SharedControlError {
    #[error("a signatory is named twice")]
    Repeated,
    #[error("shared control needs 2 <= threshold <= signatories <= {MAX_SIGNATORIES}")]
    OutOfRange,
    #[error("a signatory is an Ethereum address, and not an appchain account")]
    OtherChain,
}

impl Classify for SharedControlError {
    fn kind(&self) -> Kind {
        Kind::Input
    }
}

impl Transient for SharedControlError {
    fn may_pass(&self) -> bool {
        false
    }
}

/// Where an action stands after one signatory's approval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Approval {
    /// It was the last that was needed, and the action is final.
    Completed(Receipt),
    /// So many have approved the call with this hash, which is too few.
    Waiting { call_hash: Digest, approvals: usize },
}

/// The pallet's record of a call that waits for approvals.
#[derive(Decode)]
struct Proposal {
    timepoint: (u32, u32),
    _deposit: u128,
    proposer: Account,
    approvals: Vec<Account>,
}

impl SharedControl {
    /// The signatories may come in any order.
    pub fn new(
        mut signatories: Vec<Account>,
        threshold: u16,
    ) -> std::result::Result<Self, SharedControlError> {
        signatories.sort();
        if signatories.iter().any(|account| account.address().is_some()) {
            Err(SharedControlError::OtherChain)
        } else if signatories.windows(2).any(|pair| pair[0] == pair[1]) {
            Err(SharedControlError::Repeated)
        } else if threshold < 2 || !(threshold.into()..=MAX_SIGNATORIES).contains(&signatories.len()) {
            Err(SharedControlError::OutOfRange)
        } else {
            Ok(Self { signatories, threshold })
        }
    }

    /// The account that they control. It has no key of its own.
    pub fn account(&self) -> Account {
        Account((b"modlpy/utilisuba", &self.signatories, self.threshold).using_encoded(blake2_256))
    }

    pub fn signatories(&self) -> &[Account] {
        &self.signatories
    }

    /// How many must approve.
    pub fn threshold(&self) -> u16 {
        self.threshold
    }

    fn others(&self, sender: Account) -> Result<Vec<Account>> {
        if !self.signatories.contains(&sender) {
            return Err(failed("the key is none of the signatories; pass one of theirs with --key-file"));
        }
        Ok(self.signatories.iter().copied().filter(|other| *other != sender).collect())
    }
}

impl Appchain {
    /// Fails, with the cause, on a runtime that has no shared accounts.
    pub async fn require_shared_control(&self) -> Result<()> {
        self.described(|metadata| {
            metadata.pallet_by_name("Multisig").map(drop).ok_or_else(|| missing("Multisig"))
        })
        .await
    }

    /// An action's encoded call, the call's hash, and its record if someone has approved it.
    async fn proposal(
        &self,
        control: &SharedControl,
        action: Action,
    ) -> Result<(Vec<u8>, Digest, Option<Proposal>)> {
        self.require_shared_control().await?;
        let call = self.described(|metadata| action.call().to_bytes(metadata)).await?;
        let (account, hash) = (control.account().0, blake2_256(&call));
        let key = [&twox_64(&account)[..], &account, &hashed(&hash)].concat();
        Ok((call, Digest(hash), self.stored("Multisig", "Multisigs", &key).await?))
    }

    /// Approves an action with this ledger's key. The last approval that is needed carries it out.
    pub async fn approve(&self, control: &SharedControl, action: Action) -> Result<Approval> {
        let sender = self.sender()?;
        let others = control.others(sender)?;
        let (call, call_hash, proposal) = self.proposal(control, action).await?;
        if action.needs_the_administrator() && self.administrator().await? != Some(control.account()) {
            return Err(failed("these signatories with this threshold are not the realm's administrator"));
        }
        let (timepoint, approved) = proposal.map(|found| (found.timepoint, found.approvals)).unzip();
        let approved = approved.unwrap_or_default();
        // Approvals by the hash alone can reach the threshold, and then anyone of them sends the call.
        if approved.contains(&sender) && approved.len() < control.threshold.into() {
            return Ok(Approval::Waiting { call_hash, approvals: approved.len() });
        }
        let arguments = (control.threshold, others, timepoint, Encoded(&call), self.price(&call).await?.0);
        let sent = self.send(&Call::new("Multisig", "as_multi", arguments)).await?;
        Ok(if sent.completed {
            Approval::Completed(sent.receipt)
        } else {
            Approval::Waiting { call_hash, approvals: approved.len() + 1 }
        })
    }

    /// Drops every approval of an action that this ledger's key was the first to approve.
    pub async fn withdraw(&self, control: &SharedControl, action: Action) -> Result<Receipt> {
        let sender = self.sender()?;
        let others = control.others(sender)?;
        let (_, hash, proposal) = self.proposal(control, action).await?;
        let proposal = proposal.ok_or_else(|| failed("this change is not waiting for approvals"))?;
        if proposal.proposer != sender {
            return Err(failed("only the signatory who approved this change first can withdraw it"));
        }
        let call =
            Call::new("Multisig", "cancel_as_multi", (control.threshold, others, proposal.timepoint, hash));
        Ok(self.send(&call).await?.receipt)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatories_are_distinct_appchain_accounts_in_any_order_and_enough_for_the_threshold() {
        let control = |bytes: &[u8], threshold| {
            SharedControl::new(bytes.iter().map(|byte| Account([*byte; 32])).collect(), threshold)
                .map(|control| control.account())
        };
        assert_eq!(control(&[1, 2, 3], 2).unwrap(), control(&[3, 1, 2], 2).unwrap());
        assert_ne!(control(&[1, 2, 3], 2).unwrap(), control(&[1, 2, 3], 3).unwrap());
        assert_eq!(control(&[1, 2, 1], 2), Err(SharedControlError::Repeated));
        assert_eq!(control(&[0, 1], 2), Err(SharedControlError::OtherChain));
        let many: Vec<_> = (1..=33).collect();
        assert!(control(&many[..32], 2).is_ok());
        for (signatories, threshold) in [(&many[..2], 1), (&many[..2], 3), (&many, 2)] {
            assert_eq!(control(signatories, threshold), Err(SharedControlError::OutOfRange));
        }
    }
}
