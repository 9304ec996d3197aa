//! Made-up people go through all five phases of ZK-AMS, and then vote under aliases, by the same code and
//! the same sockets as anyone else.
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

mod contracts;
mod error;
mod observer;
mod options;
mod phases;
mod plan;
mod stage;
mod vote;

pub use error::Error;
pub use observer::{Observer, Step};
pub use options::{Hosting, Options};
pub use stage::find_geth;
pub use vote::Vote;

use observer::Clock;
use phases::{Person, Play};
use plan::Plan;
use stage::{Opening, Scene, Stage};
use std::path::PathBuf;
use std::time::Duration;
use zkams_client::Target;
use zkams_client::alias::Source;
use zkams_credential::SigningKey;
use zkams_evm::EvmLedger;
use zkams_folding::Parameters;
use zkams_types::{IssuerId, Refusal};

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

/// Where a realm that is kept for visitors can be found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Hosted {
    pub endpoint: String,
    pub worker: String,
    /// On the EVM.
    pub deployment_file: Option<PathBuf>,
    /// The file with the key that administers it.
    pub administrator_file: PathBuf,
    /// The demo's folder, with the log.
    pub folder: PathBuf,
}

/// One demo's folder and processes. Dropping it kills the processes, so any call may be cancelled.
pub struct Demo {
    stage: Stage,
    /// The realm and its members, once they are admitted.
    cast: Option<(Scene, Vec<Person>)>,
}

/// A realm that has just started, with what its issuer needs.
struct Premiere {
    scene: Scene,
    parameters: Parameters,
    issuer: SigningKey,
}

impl Premiere {
    fn play<'a>(
        &'a self,
        stage: &Stage,
        options: &Options,
        plan: &Plan,
        observer: &'a dyn Observer,
    ) -> Play<'a> {
        let members = options.members.get() as usize;
        Play {
            scene: &self.scene,
            parameters: &self.parameters,
            issuer: &self.issuer,
            members,
            group_size: Some(plan.group_size).filter(|_| !options.ticket_only && members > 1),
            tickets: stage.folder.join("tickets"),
            observer,
        }
    }
}

impl Demo {
    /// Makes a folder in the cache, and clears away those of older demos.
    pub fn new() -> Result<Self, Error> {
        Stage::new().map(|stage| Self { stage, cast: None })
    }

    async fn start(
        &mut self,
        options: &Options,
        plan: &Plan,
        other_issuers: &[IssuerId],
        observer: &dyn Observer,
    ) -> Result<(Premiere, Opening), Error> {
        observer.doing("loading the development parameters, which the first run generates");
        let (parameters, issuer) =
            (zkams_files::parameters::load(None)?, SigningKey::from_bytes(&rand::random()));
        observer.doing(if options.evm {
            "starting Geth and a worker, and deploying the contracts"
        } else {
            "starting zkams-node --dev"
        });
        let issuers = [&[issuer.public().issuer_id()], other_issuers].concat();
        let (scene, opening) = self.stage.start(options, plan, parameters.verifying_key(), &issuers).await?;
        Ok((Premiere { scene, parameters, issuer }, opening))
    }

    /// Starts a chain and a worker, and takes everyone to their account. Both keep running afterwards.
    /// Call it once.
    pub async fn perform(&mut self, options: &Options, observer: &dyn Observer) -> Result<Summary, Error> {
        let (plan, mut clock) = (Plan::new(options.members.get() as usize), Clock::start(observer));
        let (premiere, opening) = self.start(options, &plan, &[], observer).await?;
        clock.lap(Step::Start { ring_size: plan.policy.size });

        let (play, stage) = (premiere.play(&self.stage, options, &plan, observer), &mut self.stage);
        let outcome = stage.watching(play.run(opening, &mut clock)).await?;
        stage.await_aliases().await?;
        let (scene, _) = self.cast.insert((premiere.scene, outcome.people));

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
            worker: scene.worker_address(),
            transcript: stage.transcript(),
            contracts,
            total: clock.began.elapsed(),
            steps: clock.laps,
        })
    }

    /// After [`perform`](Self::perform): everyone enrols and votes under an alias, and one of them tries
    /// to vote again. The proving key comes from `artifacts`.
    pub async fn vote(&mut self, artifacts: &Source, observer: &dyn Observer) -> Result<Vote, Error> {
        let (scene, people) = self.cast.as_ref().ok_or(Error::Failed("nobody is admitted yet".into()))?;
        let spent = self.stage.folder.join("spent.txt");
        self.stage.watching(vote::hold(scene, people, artifacts, &spent, observer)).await
    }

    /// Instead of [`perform`](Self::perform): starts a chain and a worker for visitors, and admits and
    /// enrols the samples. Both keep running afterwards.
    pub async fn host(&mut self, hosting: &Hosting, observer: &dyn Observer) -> Result<Hosted, Error> {
        let options = Options {
            members: hosting.samples,
            ticket_only: true,
            evm: hosting.evm,
            zkams: hosting.zkams.clone(),
        };
        let (plan, mut clock) = (Plan::for_visitors(hosting)?, Clock::start(observer));
        let (premiere, opening) = self.start(&options, &plan, &hosting.issuers, observer).await?;
        clock.lap(Step::Start { ring_size: plan.policy.size });

        let (play, scene) = (premiere.play(&self.stage, &options, &plan, observer), &premiere.scene);
        let people = self.stage.watching(play.admit(opening, &mut clock)).await?;
        self.stage.await_aliases().await?;
        self.stage.watching(vote::enrol(scene, &people, observer)).await?;
        Ok(Hosted {
            endpoint: scene.chain.endpoint().into(),
            worker: scene.worker_address(),
            deployment_file: hosting.evm.then(|| self.stage.deployment_file()),
            administrator_file: self.stage.administrator_file(&scene.target)?,
            folder: self.stage.folder.clone(),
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
