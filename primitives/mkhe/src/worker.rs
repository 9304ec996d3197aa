//! The worker's side of one run. It is a function of the replies alone, so an auditor can replay it.

use crate::bgv::{Element, Multipliers, Product, Share};
use crate::record::{Record, cross_part, error_part};
use crate::{Prompt, Reply, Request, Round, RunId, Step};
use ark_bn254::{Fr, G1Projective};
use ark_ff::AdditiveGroup;
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::ops::Range;
use zkams_folding::{GroupError, OpenedGroup, Opening, Parameters, Relation};
use zkams_types::tree::{self, Fold};
use zkams_types::{Blinder, G1, Group, Leaf, MAX_GROUP_SIZE, Statement};
use zkams_verifier::curve::{decode_g1, encode_g1};
use zkams_verifier::{Context, challenge};

/// Honest floods leave more than 7 bits of margin in a group of 128, and garbage leaves none.
const LEAST_MARGIN_BITS: f64 = 4.0;

/// What went wrong in a run, and whose seat is to blame where that can be told.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("a group under MKHE has 2 to 128 members, not {0}")]
    Size(usize),
    #[error("seat {0} answered twice, or in a round that it is not part of")]
    NotAsked(usize),
    #[error("seat {0} sent a malformed reply")]
    Malformed(usize),
    #[error("seats {0:?} did not answer")]
    Missing(Vec<usize>),
    #[error("seats {0:?} sent a wrong release")]
    WrongRelease(Vec<usize>),
    #[error("a ciphertext or share is wrong: a product does not decrypt")]
    Garbled,
    #[error("a witness, ciphertext or share is wrong: {0}")]
    WrongGroup(GroupError),
}

impl Fault {
    /// The seats at fault. A wrong ciphertext or share has no known author.
    pub fn culprits(&self) -> &[usize] {
        match self {
            Self::NotAsked(seat) | Self::Malformed(seat) => std::slice::from_ref(seat),
            Self::Missing(seats) | Self::WrongRelease(seats) => seats,
            Self::Size(_) | Self::Garbled | Self::WrongGroup(_) => &[],
        }
    }
}

/// What follows a complete round.
pub enum Progress {
    /// The worker for the next round, and what it asks.
    Next(Box<Worker>, Vec<Prompt>),
    /// The checked group, and the least noise margin of any product, in bits.
    Done(Box<OpenedGroup>, f64),
}

/// One product in progress.
struct Node {
    seats: Range<usize>,
    /// The fold, unless this is the blinder.
    fold: Option<Fold>,
    /// Each side's sum of ciphertexts so far.
    ciphertexts: [Option<Element>; 2],
    /// c₀ and the shares so far.
    sum: Option<Share>,
    /// The sums of the commitments to T, and to the blinder's W and E.
    commitments: [G1Projective; 3],
}

/// The worker in a run. It holds sums of ciphertexts, and public values.
pub struct Worker {
    context: Context,
    multipliers: Multipliers,
    round: Round,
    awaited: BTreeSet<usize>,
    record: Record,
    /// The sum of the public keys of the subtree that starts at each seat.
    keys: Vec<Option<Element>>,
    nodes: Vec<Node>,
    cross_terms: Vec<G1>,
    /// Each seat's commitment to its pad.
    pads: Vec<G1Projective>,
    blinder: Option<Blinder>,
    releases: Vec<Option<Opening>>,
    margin: f64,
}

fn add_into(sum: &mut Option<Element>, element: Element) {
    match sum {
        Some(sum) => *sum += &element,
        None => *sum = Some(element),
    }
}

impl Worker {
    /// Starts a run with one seat for each statement.
    pub fn start(
        context: Context,
        run: RunId,
        statements: &[Statement],
    ) -> Result<(Self, Vec<Prompt>), Fault> {
        let size = statements.len();
        if !(2..=MAX_GROUP_SIZE).contains(&size) {
            return Err(Fault::Size(size));
        }
        let leaves = statements.iter().map(|statement| Leaf { statement: *statement, witness: G1([0; 64]) });
        let mut worker = Self {
            context,
            multipliers: Multipliers::of(run),
            round: Round::Commit,
            awaited: BTreeSet::new(),
            record: Record::new(&context, leaves.collect()),
            keys: vec![None; size],
            nodes: Vec::new(),
            cross_terms: vec![G1([0; 64]); size - 1],
            pads: vec![G1Projective::ZERO; size],
            blinder: None,
            releases: vec![None; size],
            margin: f64::INFINITY,
        };
        let prompt = worker.ask(0..size, Request::Commit { size: size as u8 });
        Ok((worker, vec![prompt]))
    }

