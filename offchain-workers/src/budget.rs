//! How many claims the relayer has carried today. The count is on disk, so a restart renews nothing.

use crate::rejection::Rejection;
use crate::shared::locked;
use crate::{files, stored};
use serde::{Deserialize, Serialize};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};
use zkams_types::{Binding, KeyImage};

#[derive(Default, Serialize, Deserialize)]
struct Tally {
    /// Days since 1970, in UTC.
    day: u64,
    claims: u32,
    /// Key images with their counters, so that a claim which is sent again counts once.
    #[serde(skip)]
    charged: HashSet<(KeyImage, u32)>,
}

pub struct Budget {
    daily: Option<u32>,
    path: PathBuf,
    tally: Mutex<Tally>,
}

impl Budget {
    pub fn open(folder: &Path, daily: Option<u32>) -> anyhow::Result<Self> {
        let path = folder.join("relay.json");
        Ok(Self { daily, tally: Mutex::new(stored::read(&path)?.unwrap_or_default()), path })
    }

    fn today(&self) -> MutexGuard<'_, Tally> {
        let day = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() / 86_400;
        let mut tally = locked(&self.tally);
        if tally.day != day {
            *tally = Tally { day, ..Default::default() };
        }
        tally
    }

    fn allows(&self, tally: &Tally) -> Result<(), Rejection> {
        self.daily.filter(|daily| tally.claims >= *daily).map(Rejection::BudgetSpent).map_or(Ok(()), Err)
    }

    /// Without a limit nothing depends on the count, and it stays in memory.
    fn save(&self, tally: &Tally) -> Result<(), Rejection> {
        let write = |_| files::replace_durably(&self.path, &stored::encode(tally)?);
        self.daily.map_or(Ok(()), write).map_err(|cause| {
            tracing::error!(%cause, "cannot store the count of relayed claims");
            Rejection::Unavailable("the worker cannot write in its folder")
        })
    }

    pub fn spent(&self) -> u32 {
        self.today().claims
    }

    pub fn has_room(&self) -> Result<(), Rejection> {
        self.allows(&self.today())
    }

    /// Counts a claim, and returns when that is on disk.
    pub fn charge(&self, binding: &Binding) -> Result<(), Rejection> {
        let (mut tally, claim) = (self.today(), (binding.key_image, binding.counter));
        if !tally.charged.contains(&claim) {
            self.allows(&tally)?;
            let claims = tally.claims.saturating_add(1);
            self.save(&Tally { day: tally.day, claims, ..Default::default() })?;
            tally.claims = claims;
            tally.charged.insert(claim);
        }
        Ok(())
    }

    /// Takes back the charge for a claim that cost nothing.
    pub fn refund(&self, binding: &Binding) {
        let mut tally = self.today();
        if tally.charged.remove(&(binding.key_image, binding.counter)) {
            tally.claims -= 1;
            // If this fails, a restart only counts one claim too many.
            let _ = self.save(&tally);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use zkams_types::Account;

    fn binding(byte: u8) -> Binding {
        Binding { key_image: KeyImage([byte; 32]), account: Account([byte; 32]), counter: 0 }
    }

    #[test]
    fn a_claim_counts_once_and_only_a_new_day_renews_the_budget() {
        let folder = tempfile::tempdir().unwrap();
        let budget = Budget::open(folder.path(), Some(2)).unwrap();
        [1, 1, 2, 2].into_iter().for_each(|byte| budget.charge(&binding(byte)).unwrap());
        assert!(matches!(budget.charge(&binding(3)), Err(Rejection::BudgetSpent(2))));
        budget.refund(&binding(3));
        assert_eq!(budget.spent(), 2);
        budget.refund(&binding(2));
        budget.charge(&binding(3)).unwrap();

        let restarted = Budget::open(folder.path(), Some(2)).unwrap();
        assert!(matches!(restarted.has_room(), Err(Rejection::BudgetSpent(2))));
        let yesterday = budget.today().day - 1;
        std::fs::write(&budget.path, format!(r#"{{"version":1,"day":{yesterday},"claims":2}}"#)).unwrap();
        assert_eq!(Budget::open(folder.path(), Some(2)).unwrap().spent(), 0);
        std::fs::write(&budget.path, r#"{"version":2}"#).unwrap();
        let error = Budget::open(folder.path(), Some(2)).err().unwrap();
        assert!(error.to_string().contains("format version 2"), "{error}");
    }
}
