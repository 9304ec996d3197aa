//! What a holder knows that makes a statement true.

use crate::{Credential, PublicKey, Signature, SigningKey, SubjectTag, poseidon};
use ark_bn254::Fr;
use ark_ff::PrimeField;
use zeroize::ZeroizeOnDrop;
use zkams_types::{Realm, SeedKey, Statement, SuiteId};

const DAY: u64 = 86_400;
/// How many whole days a ticket stays good, beyond the day on which it is made.
const DAYS_TO_SETTLE: u64 = 7;
/// A midnight that is closer than this leaves a ticket too little time to settle.
const LEAST_TIME_TO_SETTLE: u64 = 3_600;

/// The private inputs of the relation. They hold no secret key, and are wiped when dropped.
#[derive(Clone, ZeroizeOnDrop)]
pub struct Witness {
    pub issuer: PublicKey,
    pub holder: PublicKey,
    pub tag: SubjectTag,
    pub valid_until: u64,
    pub claims: Fr,
    pub issuer_signature: Signature,
    pub holder_signature: Signature,
}

/// Why a holder cannot ask for admission.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum WitnessError {
    #[error("the credential was issued to another holder's key")]
    WrongHolder,
    #[error("the credential has expired; ask the issuer to renew it")]
    Expired,
}

impl Credential {
    /// The deadline to ask for at time `now`, up to the credential's last second.
    ///
    /// A deadline is public. It is the eighth midnight UTC from now, which says nothing of the
    /// credential, or else the last midnight before the expiry, which shows the day of the expiry.
    /// From an hour before that midnight it is the expiry itself, to the second.
    pub fn deadline(&self, now: u64) -> Result<u64, WitnessError> {
        if now > self.valid_until {
            return Err(WitnessError::Expired);
        }
        let midnight = (now / DAY + 1 + DAYS_TO_SETTLE).min(self.valid_until / DAY) * DAY;
        Ok(if midnight >= now + LEAST_TIME_TO_SETTLE { midnight } else { self.valid_until })
    }

    /// Whether [`deadline`](Self::deadline) gives this one at time `now`, or gave it earlier.
    pub fn is_usual_deadline(&self, deadline: u64, now: u64) -> bool {
        self.deadline(now)
            .is_ok_and(|latest| deadline == latest || (deadline < latest && deadline.is_multiple_of(DAY)))
    }

    /// The holder's request that `seed_key` be admitted to the realm by `deadline`.
    pub fn present(
        &self,
        holder: &SigningKey,
        (realm, suite): (Realm, SuiteId),
        seed_key: SeedKey,
        deadline: u64,
    ) -> Result<(Statement, Witness), WitnessError> {
        if holder.public() != self.holder {
            return Err(WitnessError::WrongHolder);
        }
        if deadline > self.valid_until {
            return Err(WitnessError::Expired);
        }
        let statement = Statement { anchor: self.anchor(&realm), issuer: self.issuer(), seed_key, deadline };
        let [realm, binding] =
            [realm.0, seed_key.binding(suite)].map(|word| Fr::from_be_bytes_mod_order(&word));
        let witness = Witness {
            issuer: self.issuer,
            holder: self.holder,
            tag: self.tag,
            valid_until: self.valid_until,
            claims: self.claims,
            issuer_signature: self.signature,
            holder_signature: holder.sign(poseidon::hash([self.hash(), realm, binding, deadline.into()])),
        };
        Ok((statement, witness))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Subject;

    fn holder() -> SigningKey {
        SigningKey::from_bytes(&[1; 32])
    }

    fn credential(valid_until: u64) -> Credential {
        let (tag, attributes) = (SubjectTag(1.into()), Default::default());
        let subject = Subject { holder: holder().public(), tag, valid_until, attributes };
        Credential::issue(&holder(), subject, &mut rand::thread_rng()).unwrap()
    }

    #[test]
    fn a_deadline_is_a_midnight_within_eight_days_and_before_the_expiry() {
        let credential = credential(100 * DAY + 5);
        let deadlines = [50 * DAY + 7, 97 * DAY, 100 * DAY - 3_600].map(|now| credential.deadline(now));
        assert_eq!(deadlines, [Ok(58 * DAY), Ok(100 * DAY), Ok(100 * DAY)]);
        let usual = [55 * DAY, 58 * DAY, 58 * DAY - 1, 59 * DAY, 100 * DAY + 5]
            .map(|deadline| credential.is_usual_deadline(deadline, 50 * DAY));
        assert_eq!(usual, [true, true, false, false, false]);
    }

    #[test]
    fn a_credential_works_to_its_last_second_and_no_longer() {
        let realm = (Realm::of_appchain(&[1; 32]), SuiteId::Ristretto255);
        for expiry in [100 * DAY, 100 * DAY + 5, 101 * DAY - 1] {
            let credential = credential(expiry);
            let present = |deadline| credential.present(&holder(), realm, SeedKey([2; 32]), deadline).err();
            for now in [100 * DAY - 3_599, 100 * DAY, expiry] {
                assert_eq!(credential.deadline(now), Ok(expiry));
                assert!(
                    credential.is_usual_deadline(expiry, now) && credential.is_usual_deadline(100 * DAY, now)
                );
                assert!(![expiry - 1, expiry + 1].iter().any(|odd| credential.is_usual_deadline(*odd, now)));
            }
            assert_eq!([expiry, expiry + 1].map(present), [None, Some(WitnessError::Expired)]);
            for now in [expiry + 1, u64::MAX] {
                assert_eq!(credential.deadline(now), Err(WitnessError::Expired));
                assert!(!credential.is_usual_deadline(expiry, now));
            }
        }
    }

    #[test]
    fn a_worker_cannot_have_the_expiry_signed_before_the_holder_would_show_it() {
        let expiry = 100 * DAY + 5;
        assert!(!credential(expiry).is_usual_deadline(expiry, 100 * DAY - 3_600));
    }
}
