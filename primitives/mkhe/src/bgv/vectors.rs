//! The ring, the expansion of a run's id, and the messages, against `tests/vectors/mkhe.json`.

#[path = "../../../../tests/vectors/stored.rs"]
mod stored;

use super::basis::BASIS;
use super::{DEGREE, Element, Share, Side, common, multiplier};
use crate::{Reply, Request, RunId, Step};
use ark_bn254::Fr;
use serde_json::{Value, json};
use stored::hex;
use zkams_types::hash::keccak;
use zkams_types::{Anchor, Blinder, G1, IssuerId, Leaf, SeedKey, Statement};
use zkams_verifier::curve::encode_field;

fn summary(bytes: Vec<u8>) -> Value {
    json!({ "length": bytes.len(), "start": hex(&bytes[..31]), "keccak": keccak(&[&bytes]) })
}

fn element(element: Element) -> Value {
    let first: Vec<_> = element.0[..4].iter().map(u64::to_string).collect();
    json!({ "firstResidues": first, "bytes": summary(element.to_bytes()) })
}

fn messages() -> Value {
    let point = |byte| G1([byte; 64]);
    let (anchor, issuer, seed_key) = (Anchor([1; 32]), IssuerId([2; 32]), SeedKey([3; 32]));
    let leaf =
        Leaf { statement: Statement { anchor, issuer, seed_key, deadline: 0x0405 }, witness: point(6) };
    let blinder = Blinder { witness: point(1), error: point(2), cross_term: point(3) };
    let encrypt =
        Request::Encrypt { step: Step::Level(1), leaves: vec![leaf], folds: vec![(point(7), 0x0809)] };
    json!({
        "requests": {
            "commit": hex(Request::Commit { size: 16 }.to_bytes()),
            "encrypt": hex(encrypt.to_bytes()),
            "share": hex(Request::Share { step: Step::Blind, operands: vec![vec![1, 2], vec![3]] }.to_bytes()),
            "release": hex(Request::Release { blinder, challenge: 0x0405 }.to_bytes()),
        },
        "replies": {
            "commit": hex(Reply::Commit { witness: point(1), key: vec![2; 64] }.to_bytes()),
            "encrypt": hex(Reply::Encrypt { ciphertexts: vec![vec![1, 2], vec![3]] }.to_bytes()),
            "share": hex(Reply::Share { share: vec![1, 2], commitments: vec![point(3)] }.to_bytes()),
            "release": hex(Reply::Release { opening: vec![1, 2] }.to_bytes()),
        },
    })
}

#[test]
fn the_ring_the_expansion_and_the_messages_are_release_1s() {
    let run: RunId = keccak(&[b"run"]);
    let primes = BASIS.primes.iter().map(|prime| {
        let mut x: Vec<_> = (0..DEGREE).map(|i| u64::from(i == 1)).collect();
        prime.ntt.forward(&mut x);
        json!({ "prime": prime.modulus.get().to_string(), "root": x[0].to_string() })
    });
    let mut x = vec![Fr::from(0), Fr::from(1)];
    BASIS.slots.evaluate(&mut x);
    let product = |(step, first_seat): (Step, usize)| {
        let [left, right] =
            [Side::Left, Side::Right].map(|side| element(multiplier(&run, step, first_seat, side)));
        json!({ "step": step.number(), "firstSeat": first_seat, "a": left, "aPrime": right })
    };
    let switched = Share::of_constant(common(&run));
    let (bytes, (slots, _)) = (switched.to_bytes(), switched.decode());
    stored::check(
        "mkhe",
        json!({
            "primes": primes.collect::<Vec<_>>(),
            "slotRoot": hex(encode_field(&x[0])),
            "run": run,
            "g": element(common(&run)),
            "products": ([(Step::Level(1), 4), (Step::Blind, 0)].map(product)),
            "gSwitchedDown": summary(bytes),
            "gDecoded": summary(slots.iter().flat_map(encode_field).collect()),
            "messages": messages(),
        }),
    );
}