    pub fn round(&self) -> Round {
        self.round
    }

    /// The seats that have yet to answer this round.
    pub fn awaited(&self) -> &BTreeSet<usize> {
        &self.awaited
    }

    fn size(&self) -> usize {
        self.keys.len()
    }

    fn ask(&mut self, seats: Range<usize>, request: Request) -> Prompt {
        self.round = request.round();
        self.awaited.extend(seats.clone());
        Prompt { seats, request: request.to_bytes() }
    }

    /// Takes a seat's encoded [`Reply`]. A refused one changes nothing.
    pub fn accept(&mut self, seat: usize, reply: &[u8]) -> Result<(), Fault> {
        if !self.awaited.contains(&seat) {
            return Err(Fault::NotAsked(seat));
        }
        Reply::from_bytes(reply)
            .ok()
            .and_then(|reply| self.absorb(seat, reply))
            .ok_or(Fault::Malformed(seat))?;
        self.awaited.remove(&seat);
        Ok(())
    }

    fn absorb(&mut self, seat: usize, reply: Reply) -> Option<()> {
        let node = self.nodes.iter_mut().find(|node| node.seats.contains(&seat));
        match (self.round, reply) {
            (Round::Commit, Reply::Commit { witness, key }) => {
                let _ = decode_g1(&witness).ok()?;
                self.keys[seat] = Some(Element::from_bytes(&key)?);
                self.record.leaves[seat].witness = witness;
            }
            (Round::Encrypt(_), Reply::Encrypt { ciphertexts }) => {
                let node = node?;
                let sums = match node.fold {
                    Some(fold) => &mut node.ciphertexts[usize::from(seat >= fold.right)..][..1],
                    None => &mut node.ciphertexts[..],
                };
                let elements =
                    ciphertexts.iter().map(|bytes| Element::from_bytes(bytes)).collect::<Option<Vec<_>>>()?;
                (elements.len() == sums.len()).then_some(())?;
                sums.iter_mut().zip(elements).for_each(|(sum, element)| add_into(sum, element));
            }
            (Round::Share(step), Reply::Share { share, commitments }) => {
                let (node, share) = (node?, Share::from_bytes(&share)?);
                (commitments.len() == if step == Step::Blind { 3 } else { 1 }).then_some(())?;
                let points =
                    commitments.iter().map(|point| decode_g1(point).ok()).collect::<Option<Vec<_>>>()?;
                *node.sum.as_mut()? += &share;
                node.commitments.iter_mut().zip(&points).for_each(|(sum, point)| *sum += point);
                if let Some(pad) = points.get(1) {
                    self.pads[seat] = (*pad).into();
                }
            }
            (Round::Release, Reply::Release { opening }) => {
                self.releases[seat] = Some(Opening::from_bytes(&opening).ok()?)
            }
            _ => return None,
        }
        Some(())
    }

    /// Closes the round.
    pub fn advance(mut self, parameters: &Parameters) -> Result<Progress, Fault> {
        if !self.awaited.is_empty() {
            return Err(Fault::Missing(self.awaited.into_iter().collect()));
        }
        let prompts = match self.round {
            Round::Commit => {
                self.record = Record::new(&self.context, self.record.leaves);
                self.begin_step(0)
            }
            Round::Encrypt(step) => self.multiply(step)?,
            Round::Share(step) => self.fuse(parameters, step)?,
            Round::Release => return self.finish(parameters),
        };
        Ok(Progress::Next(Box::new(self), prompts))
    }

    fn begin_step(&mut self, level: usize) -> Vec<Prompt> {
        let node = |seats, fold| Node {
            seats,
            fold,
            ciphertexts: [None, None],
            sum: None,
            commitments: Default::default(),
        };
        let step = Step::at(level, self.size());
        self.nodes = match step {
            Step::Level(_) => {
                tree::level(self.size(), level).map(|fold| node(fold.left..fold.end, Some(fold))).collect()
            }
            Step::Blind => vec![node(0..self.size(), None)],
        };
        let seats = 0..self.nodes.last().map_or(0, |node| node.seats.end);
        vec![self.ask(
            seats,
            Request::Encrypt { step, leaves: self.record.leaves.clone(), folds: self.record.folds.clone() },
        )]
    }

