//! A person who asks for admission: their ticket, and their conduct in a group.

use crate::{Error, Keys};
use rand::rngs::OsRng;
use std::time::Duration;
use zkams_api::{Cid, Turn};
use zkams_credential::{Credential, SigningKey};
use zkams_folding::{Assignment, Finalizer, OpenedGroup, Parameters, Relation};
use zkams_mkhe::{Member, Refused, Round, RunId};
use zkams_ring::SeedSecret;
use zkams_types::{Anchor, Batch, RealmInfo, Statement, Transient};
use zkams_verifier::Context;

/// An honest worker needs two runs at most. A few more allow for its restarts.
const MAX_RUNS: usize = 6;

/// The time to go by, in Unix seconds: the chain's, which judges deadlines, `elapsed` after `realm` was
/// read. The device's own `clock` counts only while the chain is at its genesis and has none.
pub fn chain_time(realm: &RealmInfo, elapsed: Duration, clock: u64) -> u64 {
    if realm.now == 0 { clock } else { realm.now.saturating_add(elapsed.as_secs()) }
}

/// A person with a credential, in one realm. `now` is always the [`chain_time`].
pub struct Candidate<'a> {
    parameters: &'a Parameters,
    context: Context,
    credential: &'a Credential,
    holder: SigningKey,
    seed: SeedSecret,
    /// The runs that this member was in, none of which it enters again.
    runs: Vec<RunId>,
}

impl<'a> Candidate<'a> {
    /// Checks that the parameters are the realm's.
    pub fn new(
        realm: &RealmInfo,
        parameters: &'a Parameters,
        keys: &Keys,
        credential: &'a Credential,
    ) -> Result<Self, Error> {
        let (context, holder, seed) = (parameters.context(realm)?, keys.holder(), keys.seed(realm));
        Ok(Self { parameters, context, credential, holder, seed, runs: Vec::new() })
    }

    pub fn anchor(&self) -> Anchor {
        self.credential.anchor(&self.context.realm())
    }

    pub fn context(&self) -> &Context {
        &self.context
    }

    pub fn seed(&self) -> &SeedSecret {
        &self.seed
    }

    /// The witness for a deadline.
    pub fn assignment(&self, deadline: u64) -> Result<Assignment, Error> {
        let realm = (self.context.realm(), self.context.suite());
        let (statement, witness) =
            self.credential.present(&self.holder, realm, self.seed.public(), deadline)?;
        Ok(Relation::get().assign(&self.context, &statement, &witness)?)
    }

    /// A fresh ticket, with the deadline that everyone chooses today.
    pub fn ticket(&self, now: u64) -> Result<OpenedGroup, Error> {
        let assignment = self.assignment(self.credential.deadline(now)?)?;
        Ok(OpenedGroup::ticket(self.parameters, &self.context, &assignment, &mut rand::thread_rng())?)
    }

    /// A batch of a fresh ticket alone.
    pub fn own_batch(&self, now: u64) -> Result<Batch, Error> {
        let mut finalizer = Finalizer::new(self.parameters);
        finalizer.push(self.ticket(now)?.check(self.parameters, &self.context)?)?;
        Ok(finalizer.finish()?.prove()?)
    }

    /// Agrees to fold for the statement that a worker has queued, or gives `None`.
    ///
    /// The statement is the worker's word, and must not make the holder sign a deadline that marks
    /// them or outlasts their own.
    pub fn fold(&mut self, statement: &Statement, now: u64) -> Result<Option<Folding<'_, 'a>>, Error> {
        if !self.credential.is_usual_deadline(statement.deadline, now) || self.runs.len() >= MAX_RUNS {
            return Ok(None);
        }
        let assignment = self.assignment(statement.deadline)?;
        Ok((assignment.statement() == statement).then_some(Folding {
            candidate: self,
            assignment,
            member: None,
        }))
    }
}

/// Why a member stops answering a worker, for good. Its ticket settles instead.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Objection {
    #[error(transparent)]
    Round(#[from] Refused),
    #[error("the worker asked again in a run that is over; a member never releases twice")]
    RunOver,
    #[error("the worker started more than {MAX_RUNS} runs")]
    TooManyRuns,
}

impl Transient for Objection {
    fn may_pass(&self) -> bool {
        false
    }
}

/// A member's reply in one round, with its seed key's signature.
pub struct Answer {
    pub reply: Vec<u8>,
    pub signature: [u8; 64],
}

/// A member's side of a worker's runs. Dropping it wipes the run's secrets.
pub struct Folding<'c, 'a> {
    candidate: &'c mut Candidate<'a>,
    assignment: Assignment,
    member: Option<Member>,
}

