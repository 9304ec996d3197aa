//! A member's side of one run.

#[cfg(test)]
mod hiding;
#[cfg(test)]
mod tests;

use crate::bgv::{Element, Mask, Multipliers, Share, Side, Small};
use crate::record::{Record, cross_part, error_part};
use crate::{Reply, Request, Round, RunId, Step, WireError};
use ark_bn254::Fr;
use ark_ff::{AdditiveGroup, Field, UniformRand};
use rand::{CryptoRng, Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use zeroize::{ZeroizeOnDrop, Zeroizing};
use zkams_folding::relation::WITNESS_START;
use zkams_folding::{Assignment, Opening, Parameters, Relation};
use zkams_types::tree::{self, Fold};
use zkams_types::{Blinder, G1, Leaf, MAX_GROUP_SIZE, Statement};
use zkams_verifier::curve::encode_g1;
use zkams_verifier::{Context, challenge};

/// Why a member will not answer. Its run is over, and its secrets are wiped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refused {
    #[error(transparent)]
    Wire(#[from] WireError),
    #[error("the worker asked for round {asked}, where {expected} is due; a round is answered once")]
    OutOfTurn { asked: Round, expected: Round },
    #[error("the worker gave a seat outside a group of 2 to 128")]
    WrongSeat,
    #[error("the worker changed the group's leaves or cross terms, or left this member out")]
    WrongRecord,
    #[error("the worker named a wrong challenge")]
    WrongChallenge,
}

/// A member's secrets for one run. They live in memory only.
#[derive(ZeroizeOnDrop)]
struct Secrets {
    /// The member's share of its subtree's z, and of the two blinding values.
    z: Vec<Fr>,
    r_w: Fr,
    r_e: Fr,
    /// The blinding value of its part of each step's cross term.
    r_t: [Fr; 8],
    /// Its part of the blinder's z, and of the blinder's blinding values.
    pad: Vec<Fr>,
    pad_r_w: Fr,
    pad_r_e: Fr,
}

/// The generator of one round, whose state would give back its errors, masks and flood.
struct RoundRng(ChaCha20Rng);

impl RoundRng {
    fn seeded_by(rng: &mut (impl Rng + CryptoRng)) -> Self {
        Self(ChaCha20Rng::from_seed(rng.r#gen()))
    }
}

impl Drop for RoundRng {
    fn drop(&mut self) {
        self.0 = ChaCha20Rng::from_seed([0; 32]);
        std::hint::black_box(&mut self.0);
    }
}

/// A member in a run. Answering consumes it, and the release leaves none, so no round can be
/// answered twice and no pad used again.
pub struct Member {
    context: Context,
    statement: Statement,
    multipliers: Multipliers,
    seat: usize,
    size: usize,
    due: Round,
    witness: G1,
    record: Option<Record>,
    /// s and s′.
    keys: [Zeroizing<Element>; 2],
    secrets: Secrets,
}

impl Member {
    /// Draws fresh secrets for a run.
    pub fn new(
        context: Context,
        assignment: &Assignment,
        run: RunId,
        seat: usize,
        rng: &mut (impl Rng + CryptoRng),
    ) -> Self {
        let (z, rng) = (assignment.z().to_vec(), &mut RoundRng::seeded_by(rng).0);
        let pad = (0..z.len()).map(|i| if i < WITNESS_START { Fr::ZERO } else { Fr::rand(rng) }).collect();
        let ([r_w, pad_r_w, pad_r_e], r_t) =
            (std::array::from_fn(|_| Fr::rand(rng)), std::array::from_fn(|_| Fr::rand(rng)));
        Self {
            context,
            statement: *assignment.statement(),
            multipliers: Multipliers::of(run),
            seat,
            size: 0,
            due: Round::Commit,
            witness: G1([0; 64]),
            record: None,
            keys: [(); 2].map(|()| Small::sample(rng).lift()),
            secrets: Secrets { z, r_w, r_e: Fr::ZERO, r_t, pad, pad_r_w, pad_r_e },
        }
    }

    /// The round that this member will answer next.
    pub fn due(&self) -> Round {
        self.due
    }

    /// Answers an encoded [`Request`] with an encoded [`Reply`], and gives the member for the next
    /// round, if there is one.
    pub fn answer(
        mut self,
        parameters: &Parameters,
        request: &[u8],
        rng: &mut (impl Rng + CryptoRng),
    ) -> Result<(Vec<u8>, Option<Self>), Refused> {
        let request = Request::from_bytes(request)?;
        if request.round() != self.due {
            return Err(Refused::OutOfTurn { asked: request.round(), expected: self.due });
        }
        let rng = &mut RoundRng::seeded_by(rng).0;
        let (reply, due) = match request {
            Request::Commit { size } => {
                (self.commit(parameters, size.into(), rng)?, Round::Encrypt(self.step_from(0)))
            }
            Request::Encrypt { step, leaves, folds } => {
                self.catch_up(step, leaves, &folds)?;
                (self.encrypt(step, rng), Round::Share(step))
            }
            Request::Share { step, operands } => {
                let due = match step {
                    Step::Level(level) => Round::Encrypt(self.step_from(usize::from(level) + 1)),
                    Step::Blind => Round::Release,
                };
                (self.share(parameters, step, &operands, rng)?, due)
            }
            Request::Release { blinder, challenge } => {
                return Ok((self.release(&blinder, challenge)?.to_bytes(), None));
            }
        };
        self.due = due;
        Ok((reply.to_bytes(), Some(self)))
    }

    /// The fold that this member is part of at a step. At the blinder it is on both sides.
    fn fold_at(&self, step: Step) -> Option<(Fold, Side)> {
        let Step::Level(level) = step else { return None };
        let fold =
            tree::level(self.size, level.into()).find(|fold| (fold.left..fold.end).contains(&self.seat))?;
        Some((fold, if self.seat < fold.right { Side::Left } else { Side::Right }))
    }

    /// The first step from this level up that the member takes part in.
    fn step_from(&self, level: usize) -> Step {
        let mut steps = (level..tree::depth(self.size)).map(|level| Step::at(level, self.size));
        steps.find(|step| self.fold_at(*step).is_some()).unwrap_or(Step::Blind)
    }

    fn r_t(&self, step: Step) -> Fr {
        self.secrets.r_t[usize::from(step.number()).min(self.secrets.r_t.len() - 1)]
    }

    fn commit(
        &mut self,
        parameters: &Parameters,
        size: usize,
        rng: &mut ChaCha20Rng,
    ) -> Result<Reply, Refused> {
        if !(2..=MAX_GROUP_SIZE).contains(&size) || self.seat >= size {
            return Err(Refused::WrongSeat);
        }
        self.size = size;
        self.witness =
            encode_g1(parameters.witness_bases().commit(&self.secrets.z[WITNESS_START..], self.secrets.r_w));
        let key = Element::encrypt(self.multipliers.common.clone(), &self.keys[0], None, rng);
        Ok(Reply::Commit { witness: self.witness, key: key.to_bytes() })
    }

    /// Derives the challenges of the folds below `step`, and rescales this member's share by them.
    fn catch_up(&mut self, step: Step, leaves: Vec<Leaf>, folds: &[(G1, u128)]) -> Result<(), Refused> {
        let own = Leaf { statement: self.statement, witness: self.witness };
        if leaves.len() != self.size || leaves[self.seat] != own {
            return Err(Refused::WrongRecord);
        }
        let mut record = self.record.take().unwrap_or_else(|| Record::new(&self.context, leaves.clone()));
        let levels = 0..tree::depth(self.size).min(step.number().into());
        let below: Vec<_> =
            levels.flat_map(|level| tree::level(self.size, level).map(move |fold| (level, fold))).collect();
        if record.leaves != leaves || !folds.starts_with(&record.folds) || folds.len() != below.len() {
            return Err(Refused::WrongRecord);
        }
        for ((level, fold), (cross_term, named)) in below.into_iter().zip(folds).skip(record.folds.len()) {
            let v = checked_challenge(record.fold(fold, *cross_term), *named)?;
            if (fold.right..fold.end).contains(&self.seat) {
                self.secrets.z.iter_mut().for_each(|value| *value *= v);
                self.secrets.r_w *= v;
                self.secrets.r_e *= v.square();
            }
            if (fold.left..fold.end).contains(&self.seat) {
                let r_t = self.r_t(Step::Level(level as u8));
                self.secrets.r_e += v * r_t;
            }
        }
        self.record = Some(record);
        Ok(())
    }

    fn encrypt(&self, step: Step, rng: &mut ChaCha20Rng) -> Reply {
        let mut ciphertext = |a, side: Side, blocks: &[&[Fr]]| {
            let key = &self.keys[side as usize];
            Element::encrypt(a, key, Some(&Zeroizing::new(blocks.concat())), rng).to_bytes()
        };
        let [az, bz] = Relation::get().ab_images(&self.secrets.z);
        let fold = self.fold_at(step);
        let a = self.multipliers.left(step, fold.map_or(0, |(fold, _)| fold.left));
        let ciphertexts = match fold {
            Some((_, Side::Left)) => vec![ciphertext(a, Side::Left, &[&az, &bz])],
            Some((_, Side::Right)) => vec![ciphertext(self.multipliers.right(&a), Side::Right, &[&bz, &az])],
            None => {
                let [ar, br] = Relation::get().ab_images(&self.secrets.pad);
                let a_right = self.multipliers.right(&a);
                vec![
                    ciphertext(a, Side::Left, &[&ar, &br, &ar]),
                    ciphertext(a_right, Side::Right, &[&bz, &az, &br]),
                ]
            }
        };
        Reply::Encrypt { ciphertexts }
    }

    fn share(
        &self,
        parameters: &Parameters,
        step: Step,
        operands: &[Vec<u8>],
        rng: &mut ChaCha20Rng,
    ) -> Result<Reply, Refused> {
        let (relation, secrets) = (Relation::get(), &self.secrets);
        let record = self.record.as_ref().ok_or(Refused::WrongRecord)?;
        let keyed = |operand: &[u8], side: Side| {
            Ok::<_, WireError>(
                Element::from_bytes(operand).ok_or(WireError)?.times(&self.keys[side as usize]),
            )
        };
        // The linear part of T is −u·Cz, for this member's z and the other side's u. The blinder's u is 0.
        let (keyed, z, other_side) = match (self.fold_at(step), operands) {
            (Some((fold, Side::Left)), [left]) => {
                (keyed(left, Side::Left)?, &secrets.z, fold.right..fold.end)
            }
            (Some((fold, Side::Right)), [right]) => {
                (keyed(right, Side::Right)?, &secrets.z, fold.left..fold.right)
            }
            (None, [left, right]) => {
                let (second, mut sum) =
                    (Zeroizing::new(keyed(right, Side::Right)?), keyed(left, Side::Left)?);
                sum += &second;
                (sum, &secrets.pad, 0..self.size)
            }
            _ => return Err(WireError.into()),
        };
        let mask = Mask::sample(rng);
        let share = Share::new(keyed, &mask, rng).to_bytes();

        let (mask, cz, u) = (mask.slots(), relation.c_image(z), record.u(other_side));
        let mut held = Zeroizing::new(cross_part(&mask, relation.rows()));
        held.iter_mut().zip(cz.iter()).for_each(|(value, linear)| *value -= u * linear);
        let mut commitments = vec![parameters.error_bases().commit(&held, self.r_t(step))];
        if step == Step::Blind {
            commitments
                .push(parameters.witness_bases().commit(&secrets.pad[WITNESS_START..], secrets.pad_r_w));
            commitments
                .push(parameters.error_bases().commit(error_part(&mask, relation.rows()), secrets.pad_r_e));
        }
        Ok(Reply::Share { share, commitments: commitments.into_iter().map(encode_g1).collect() })
    }

    fn release(self, blinder: &Blinder, named: u128) -> Result<Reply, Refused> {
        let record = self.record.as_ref().ok_or(Refused::WrongRecord)?;
        let v = checked_challenge(challenge::bits(&challenge::blind(record.root(), blinder)), named)?;
        let Secrets { z, r_w, r_e, pad, pad_r_w, pad_r_e, .. } = &self.secrets;
        let opening = Opening {
            witness: z.iter().zip(pad).skip(WITNESS_START).map(|(value, pad)| *value + v * pad).collect(),
            witness_blinding: *r_w + v * pad_r_w,
            error_blinding: *r_e + v * (self.r_t(Step::Blind) + v * pad_r_e),
        };
        Ok(Reply::Release { opening: opening.to_bytes() })
    }
}

/// A zero challenge would release the witness without its pad.
fn checked_challenge(derived: u128, named: u128) -> Result<Fr, Refused> {
    (derived == named && derived != 0).then(|| derived.into()).ok_or(Refused::WrongChallenge)
}
