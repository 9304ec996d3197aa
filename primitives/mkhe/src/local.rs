//! A whole run in one process, for tests and benchmarks. The two sides still meet only in bytes.

use crate::{Fault, Member, Progress, Prompt, Refused, Round, RunId, Worker};
use rand::rngs::OsRng;
use rayon::prelude::*;
use std::time::{Duration, Instant};
use zkams_folding::{Assignment, OpenedGroup, Parameters};
use zkams_verifier::Context;

/// Why a local run ended early.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Worker(#[from] Fault),
    #[error(transparent)]
    Member(#[from] Refused),
}

/// A finished run, and what it cost.
pub struct Outcome {
    pub group: OpenedGroup,
    /// The least noise margin of any product, in bits.
    pub margin: f64,
    /// The bytes that the first seat, which is in every round, sent and received.
    pub bytes_up: usize,
    pub bytes_down: usize,
    /// The time spent in the worker, and in all members together.
    pub worker_time: Duration,
    pub members_time: Duration,
}

/// Sees, and may change, every message of a run.
pub trait Wiretap {
    fn request(&mut self, _round: Round, _prompt: &mut Prompt) {}
    fn reply(&mut self, _round: Round, _seat: usize, _reply: &mut Vec<u8>) {}
}

impl Wiretap for () {}

/// Folds the assignments into one group.
pub fn fold(
    parameters: &Parameters,
    context: Context,
    assignments: &[Assignment],
    tap: &mut impl Wiretap,
) -> Result<Outcome, Failure> {
    let run = RunId::from(rand::random::<[u8; 32]>());
    let (began, seated) = (Instant::now(), assignments.par_iter().enumerate());
    let members: Vec<_> =
        seated.map(|(seat, assignment)| Member::new(context, assignment, run, seat, &mut OsRng)).collect();
    let drawing = began.elapsed();
    let statements: Vec<_> = assignments.iter().map(|assignment| *assignment.statement()).collect();
    let outcome = drive(parameters, Worker::start(context, run, &statements)?, members, tap)?;
    Ok(Outcome { members_time: outcome.members_time + drawing, ..outcome })
}

pub(crate) fn drive(
    parameters: &Parameters,
    (mut worker, mut prompts): (Worker, Vec<Prompt>),
    members: Vec<Member>,
    tap: &mut impl Wiretap,
) -> Result<Outcome, Failure> {
    let mut members: Vec<_> = members.into_iter().map(Some).collect();
    let (start, mut members_time, mut bytes_up, mut bytes_down) = (Instant::now(), Duration::ZERO, 0, 0);
    loop {
        let round = worker.round();
        prompts.iter_mut().for_each(|prompt| tap.request(round, prompt));
        let asked: Vec<_> = prompts
            .iter()
            .flat_map(|prompt| prompt.seats.clone().map(|seat| (seat, &prompt.request)))
            .collect();
        // A few at a time, so that only a few replies are in memory.
        for asked in asked.chunks(4 * rayon::current_num_threads()) {
            let began = Instant::now();
            let turns: Vec<_> = asked
                .iter()
                .filter_map(|&(seat, request)| Some((seat, members[seat].take()?, request)))
                .collect();
            let answers: Vec<_> = (turns.into_par_iter())
                .map(|(seat, member, request)| {
                    (seat, request.len(), member.answer(parameters, request, &mut OsRng))
                })
                .collect();
            members_time += began.elapsed();
            for (seat, request_len, answer) in answers {
                let (mut reply, next) = answer?;
                members[seat] = next;
                tap.reply(round, seat, &mut reply);
                if seat == 0 {
                    (bytes_up, bytes_down) = (bytes_up + reply.len(), bytes_down + request_len);
                }
                worker.accept(seat, &reply)?;
            }
        }
        (worker, prompts) = match worker.advance(parameters)? {
            Progress::Next(worker, prompts) => (*worker, prompts),
            Progress::Done(group, margin) => {
                let worker_time = start.elapsed() - members_time;
                return Ok(Outcome {
                    group: *group,
                    margin,
                    bytes_up,
                    bytes_down,
                    worker_time,
                    members_time,
                });
            }
        };
    }
}
