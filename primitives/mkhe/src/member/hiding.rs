//! A run gives the right group even if nothing in it is hidden. So these tests record two members'
//! messages, take each apart with its sender's keys, and look at what was added to hide it.

use super::tests::{assignments, context, start};
use super::*;
use crate::Prompt;
use crate::bgv::{self, DEGREE, probe};
use crate::local::{self, Wiretap};
use ark_bn254::G1Projective;
use std::collections::HashSet;
use std::sync::LazyLock;
use zkams_folding::Bases;
use zkams_folding::sample::{looks_uniform, parameters};
use zkams_verifier::curve::decode_g1;

const STEPS: [Step; 2] = [Step::Level(0), Step::Blind];

/// What one member knew, was asked and answered.
struct Seat {
    run: RunId,
    side: Side,
    keys: [Element; 2],
    /// Its own z, and its weight in the group's.
    z: Vec<Fr>,
    weight: Fr,
    /// The blinding values of W̄, of its parts of the two cross terms, and of its blinder's W̄ and Ē.
    blinding: [Fr; 5],
    requests: Vec<Request>,
    replies: Vec<(Round, Reply)>,
}

impl Wiretap for Vec<Seat> {
    fn request(&mut self, _: Round, prompt: &mut Prompt) {
        for seat in prompt.seats.clone() {
            self[seat].requests.push(Request::from_bytes(&prompt.request).unwrap());
        }
    }

    fn reply(&mut self, round: Round, seat: usize, reply: &mut Vec<u8>) {
        self[seat].replies.push((round, Reply::from_bytes(reply).unwrap()));
    }
}

/// Both members have the same witness, so whatever differs between them was drawn afresh.
static SEATS: LazyLock<Vec<Seat>> = LazyLock::new(|| {
    let (worker, members) = start(&vec![assignments(1).remove(0); 2]);
    let seat = |(member, side): (&Member, Side)| {
        let Secrets { z, r_w, pad_r_w, pad_r_e, .. } = &member.secrets;
        Seat {
            run: member.multipliers.run,
            side,
            keys: member.keys.each_ref().map(|key| Element::clone(key)),
            z: z.clone(),
            weight: Fr::ONE,
            blinding: [*r_w, member.r_t(STEPS[0]), member.r_t(STEPS[1]), *pad_r_w, *pad_r_e],
            requests: Vec::new(),
            replies: Vec::new(),
        }
    };
    let mut seats: Vec<_> = members.iter().zip([Side::Left, Side::Right]).map(seat).collect();
    let group = local::drive(parameters(), worker, members, &mut seats).unwrap().group.group;
    let mut record = Record::new(&context(), group.leaves);
    seats[1].weight = record.fold(tree::folds(2)[0], group.cross_terms[0]).into();
    seats
});

impl Seat {
    fn round(&self, round: Round) -> (&Request, &Reply) {
        let turn = self.replies.iter().position(|(found, _)| *found == round).unwrap();
        (&self.requests[turn], &self.replies[turn].1)
    }

    fn sides(&self, step: Step) -> Vec<Side> {
        if step == Step::Blind { vec![Side::Left, Side::Right] } else { vec![self.side] }
    }

    /// The z that is added to this member's share before it is released.
    fn pad(&self) -> Vec<Fr> {
        let (Request::Release { challenge, .. }, Reply::Release { opening }) = self.round(Round::Release)
        else {
            unreachable!()
        };
        let (released, over_v) = (Opening::from_bytes(opening).unwrap(), Fr::ONE / Fr::from(*challenge));
        let added = released.witness.iter().zip(&self.z[WITNESS_START..]);
        let pad = added.map(|(released, own)| (*released - self.weight * own) * over_v);
        [Fr::ZERO; WITNESS_START].into_iter().chain(pad).collect()
    }

    fn mask_and_margin(&self, step: Step) -> (Vec<Fr>, f64) {
        let (Request::Share { operands, .. }, Reply::Share { share, .. }) = self.round(Round::Share(step))
        else {
            unreachable!()
        };
        let mut keyed = Element::zero();
        for (operand, side) in operands.iter().zip(self.sides(step)) {
            keyed += &Element::from_bytes(operand).unwrap().times(&self.keys[side as usize]);
        }
        probe::mask_and_margin(share, keyed)
    }

    /// The noise in its public key and in each of its three ciphertexts.
    fn noises(&self) -> Vec<Vec<i64>> {
        let Reply::Commit { key, .. } = self.round(Round::Commit).1 else { unreachable!() };
        let mut noises = vec![probe::noise(key, bgv::common(&self.run), &self.keys[0], &[])];
        let weighted: Vec<_> = self.z.iter().map(|value| self.weight * value).collect();
        let [[az, bz], [aw, bw], [ar, br]] =
            [&self.z, &weighted, &self.pad()].map(|z| Relation::get().ab_images(z));
        for step in STEPS {
            let Reply::Encrypt { ciphertexts } = self.round(Round::Encrypt(step)).1 else { unreachable!() };
            for (sent, side) in ciphertexts.iter().zip(self.sides(step)) {
                let values = match (step, side) {
                    (Step::Level(_), Side::Left) => [&az[..], &bz].concat(),
                    (Step::Level(_), Side::Right) => [&bz[..], &az].concat(),
                    (Step::Blind, Side::Left) => [&ar[..], &br, &ar].concat(),
                    (Step::Blind, Side::Right) => [&bw[..], &aw, &br].concat(),
                };
                let a = bgv::multiplier(&self.run, step, 0, side);
                noises.push(probe::noise(sent, a, &self.keys[side as usize], &values));
            }
        }
        noises
    }
}

