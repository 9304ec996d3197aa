//! Field elements and points as they stand in JSON: `0x` and 64 hexadecimal digits, big-endian.

use crate::babyjubjub::Point;
use ark_ff::{BigInt, PrimeField};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use zkams_types::Digest;
use zkams_verifier::curve::{decode_canonical, encode_field};

pub fn serialize<F: PrimeField<BigInt = BigInt<4>>, S: Serializer>(
    value: &F,
    to: S,
) -> Result<S::Ok, S::Error> {
    Digest(encode_field(value)).serialize(to)
}

pub fn deserialize<'de, F: PrimeField<BigInt = BigInt<4>>, D: Deserializer<'de>>(
    from: D,
) -> Result<F, D::Error> {
    decode_canonical(&Digest::deserialize(from)?.0)
        .ok_or_else(|| D::Error::custom("a number is not below its modulus"))
}

/// A point as `{"x": …, "y": …}`. Reading checks that it is on the curve.
pub mod point {
    use super::*;

    #[derive(Serialize, Deserialize)]
    struct Coordinates {
        #[serde(with = "super")]
        x: ark_bn254::Fr,
        #[serde(with = "super")]
        y: ark_bn254::Fr,
    }

    pub fn serialize<S: Serializer>(point: &Point, to: S) -> Result<S::Ok, S::Error> {
        Coordinates { x: point.x, y: point.y }.serialize(to)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Point, D::Error> {
        let Coordinates { x, y } = Coordinates::deserialize(from)?;
        let point = Point::new_unchecked(x, y);
        point.is_on_curve().then_some(point).ok_or_else(|| D::Error::custom("a point is not on Baby Jubjub"))
    }
}
