//! Made-up people go through all five phases of ZK-AMS, by the same code and the same sockets as
//! anyone else.
//!
//! A [`Demo`] starts a chain and a worker of its own, so it needs `zkams-node`, or for the EVM `zkams`
//! and Geth. Its calls need Tokio's multi-threaded runtime.
//!
//! ```no_run
//! use zkams_demo::{Demo, Options};
//!
//! # async fn example() -> Result<(), zkams_demo::Error> {
//! let mut demo = Demo::new()?;
//! let outcome = demo.perform(&Options { ticket_only: true, ..Options::default() }, &()).await;
//! demo.stop().await;
//! assert_eq!(outcome?.souls.len(), 16);
//! # Ok(())
//! # }
//! ```
//!
//! [`Options`] choose another size or chain:
//!
//! ```
//! let on_geth = zkams_demo::Options { evm: true, ..Default::default() };
//! assert_eq!((on_geth.members.get(), on_geth.ticket_only), (16, false));
//! ```

mod error;
mod observer;
mod options;
mod phases;
mod plan;
mod stage;

pub use error::Error;
pub use observer::{Observer, Step};
pub use options::Options;
pub use stage::find_geth;

use observer::Clock;
use phases::Play;
use plan::Plan;
use stage::Stage;
use std::path::PathBuf;
use std::time::Duration;
use zkams_client::Target;
use zkams_credential::SigningKey;
use zkams_evm::EvmLedger;
use zkams_types::Refusal;

/// What the chain and the transcript show at the end, and where to find them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    pub admitted: usize,
    /// How many of them were in groups that folded under MKHE.
    pub folded: usize,
    pub ring_size: u32,
    /// The Soul Accounts' addresses, sorted.
    pub souls: Vec<String>,
    /// What the chain said to a member who came again with a renewed credential and a new wallet.
    pub second_admission: Refusal,
    /// What it said to a member who claimed another account.
    pub second_account: Refusal,
    pub endpoint: String,
    pub worker: String,
    /// The worker's transcript, which outlives the demo.
    pub transcript: PathBuf,
    pub contracts: Option<Contracts>,
    pub steps: Vec<(Step, Duration)>,
    pub total: Duration,
}

/// What a demo on the EVM has besides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contracts {
    pub deployment_file: PathBuf,
    /// For everyone together.
    pub settle_gas: u64,
    /// The most that one claim took.
    pub provision_gas: u64,
}

/// One demo's folder and processes. Dropping it kills the processes, so any call may be cancelled.
pub struct Demo {
    stage: Stage,
}

impl Demo {
    /// Makes a folder in the cache, and clears away those of older demos.
    pub fn new() -> Result<Self, Error> {
        Stage::new().map(|stage| Self { stage })
    }

    /// Starts a chain and a worker, and takes everyone to their account. Both keep running afterwards.
    /// Call it once.
    pub async fn perform(&mut self, options: &Options, observer: &dyn Observer) -> Result<Summary, Error> {
        let (stage, members, mut clock) =
            (&mut self.stage, options.members.get() as usize, Clock::start(observer));
        observer.doing("loading the development parameters, which the first run generates");
        let (parameters, issuer, plan) = (
            zkams_files::parameters::load(None)?,
            SigningKey::from_bytes(&rand::random()),
            Plan::new(members),
        );
        observer.doing(if options.evm {
            "starting Geth and a worker, and deploying the contracts"
        } else {
            "starting zkams-node --dev"
        });
        let (scene, opening) =
            stage.start(options, &plan, parameters.verifying_key(), issuer.public().issuer_id()).await?;
        clock.lap(Step::Start { ring_size: plan.policy.size });

        let play = Play {
            scene: &scene,
            parameters: &parameters,
            issuer,
            members,
            group_size: Some(plan.group_size).filter(|_| !options.ticket_only && members > 1),
            tickets: stage.folder.join("tickets"),
            observer,
        };
        let outcome = tokio::select! {
            outcome = play.run(opening, &mut clock) => outcome?,
            failure = stage.failure() => return Err(failure),
        };

        let contracts = match &scene.target {
            Target::Appchain(_) => None,
            Target::Evm(deployment) => {
                let ledger = EvmLedger::connect(deployment.clone(), None).await?;
                Some(Contracts {
                    deployment_file: stage.deployment_file(),
                    settle_gas: ledger.settlement_gas().await?.iter().sum(),
                    provision_gas: outcome.provision_gas,
                })
            }
        };
        Ok(Summary {
            admitted: outcome.admitted,
            folded: outcome.folded,
            ring_size: plan.policy.size,
            souls: outcome.souls,
            second_admission: outcome.second_admission,
            second_account: outcome.second_account,
            endpoint: scene.chain.endpoint().into(),
            worker: scene.worker.as_str().trim_end_matches('/').into(),
            transcript: stage.transcript(),
            contracts,
            total: clock.began.elapsed(),
            steps: clock.laps,
        })
    }

    /// Returns only if the node or the worker ends by itself, with what it last said.
    pub async fn failure(&mut self) -> Error {
        self.stage.failure().await
    }

    /// Ends the processes, and removes the chain. The transcript and the log stay.
    pub async fn stop(self) {
        self.stage.stop().await;
    }
}
