//! What a holder knows that makes a statement true.

use crate::{Credential, PublicKey, Signature, SigningKey, SubjectTag, poseidon};
use ark_bn254::Fr;
use ark_ff::PrimeField;
use zeroize::ZeroizeOnDrop;
use zkams_types::{Realm, SeedKey, Statement, SuiteId};

const DAY: u64 = 86_400;
/// How many whole days a ticket stays good, beyond the day on which it is made.
const DAYS_TO_SETTLE: u64 = 7;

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
    #[error(
        "the credential has expired, or expires before the next midnight UTC; ask the issuer to renew it"
    )]
    Expired,
}

impl Credential {
    /// The deadline to ask for at time `now`: a midnight UTC, so that it is no fingerprint.
    pub fn deadline(&self, now: u64) -> Result<u64, WitnessError> {
        let deadline = (now / DAY + 1 + DAYS_TO_SETTLE).min(self.valid_until / DAY) * DAY;
        (deadline >= now).then_some(deadline).ok_or(WitnessError::Expired)
    }

    /// Whether [`deadline`](Self::deadline) gives this one at time `now`, or gave it earlier.
    pub fn is_usual_deadline(&self, deadline: u64, now: u64) -> bool {
        deadline.is_multiple_of(DAY) && self.deadline(now).is_ok_and(|latest| deadline <= latest)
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

    #[test]
    fn a_deadline_is_a_midnight_within_eight_days_and_before_the_expiry() {
        let key = SigningKey::from_bytes(&[1; 32]);
        let subject = Subject {
            holder: key.public(),
            tag: SubjectTag(1.into()),
            valid_until: 100 * DAY + 5,
            attributes: Default::default(),
        };
        let credential = Credential::issue(&key, subject, &mut rand::thread_rng()).unwrap();
        let deadlines = [50 * DAY + 7, 97 * DAY, 100 * DAY + 1].map(|now| credential.deadline(now));
        assert_eq!(deadlines, [Ok(58 * DAY), Ok(100 * DAY), Err(WitnessError::Expired)]);
        let usual = [55 * DAY, 58 * DAY, 58 * DAY - 1, 59 * DAY]
            .map(|deadline| credential.is_usual_deadline(deadline, 50 * DAY));
        assert_eq!(usual, [true, true, false, false]);
    }
}
