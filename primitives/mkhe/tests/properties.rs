//! Each message has one encoding.

use codec::DecodeAll;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;
use zkams_mkhe::{MAX_MESSAGE_LEN, Reply, Request, Step, WireError};
use zkams_types::{Blinder, G1};

fn point() -> impl Strategy<Value = G1> {
    any::<[u8; 64]>().prop_map(G1)
}

fn bytes() -> impl Strategy<Value = Vec<u8>> {
    vec(any::<u8>(), 0..80)
}

fn request() -> impl Strategy<Value = Request> {
    let step = || any::<Option<u8>>().prop_map(|level| level.map_or(Step::Blind, Step::Level));
    prop_oneof![
        any::<u8>().prop_map(|size| Request::Commit { size }),
        (step(), vec((point(), any::<u128>()), 0..4)).prop_map(|(step, folds)| Request::Encrypt {
            step,
            leaves: Vec::new(),
            folds
        }),
        (step(), vec(bytes(), 0..3)).prop_map(|(step, operands)| Request::Share { step, operands }),
        (point(), point(), point(), any::<u128>()).prop_map(|(witness, error, cross_term, challenge)| {
            Request::Release { blinder: Blinder { witness, error, cross_term }, challenge }
        }),
    ]
}

fn reply() -> impl Strategy<Value = Reply> {
    prop_oneof![
        (point(), bytes()).prop_map(|(witness, key)| Reply::Commit { witness, key }),
        vec(bytes(), 0..3).prop_map(|ciphertexts| Reply::Encrypt { ciphertexts }),
        (bytes(), vec(point(), 0..4)).prop_map(|(share, commitments)| Reply::Share { share, commitments }),
        bytes().prop_map(|opening| Reply::Release { opening }),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_message_comes_back_from_its_bytes_and_from_no_more_or_fewer(request in request(), reply in reply(), cut: Index) {
        let [asked, answered] = [request.to_bytes(), reply.to_bytes()];
        prop_assert_eq!((Request::from_bytes(&asked), Reply::from_bytes(&answered)), (Ok(request), Ok(reply)));
        let wrong = |bytes: &[u8]| [bytes[..cut.index(bytes.len())].to_vec(), [bytes, &[0]].concat()];
        for (asked, answered) in wrong(&asked).iter().zip(wrong(&answered)) {
            prop_assert_eq!((Request::from_bytes(asked), Reply::from_bytes(&answered)), (Err(WireError), Err(WireError)));
        }
    }

    #[test]
    fn a_changed_message_is_read_exactly_as_scale_reads_it(request in request(), reply in reply(), at in 1..8usize, byte in prop_oneof![0..8u8, any::<u8>()]) {
        for mut bytes in [request.to_bytes(), reply.to_bytes()] {
            let at = at.min(bytes.len() - 1);
            bytes[at] = byte;
            prop_assert_eq!(Request::from_bytes(&bytes).ok(), Request::decode_all(&mut &bytes[1..]).ok());
            prop_assert_eq!(Reply::from_bytes(&bytes).ok(), Reply::decode_all(&mut &bytes[1..]).ok());
        }
    }
}

#[test]
fn a_message_may_be_as_long_as_the_limit_and_no_longer() {
    let is_read =
        |len: usize| Reply::from_bytes(&Reply::Release { opening: vec![0; len - 6] }.to_bytes()).is_ok();
    assert_eq!([MAX_MESSAGE_LEN, MAX_MESSAGE_LEN + 1].map(is_read), [true, false]);
}

#[test]
fn a_list_of_very_many_elements_is_refused() {
    let is_read =
        |len| Reply::from_bytes(&Reply::Encrypt { ciphertexts: vec![vec![]; len] }.to_bytes()).is_ok();
    assert_eq!([256, 257].map(is_read), [true, false]);
}