    fn multiply(&mut self, step: Step) -> Result<Vec<Prompt>, Fault> {
        let (mut nodes, mut prompts) = (std::mem::take(&mut self.nodes), Vec::new());
        let evaluate = |node: &mut Node| {
            let first = node.seats.start;
            let ([Some(left), Some(right)], Some(key)) =
                (std::mem::take(&mut node.ciphertexts), &self.keys[first])
            else {
                return Err(Fault::Missing(node.seats.clone().collect()));
            };
            let Product { constant, left, right } =
                Product::evaluate(&self.multipliers, step, first, [left, right], key);
            node.sum = Some(constant);
            Ok((left.to_bytes(), right.to_bytes()))
        };
        let operands = nodes.par_iter_mut().map(evaluate).collect::<Result<Vec<_>, _>>()?;
        for (node, (left, right)) in nodes.iter().zip(operands) {
            let Some(fold) = node.fold else {
                prompts
                    .push(self.ask(node.seats.clone(), Request::Share { step, operands: vec![left, right] }));
                continue;
            };
            prompts.push(self.ask(fold.left..fold.right, Request::Share { step, operands: vec![left] }));
            prompts.push(self.ask(fold.right..fold.end, Request::Share { step, operands: vec![right] }));
            if let Some(key) = self.keys[fold.right].take() {
                add_into(&mut self.keys[fold.left], key);
            }
        }
        self.nodes = nodes;
        Ok(prompts)
    }

    fn fuse(&mut self, parameters: &Parameters, step: Step) -> Result<Vec<Prompt>, Fault> {
        let (rows, bases) = (Relation::get().rows(), parameters.error_bases());
        let open = |Node { seats, fold, sum, commitments: [held, witness, error], .. }| {
            let (slots, margin) = sum.ok_or(Fault::Garbled)?.decode();
            if margin < LEAST_MARGIN_BITS {
                return Err(Fault::Garbled);
            }
            let cross_term = encode_g1(bases.commit(&cross_part(&slots, rows), Fr::ZERO) + held);
            let blinder = fold.is_none().then(|| {
                let error = encode_g1(bases.commit(error_part(&slots, rows), Fr::ZERO) + error);
                Blinder { witness: encode_g1(witness), error, cross_term }
            });
            Ok((seats, fold, margin, cross_term, blinder))
        };
        let opened =
            std::mem::take(&mut self.nodes).into_par_iter().map(open).collect::<Result<Vec<_>, _>>()?;
        for (seats, fold, margin, cross_term, blinder) in opened {
            self.margin = self.margin.min(margin);
            if let Some(fold) = fold {
                self.record.fold(fold, cross_term);
                self.cross_terms[fold.gap()] = cross_term;
            } else if let Some(blinder) = blinder {
                self.blinder = Some(blinder);
                let challenge = challenge::bits(&challenge::blind(self.record.root(), &blinder));
                return Ok(vec![self.ask(seats, Request::Release { blinder, challenge })]);
            }
        }
        Ok(self.begin_step(usize::from(step.number()) + 1))
    }

    fn finish(self, parameters: &Parameters) -> Result<Progress, Fault> {
        let blinder = self.blinder.ok_or(Fault::Garbled)?;
        let releases: Vec<_> = self.releases.into_iter().flatten().collect();
        let opening = Opening {
            witness: (0..Relation::get().witness_len())
                .map(|i| releases.iter().map(|part| part.witness[i]).sum())
                .collect(),
            witness_blinding: releases.iter().map(|part| part.witness_blinding).sum(),
            error_blinding: releases.iter().map(|part| part.error_blinding).sum(),
        };
        let group = Group { leaves: self.record.leaves.clone(), cross_terms: self.cross_terms, blinder };
        let opened = OpenedGroup { group, opening };
        match opened.check(parameters, &self.context) {
            Ok(_) => Ok(Progress::Done(Box::new(opened), self.margin)),
            // The members' commitments add up to W̄, so each is opened only when their sum fails.
            Err(GroupError::WrongWitness) => {
                let v = challenge::scalar(&challenge::blind(self.record.root(), &blinder));
                let is_wrong = |&seat: &usize| {
                    let leaf = decode_g1(&self.record.leaves[seat].witness).unwrap_or_default();
                    let found = parameters
                        .witness_bases()
                        .commit(&releases[seat].witness, releases[seat].witness_blinding);
                    found != leaf * self.record.weights[seat] + self.pads[seat] * v
                };
                Err(Fault::WrongRelease((0..releases.len()).filter(is_wrong).collect()))
            }
            Err(error) => Err(Fault::WrongGroup(error)),
        }
    }
}
