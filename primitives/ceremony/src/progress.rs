//! How a long call says how far it is.

use std::fmt;
use std::sync::{Mutex, PoisonError};

/// What a call is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    CheckingPowers,
    /// Counted in MiB.
    HashingPtau,
    CheckingLagrange,
    ComputingLagrange,
    Deriving,
    CheckingFirstState,
    CheckingContributions,
    CheckingLists,
    Contributing,
    ApplyingBeacon,
}

impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::CheckingPowers => "checking the powers of τ",
            Self::HashingPtau => "hashing the .ptau file",
            Self::CheckingLagrange => "checking the .ptau file's Lagrange forms",
            Self::ComputingLagrange => "computing the Lagrange forms, which a prepared .ptau file would have",
            Self::Deriving => "deriving the first state",
            Self::CheckingFirstState => "checking the first state",
            Self::CheckingContributions => "checking the contributions",
            Self::CheckingLists => "checking the state's points",
            Self::Contributing => "mixing in your secrets",
            Self::ApplyingBeacon => "mixing in the beacon",
        })
    }
}

/// How much of a step is done. Within a step, `done` rises from 0 to `total`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub step: Step,
    pub done: usize,
    pub total: usize,
}

/// Hears of progress, from any thread and one call at a time. `&|_| ()` ignores it.
pub type Observer<'a> = &'a (dyn Fn(Progress) + Sync);

/// Counts one step.
pub(crate) struct Meter<'a> {
    observer: Observer<'a>,
    progress: Mutex<Progress>,
}

impl<'a> Meter<'a> {
    pub fn start(observer: Observer<'a>, step: Step, total: usize) -> Self {
        let progress = Progress { step, done: 0, total };
        observer(progress);
        Self { observer, progress: Mutex::new(progress) }
    }

    pub fn advance(&self, by: usize) {
        let mut progress = self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        progress.done += by;
        (self.observer)(*progress);
    }
}
