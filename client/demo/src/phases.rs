//! The five phases, and the two refusals.

use crate::Error;
use crate::observer::{Clock, Observer, Step, counter};
use crate::stage::{Opening, Scene};
use futures::{StreamExt, TryStreamExt, future, stream};
use rand::seq::SliceRandom;
use rayon::prelude::*;
use serde_json::Map;
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tokio::task::block_in_place;
use zkams_api::{Base64, BatchRecord, Code, Status};
use zkams_client::{Applicant, Keys, POLL, WorkerClient, own_ring, send_claim, sign_claim};
use zkams_credential::{Credential, SigningKey, Subject, SubjectTag};
use zkams_folding::Parameters;
use zkams_ledger::{LedgerError, Receipt};
use zkams_link::{PbsClient, Store};
use zkams_types::{Refusal, Statement};

/// Claims that are on their way at one time. A worker relays 16 for one address.
const CLAIMS_AT_ONCE: usize = 16;
/// A worker checks this many tickets of one address together.
const TICKETS_AT_ONCE: usize = 16;
const WORKER: &str = "the worker did not answer as expected";

pub struct Person {
    pub keys: Keys,
    tag: SubjectTag,
    credential: Credential,
    pub statement: Statement,
}

/// What the chain and the transcript show at the end.
pub struct Outcome {
    pub people: Vec<Person>,
    pub admitted: usize,
    pub folded: usize,
    pub souls: Vec<String>,
    pub provision_gas: u64,
    pub second_admission: Refusal,
    pub second_account: Refusal,
}

pub struct Play<'a> {
    pub scene: &'a Scene,
    pub parameters: &'a Parameters,
    pub issuer: &'a SigningKey,
    pub members: usize,
    /// Without one, tickets settle.
    pub group_size: Option<usize>,
    /// Tickets wait here, so that memory does not grow with their number.
    pub tickets: PathBuf,
    pub observer: &'a dyn Observer,
}

fn refusal(outcome: Result<Receipt, LedgerError>, expected: Refusal) -> Result<Refusal, Error> {
    match outcome {
        Err(LedgerError::Refused(refusal)) if refusal == expected => Ok(refusal),
        other => {
            Err(Error::Failed(format!("expected the chain to answer that {expected}, and got {other:?}")))
        }
    }
}

