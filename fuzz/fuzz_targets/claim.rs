//! A claim has one encoding, and in neither suite does a signature hold that was not made.
#![no_main]

use codec::{DecodeAll, Encode};
use std::sync::LazyLock;
use zkams_ring::SeedSecret;
use zkams_types::{Account, Binding, Claim, Realm, SeedKey, SuiteId};

const REALM: Realm = Realm([0; 32]);

/// For each suite, a ring and what its first member signed. `seeds/claim` holds both claims.
static SIGNED: LazyLock<[(SuiteId, [SeedKey; 2], Binding, Vec<u8>); 2]> = LazyLock::new(|| {
    [SuiteId::Ristretto255, SuiteId::Secp256k1].map(|suite| {
        let members = [1, 2].map(|byte| SeedSecret::derive(suite, &[byte; 32]));
        let ring = members.each_ref().map(SeedSecret::public);
        let binding = Binding { key_image: members[0].key_image(), account: Account([3; 32]), counter: 0 };
        let signature = members[0].sign_in_ring(&ring, &binding.ring_message(&REALM, &ring), &[0; 32]);
        (suite, ring, binding, signature.unwrap())
    })
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(claim) = Claim::decode_all(&mut &bytes[..]) else { return };
    assert_eq!(claim.encode(), bytes);
    for (suite, ring, binding, signature) in &*SIGNED {
        let message = claim.binding.ring_message(&REALM, ring);
        let holds =
            zkams_ring::verify_in_ring(*suite, ring, &claim.binding.key_image, &message, &claim.signature);
        assert_eq!(holds, claim.binding == *binding && claim.signature == *signature);
    }
});
