//! What holds of every document, signature and deadline.

use ark_bn254::Fr;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand::rngs::StdRng;
use zkams_credential::{Credential, SigningKey, Subject, SubjectTag};

const DAY: u64 = 86_400;

fn issue(valid_until: u64, note: &str) -> Credential {
    let key = SigningKey::from_bytes(&[1; 32]);
    let attributes = [(note.into(), note.into())].into_iter().collect();
    let subject = Subject { holder: key.public(), tag: SubjectTag(7.into()), valid_until, attributes };
    Credential::issue(&key, subject, &mut StdRng::seed_from_u64(valid_until)).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn any_text_and_expiry_come_back_from_the_document(valid_until in 0..253_000_000_000u64, note in "(?s).{0,40}") {
        let issued = issue(valid_until, &note);
        let read = Credential::from_json(&issued.to_json()).unwrap();
        prop_assert_eq!((read.hash(), read.valid_until()), (issued.hash(), valid_until));
        prop_assert_eq!(&read.attributes()[&note], &note);
    }

    #[test]
    fn a_signature_holds_for_its_own_key_and_message_alone(private: [[u8; 32]; 2], message: u128) {
        let ([key, other], message) = (private.each_ref().map(SigningKey::from_bytes), Fr::from(message));
        let signature = key.sign(message);
        prop_assert!(key.public().verify(message, &signature));
        prop_assert!(!key.public().verify(message + Fr::from(1), &signature) && !other.public().verify(message, &signature));
        prop_assert_ne!(key.sign(message + Fr::from(1)).r8, signature.r8, "a nonce used twice gives the key away");
        prop_assert_ne!(other.sign(message).r8, signature.r8, "so does one that anyone can work out");
    }

    #[test]
    fn a_deadline_lies_ahead_stays_usual_and_shows_the_second_of_expiry_only_at_the_end(
        expiry in 100 * DAY..110 * DAY,
        (earlier, later) in (prop_oneof![0..2 * DAY, 0..20 * DAY], 0..20 * DAY),
    ) {
        let (credential, now) = (issue(expiry, ""), expiry - earlier);
        let deadline = credential.deadline(now).unwrap();
        prop_assert!((now..=expiry.min(now + 8 * DAY)).contains(&deadline));
        prop_assert!(deadline.is_multiple_of(DAY) || earlier < DAY + 3_600);
        prop_assert!(credential.is_usual_deadline(deadline, expiry.min(now + later)));
    }
}