impl Play<'_> {
    /// Phases I to IV.
    pub async fn admit(&self, opening: Opening, clock: &mut Clock<'_>) -> Result<Vec<Person>, Error> {
        let (chain, members) = (&self.scene.chain, self.members);
        let people = block_in_place(|| self.prepare())?;
        clock.lap(Step::Tickets { members });

        self.observer.doing("waiting for the realm to trust the issuer");
        opening.await.map_err(Error::during("cannot open the realm"))??;
        clock.lap(Step::Trust);

        let worker = WorkerClient::connect(&self.scene.worker, &chain.info.realm).await?;
        self.aggregate(&worker, &people).await?;
        clock.lap(Step::Fold { under_mkhe: self.group_size.is_some() });

        self.observer.doing("the worker folds the batch and proves it");
        let mut statuses = worker
            .rpc
            .subscribe_status(people[members - 1].statement.anchor)
            .await
            .map_err(Error::during(WORKER))?;
        while statuses
            .next()
            .await
            .transpose()
            .map_err(Error::during(WORKER))?
            .is_some_and(|status| status != Status::Settling && !status.is_last())
        {}
        clock.lap(Step::Prove);

        let admitted = self.await_admission(&people).await?;
        clock.lap(Step::Admit { members: admitted });
        Ok(people)
    }

    pub async fn run(&self, opening: Opening, clock: &mut Clock<'_>) -> Result<Outcome, Error> {
        let (chain, people) = (&self.scene.chain, self.admit(opening, clock).await?);
        let provision_gas = self.provision(&people).await?;
        clock.lap(Step::Provision);

        self.observer.doing("one of them tries again");
        let (second_admission, second_account) =
            tokio::try_join!(self.second_admission(&people[0]), self.second_account(&people[0]))?;
        let mut souls: Vec<_> =
            chain.ledger.overview().await?.souls.iter().map(|(_, account)| chain.address(account)).collect();
        souls.sort();
        let worker = WorkerClient::connect(&self.scene.worker, &chain.info.realm).await?;
        let folded =
            folded_members(&worker.http).await.map_err(Error::during("cannot read the transcript"))?;
        clock.lap(Step::Refusals);
        Ok(Outcome {
            admitted: people.len(),
            people,
            folded,
            souls,
            provision_gas,
            second_admission,
            second_account,
        })
    }

    fn counter<'a>(&'a self, activity: &'a str) -> impl Fn() + Sync + 'a {
        counter(self.observer, activity, self.members)
    }

    /// A new wallet, and a credential for it.
    fn newcomer(&self, tag: SubjectTag) -> Result<(Keys, Credential), Error> {
        let keys = Keys::from_phrase(&Keys::new_phrase()?)?;
        let subject = Subject {
            holder: keys.holder().public(),
            tag,
            valid_until: zkams_client::now() + 365 * 86_400,
            attributes: Map::new(),
        };
        let credential = Credential::issue(self.issuer, subject, &mut rand::thread_rng());
        Ok((keys, credential.map_err(zkams_member::Error::from)?))
    }

    fn applicant<'a>(&'a self, keys: &Keys, credential: &'a Credential) -> Result<Applicant<'a>, Error> {
        Ok(Applicant::new(&self.scene.chain, self.parameters, keys, credential)?)
    }

    fn prepare(&self) -> Result<Vec<Person>, Error> {
        let (count, tag_key) = (self.counter("issuing credentials and making tickets"), rand::random());
        let person = |number: usize| {
            let tag = SubjectTag::derive(&tag_key, &number.to_string());
            let (keys, credential) = self.newcomer(tag)?;
            let ticket = self.applicant(&keys, &credential)?.ticket()?;
            let statement = ticket.group.leaves[0].statement;
            zkams_files::durable::replace(
                &self.tickets.join(statement.anchor.to_string()),
                &ticket.to_bytes(),
            )
            .map_err(Error::during("cannot write a ticket"))?;
            count();
            Ok(Person { keys, tag, credential, statement })
        };
        // In small lots: a thread that waits inside one ticket would otherwise begin any number more.
        let (numbers, mut people) = ((0..self.members).collect::<Vec<_>>(), Vec::new());
        for lot in numbers.chunks(16) {
            people.extend(lot.par_iter().copied().map(person).collect::<Result<Vec<_>, Error>>()?);
        }
        Ok(people)
    }

    async fn hand_in(&self, worker: &WorkerClient, person: &Person) -> Result<(), Error> {
        let ticket = std::fs::read(self.tickets.join(person.statement.anchor.to_string()));
        let ticket = Base64(ticket.map_err(Error::during("cannot read a ticket"))?);
        loop {
            match worker.rpc.submit_ticket(ticket.clone(), self.group_size.is_some()).await {
                Err(jsonrpsee::core::ClientError::Call(error)) if error.code() == Code::Limit as i32 => {
                    tokio::time::sleep(POLL).await
                }
                outcome => return outcome.map(drop).map_err(Error::during(WORKER)),
            }
        }
    }

    async fn aggregate(&self, worker: &WorkerClient, people: &[Person]) -> Result<(), Error> {
        let count =
            self.counter(if self.group_size.is_some() { "folding under MKHE" } else { "handing in tickets" });
        for group in people.chunks(self.group_size.unwrap_or(TICKETS_AT_ONCE)) {
            stream::iter(group)
                .map(Ok)
                .try_for_each_concurrent(TICKETS_AT_ONCE, |person| self.hand_in(worker, person))
                .await?;
            if self.group_size.is_some() {
                self.fold(group).await?;
            }
            group.iter().for_each(|_| count());
        }
        Ok(())
    }

    /// Each member has a connection and a thread of their own.
    async fn fold(&self, group: &[Person]) -> Result<(), Error> {
        let connect = |_| WorkerClient::connect(&self.scene.worker, &self.scene.chain.info.realm);
        let (connections, runtime) =
            (future::try_join_all(group.iter().map(connect)).await?, tokio::runtime::Handle::current());
        let attend = |(seat, (person, worker)): (usize, (&Person, &WorkerClient))| {
            let progress = |activity: &str| {
                if seat == 0 && self.members == group.len() {
                    self.observer.doing(activity);
                }
            };
            let mut applicant = self.applicant(&person.keys, &person.credential)?;
            runtime.block_on(applicant.fold(worker, &person.statement, None, &progress))?;
            Ok(())
        };
        block_in_place(|| {
            std::thread::scope(|scope| {
                let threads: Vec<_> = group
                    .iter()
                    .zip(&connections)
                    .enumerate()
                    .map(|member| scope.spawn(move || attend(member)))
                    .collect();
                threads.into_iter().try_for_each(|thread| {
                    thread.join().map_err(|_| Error::Failed("a member's thread died".into()))?
                })
            })
        })
    }

    async fn await_admission(&self, people: &[Person]) -> Result<usize, Error> {
        let anchors: Vec<_> = people.iter().map(|person| person.statement.anchor).collect();
        let (mut admitted, mut last_change) = (0, Instant::now());
        while admitted < anchors.len() {
            self.observer.counting("waiting for the settlement to be final", admitted, anchors.len());
            tokio::time::sleep(POLL / 4).await;
            let now = self.scene.chain.ledger.placements(&anchors).await?.iter().flatten().count();
            if now > std::mem::replace(&mut admitted, now) {
                last_change = Instant::now();
            }
            if last_change.elapsed() > Duration::from_secs(600) {
                let stuck =
                    format!("only {admitted} members are admitted; see the log beside the transcript");
                return Err(Error::Failed(stuck));
            }
        }
        Ok(admitted)
    }

    /// Everyone claims, in a random order. Gives the most gas that a claim took.
    async fn provision(&self, people: &[Person]) -> Result<u64, Error> {
        let (chain, count) = (&self.scene.chain, self.counter("claiming Soul Accounts"));
        let relay = self.scene.relay();
        let claim = async |person: &Person| {
            let ring = loop {
                match own_ring(chain, &person.keys, person.statement.anchor).await {
                    Err(zkams_client::Error::NotYet(_)) => tokio::time::sleep(POLL).await,
                    outcome => break outcome?,
                }
            };
            let receipt = send_claim(chain, relay, &sign_claim(&chain.info, &person.keys, &ring, 0)?).await?;
            count();
            Ok::<_, Error>(receipt.gas.unwrap_or_default())
        };
        let mut people: Vec<_> = people.iter().collect();
        people.shuffle(&mut rand::thread_rng());
        let at_once = if relay.is_some() { CLAIMS_AT_ONCE } else { 8 * CLAIMS_AT_ONCE };
        stream::iter(people)
            .map(claim)
            .buffer_unordered(at_once)
            .try_fold(0, |most, gas| future::ok(gas.max(most)))
            .await
    }

    /// The same person, with a renewed credential and a new wallet, goes straight to the chain.
    async fn second_admission(&self, person: &Person) -> Result<Refusal, Error> {
        let (keys, renewed) = self.newcomer(person.tag)?;
        let applicant = self.applicant(&keys, &renewed)?;
        let batch = block_in_place(|| applicant.own_batch())?;
        refusal(self.scene.chain.ledger.settle(&batch.to_bytes()).await, Refusal::NobodyToAdmit)
    }

    /// The same member signs properly, for another account that consents.
    async fn second_account(&self, person: &Person) -> Result<Refusal, Error> {
        let chain = &self.scene.chain;
        let (ring, seed) =
            (own_ring(chain, &person.keys, person.statement.anchor).await?, person.keys.seed(&chain.info));
        let (mut claim, other) =
            (sign_claim(&chain.info, &person.keys, &ring, 0)?, person.keys.account(&chain.info, 1)?);
        claim.binding.account = other.account();
        claim.consent = other.consent(&chain.info.realm, &claim.binding)?;
        claim.signature = seed
            .sign_in_ring(
                &ring.keys,
                &claim.binding.ring_message(&chain.info.realm, &ring.keys),
                &rand::random(),
            )
            .ok_or(zkams_member::Error::NotInRing)?;
        refusal(chain.ledger.claim(&claim).await, Refusal::KeyImageUsed)
    }
}

/// How many members the transcript's batches hold in groups.
async fn folded_members(store: &dyn Store) -> Result<usize, zkams_api::StoreError> {
    let (mut next, mut folded) = (store.manifest().await?.1.batches, 0);
    while let Some(cid) = next {
        let record: BatchRecord = store.record(&cid).await?;
        folded += record
            .parts
            .iter()
            .filter(|part| part.run.is_some())
            .map(|part| part.statements.len())
            .sum::<usize>();
        next = record.previous;
    }
    Ok(folded)
}