/// Each is centred with variance 10, and no two are correlated.
fn assert_small_and_independent(polynomials: &[Vec<i64>]) {
    let mean = |terms: &mut dyn Iterator<Item = f64>| terms.sum::<f64>() / DEGREE as f64;
    for (i, one) in polynomials.iter().enumerate() {
        assert!(mean(&mut one.iter().map(|c| *c as f64)).abs() < 0.15, "polynomial {i} is not centred");
        for (j, other) in polynomials[..=i].iter().enumerate() {
            let covariance = mean(&mut one.iter().zip(other).map(|(a, b)| *a as f64 * *b as f64));
            assert!((covariance - if i == j { 10.0 } else { 0.0 }).abs() < 0.6, "{i} and {j}: {covariance}");
        }
    }
}

#[test]
fn a_release_is_the_witness_under_a_fresh_uniform_pad() {
    let pads: Vec<_> = SEATS.iter().flat_map(|seat| seat.pad().split_off(WITNESS_START)).collect();
    assert_eq!(pads.len(), 2 * Relation::get().witness_len());
    assert!(looks_uniform(&pads));
}

#[test]
fn every_slot_of_every_share_has_a_fresh_uniform_mask() {
    let masks = SEATS.iter().flat_map(|seat| STEPS.map(|step| seat.mask_and_margin(step).0));
    assert!(looks_uniform(&masks.flatten().collect::<Vec<_>>()));
}

#[test]
fn every_share_is_flooded_in_full() {
    // One flood reaches t·2³⁵¹, which is 14.4 bits short of q/2.
    for (_, margin) in SEATS.iter().flat_map(|seat| STEPS.map(|step| seat.mask_and_margin(step))) {
        assert!((14.3..14.5).contains(&margin), "{margin}");
    }
}

#[test]
fn every_secret_key_and_every_encryptions_noise_is_fresh_with_variance_ten() {
    let small = |seat: &Seat| [seat.keys.each_ref().map(probe::secret).to_vec(), seat.noises()].concat();
    let polynomials: Vec<_> = SEATS.iter().flat_map(small).collect();
    assert_eq!(polynomials.len(), 12);
    assert_small_and_independent(&polynomials);
}

#[test]
fn every_commitment_has_a_fresh_blinding_value() {
    let (relation, parameters) = (Relation::get(), parameters());
    let mut seen = HashSet::from([Fr::ZERO]);
    for (seat, other) in [(&SEATS[0], &SEATS[1]), (&SEATS[1], &SEATS[0])] {
        let Reply::Commit { witness, .. } = seat.round(Round::Commit).1 else { unreachable!() };
        let [level, blind] = STEPS.map(|step| match seat.round(Round::Share(step)).1 {
            Reply::Share { commitments, .. } => commitments,
            _ => unreachable!(),
        });
        let (pad, [level_mask, blind_mask]) = (seat.pad(), STEPS.map(|step| seat.mask_and_margin(step).0));
        let held = |mask: &[Fr], u: Fr, z: &[Fr]| -> Vec<Fr> {
            let parts = cross_part(mask, relation.rows()).into_iter();
            parts.zip(relation.c_image(z).iter()).map(|(part, linear)| part - u * linear).collect()
        };
        let (of_w, of_e) = (parameters.witness_bases(), parameters.error_bases());
        let commitments: [(&G1, &Bases, &[Fr]); 5] = [
            (witness, of_w, &seat.z[WITNESS_START..]),
            (&level[0], of_e, &held(&level_mask, Fr::ONE, &seat.z)),
            (&blind[0], of_e, &held(&blind_mask, seat.weight + other.weight, &pad)),
            (&blind[1], of_w, &pad[WITNESS_START..]),
            (&blind[2], of_e, error_part(&blind_mask, relation.rows())),
        ];
        for (i, ((sent, bases, values), blinding)) in commitments.into_iter().zip(seat.blinding).enumerate() {
            assert_eq!(G1Projective::from(decode_g1(sent).unwrap()), bases.commit(values, blinding), "{i}");
            assert!(seen.insert(blinding), "commitment {i} is bare, or shares its blinding value");
        }
    }
}

/// Two ciphertexts under one secret and one multiplier would show the difference of their values.
#[test]
fn no_two_products_share_a_multiplier() {
    let runs = [1, 2].map(|byte| RunId::from([byte; 32]));
    let products =
        [(0, STEPS[0], 0), (1, STEPS[0], 0), (0, STEPS[0], 2), (0, Step::Level(1), 0), (0, STEPS[1], 0)];
    let multipliers = products.into_iter().flat_map(|(run, step, seat)| {
        [Side::Left, Side::Right].map(|side| bgv::multiplier(&runs[run], step, seat, side))
    });
    let all: HashSet<_> = multipliers.chain(runs.iter().map(bgv::common)).map(|a| a.to_bytes()).collect();
    assert_eq!(all.len(), 12);
}