impl Folding<'_, '_> {
    /// The round that a turn will be taken for.
    pub fn round(&self, turn: &Turn) -> Round {
        let current = self.member.as_ref().filter(|_| self.candidate.runs.last() == Some(&turn.run));
        current.map_or(Round::Commit, Member::due)
    }

    /// Answers a turn, whose request was fetched by its CID.
    pub fn answer(&mut self, turn: &Turn, request: &[u8]) -> Result<Answer, Objection> {
        let reply =
            self.reply(turn, request).inspect_err(|_| self.candidate.runs.resize(MAX_RUNS, turn.run))?;
        let Candidate { context, seed, .. } = &self.candidate;
        let message = zkams_api::reply_message(
            context,
            &turn.run,
            turn.seat,
            turn.turn,
            [&turn.request, &Cid::of(&reply)],
        );
        Ok(Answer { signature: seed.sign_plain(&message), reply })
    }

    /// Goes on in the present run, or enters a new one with fresh secrets.
    fn reply(&mut self, turn: &Turn, request: &[u8]) -> Result<Vec<u8>, Objection> {
        let Candidate { runs, context, parameters, .. } = &mut *self.candidate;
        let member = match self.member.take() {
            Some(member) if runs.last() == Some(&turn.run) => member,
            _ if runs.contains(&turn.run) => return Err(Objection::RunOver),
            _ if runs.len() >= MAX_RUNS => return Err(Objection::TooManyRuns),
            _ => {
                runs.push(turn.run);
                Member::new(*context, &self.assignment, turn.run, turn.seat, &mut OsRng)
            }
        };
        let (reply, next) = member.answer(parameters, request, &mut OsRng)?;
        self.member = next;
        Ok(reply)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use zkams_credential::{Subject, SubjectTag};
    use zkams_folding::sample;
    use zkams_mkhe::Request;
    use zkams_types::{Digest, Realm, SuiteId};

    const DAY: u64 = 86_400;

    fn realm(now: u64) -> RealmInfo {
        let (realm, parameters) = (Realm([0; 32]), sample::parameters().verifying_key().digest());
        RealmInfo {
            realm,
            suite: SuiteId::Ristretto255,
            parameters,
            development: true,
            policy: Default::default(),
            now,
        }
    }

    #[test]
    fn the_chain_s_clock_counts_unless_it_has_none() {
        let (elapsed, two_years_fast) = (Duration::from_secs(5), 830 * DAY);
        assert_eq!(chain_time(&realm(100 * DAY), elapsed, two_years_fast), 100 * DAY + 5);
        assert_eq!(chain_time(&realm(0), elapsed, two_years_fast), two_years_fast);
    }

    #[test]
    fn a_member_folds_only_for_its_own_usual_statement_and_in_a_few_runs() {
        let keys = Keys::from_phrase(&Keys::new_phrase().unwrap()).unwrap();
        let (holder, tag, now) =
            (keys.holder().public(), SubjectTag::derive(&[0; 32], "someone"), 100 * DAY + 7);
        let subject = Subject { holder, tag, valid_until: 400 * DAY, attributes: Default::default() };
        let credential = Credential::issue(&sample::issuer(), subject, &mut OsRng).unwrap();
        let mut candidate = Candidate::new(&realm(now), sample::parameters(), &keys, &credential).unwrap();
        let own = candidate.ticket(now).unwrap().group.leaves[0].statement;
        assert_eq!(own.deadline, 108 * DAY);
        for other in [
            Statement { deadline: own.deadline - 1, ..own },
            Statement { deadline: own.deadline + DAY, ..own },
            Statement { anchor: Anchor([1; 32]), ..own },
        ] {
            assert!(candidate.fold(&other, now).unwrap().is_none());
        }

        let request = Request::Commit { size: 2 }.to_bytes();
        let turn = |run: u8| Turn {
            run: Digest([run; 32]),
            seat: 0,
            turn: 0,
            request: Cid::of(&request),
            token: Digest([0; 32]),
        };
        let mut folding = candidate.fold(&own, now).unwrap().unwrap();
        for run in 0..MAX_RUNS as u8 {
            folding.answer(&turn(run), &request).unwrap();
        }
        assert!(matches!(folding.answer(&turn(0), &request), Err(Objection::RunOver)));
        assert!(matches!(folding.answer(&turn(9), &request), Err(Objection::TooManyRuns)));
        assert!(candidate.fold(&own, now).unwrap().is_none());
    }
}
