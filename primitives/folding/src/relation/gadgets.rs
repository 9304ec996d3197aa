//! Poseidon and EdDSA as constraints.
//!
//! The curve arithmetic uses the twisted Edwards formulas, which are complete on Baby Jubjub:
//! for points on the curve no denominator is zero, so there are no exceptional cases to argue.

use super::builder::{Builder, Wire};
use ark_bn254::Fr;
use ark_ec::AffineRepr;
use ark_ec::twisted_edwards::{Projective, TECurveConfig};
use ark_ff::{AdditiveGroup, Field, PrimeField, serial_batch_inversion_and_mul};
use std::sync::LazyLock;
use zeroize::Zeroizing;
use zkams_credential::Signature;
use zkams_credential::babyjubjub::{Curve, Point};
use zkams_credential::poseidon::Permutation;

const A: Fr = Curve::COEFF_A;
const D: Fr = Curve::COEFF_D;

/// Three-bit windows that cover the 251 bits of S.
const WINDOWS: usize = 84;

/// For window w, the multiples 0 to 7 of 8ʷ·B.
static BASE_TABLE: LazyLock<Vec<Point>> = LazyLock::new(|| {
    let (mut base, mut table) = (Point::generator().into_group(), Vec::new());
    for _ in 0..WINDOWS {
        let mut multiple = Point::zero().into_group();
        for _ in 0..8 {
            table.push(multiple);
            multiple += base;
        }
        base = multiple;
    }
    coordinates(&table).chunks(2).map(|xy| Point::new_unchecked(xy[0], xy[1])).collect()
});

/// The x and y of each point, for one inversion. It keeps to this thread, since the relation is built
/// under a lock that a task taken up meanwhile might want.
fn coordinates(points: &[Projective<Curve>]) -> Zeroizing<Vec<Fr>> {
    let mut inverses = Zeroizing::new(points.iter().map(|point| point.z).collect::<Vec<_>>());
    serial_batch_inversion_and_mul(&mut inverses, &Fr::ONE);
    let mut coordinates = Zeroizing::new(Vec::with_capacity(2 * points.len()));
    coordinates
        .extend(points.iter().zip(&*inverses).flat_map(|(point, over)| [point.x * over, point.y * over]));
    coordinates
}

fn value([x, y]: &PointWire) -> Point {
    Point::new_unchecked(x.value, y.value)
}

/// x and y.
pub type PointWire = [Wire; 2];

impl Builder {
    pub fn poseidon<const N: usize>(&mut self, inputs: [&Wire; N]) -> Wire {
        let permutation = Permutation::for_inputs::<N>();
        let mut state: Vec<Wire> = [Wire::default()].into_iter().chain(inputs.map(Wire::clone)).collect();
        for (constants, boxes) in permutation.rounds() {
            for (i, (element, constant)) in state.iter_mut().zip(constants).enumerate() {
                *element = &*element + &self.constant(*constant);
                if i < boxes {
                    let square = self.product(element, element);
                    let fourth = self.product(&square, &square);
                    *element = self.product(&fourth, element);
                }
            }
            state = permutation.matrix.iter().map(|row| Wire::sum(row.iter().copied().zip(&state))).collect();
        }
        state.swap_remove(0)
    }

    /// Two new columns, which no row constrains yet.
    pub fn point(&mut self, point: &Point) -> PointWire {
        [self.variable(point.x), self.variable(point.y)]
    }

    /// Enforces that the key is on the curve and not of small order, and that S·B − 8·h·A = R8.
    /// That puts R8 on the curve too. S may be unreduced, since the signature is never shown.
    pub fn enforce_signed(&mut self, key: &PointWire, message: &Wire, signature: &Signature) {
        self.enforce_on_curve(key);
        let [x, y] = (0..3).fold(key.clone(), |point, _| self.double(&point));
        self.quotient(&self.constant(1), &x);

        let r8 = self.point(&signature.r8);
        let challenge = self.poseidon([&r8[0], &r8[1], &key[0], &key[1], message]);
        let challenge = self.canonical_bits(&challenge);
        let key_part = self.multiply(&[&x * -Fr::ONE, y], &challenge);
        let response = self.free_bits(signature.s.into_bigint(), 3 * WINDOWS);
        let base_part = self.multiply_base(&response);
        for (found, claimed) in self.add(&base_part, &key_part).iter().zip(&r8) {
            self.enforce_equal(found, claimed);
        }
    }

    fn enforce_on_curve(&mut self, [x, y]: &PointWire) {
        let (xx, yy) = (self.product(x, x), self.product(y, y));
        self.enforce(&(&xx * D), &yy, &(&(&(&xx * A) + &yy) - &self.constant(1)));
    }

    fn add(&mut self, [x1, y1]: &PointWire, [x2, y2]: &PointWire) -> PointWire {
        let (xy, yx) = (self.product(x1, y2), self.product(y1, x2));
        let mixed = self.product(&(y1 - &(x1 * A)), &(x2 + y2));
        let (one, twist) = (self.constant(1), &self.product(&xy, &yx) * D);
        // mixed + a·x₁y₂ − y₁x₂ = y₁y₂ − a·x₁x₂.
        let y = &(&mixed + &(&xy * A)) - &yx;
        [self.quotient(&(&xy + &yx), &(&one + &twist)), self.quotient(&y, &(&one - &twist))]
    }

    /// On the curve, 1 + d·x²y² = a·x² + y², which saves a row.
    fn double(&mut self, [x, y]: &PointWire) -> PointWire {
        let (xy, axx, yy) = (self.product(x, y), &self.product(x, x) * A, self.product(y, y));
        let sum = &axx + &yy;
        [self.quotient(&(&xy + &xy), &sum), self.quotient(&(&yy - &axx), &(&self.constant(2) - &sum))]
    }

    /// Foresees the coming additions and doublings, each of which ends in two quotients. From the first
    /// term, each step doubles so many times and adds the next term.
    fn foresee(&mut self, mut terms: impl ExactSizeIterator<Item = Point>, doublings: usize) {
        let mut totals = Zeroizing::new(Vec::with_capacity(terms.len() * (doublings + 1)));
        let mut total = terms.next().unwrap_or_default().into_group();
        for term in terms {
            totals.extend((0..doublings).map(|_| *total.double_in_place()));
            total += term;
            totals.push(total);
        }
        self.guesses = coordinates(&totals);
        self.guesses.reverse();
    }

    /// A multiple of any point, two bits at a time.
    fn multiply(&mut self, point: &PointWire, bits: &[Wire]) -> PointWire {
        let twice = self.double(point);
        let table =
            [[Wire::default(), self.constant(1)], point.clone(), twice.clone(), self.add(&twice, point)];
        let digit = |[low, high]: &[Wire; 2]| {
            usize::from(low.value == Fr::ONE) + 2 * usize::from(high.value == Fr::ONE)
        };
        self.foresee(bits.as_chunks().0.iter().rev().map(|pair| value(&table[digit(pair)])), 2);
        let mut total: Option<PointWire> = None;
        for [low, high] in bits.as_chunks().0.iter().rev() {
            let entry = [0, 1].map(|axis| {
                let small = self.select(low, &table[0][axis], &table[1][axis]);
                let large = self.select(low, &table[2][axis], &table[3][axis]);
                self.select(high, &small, &large)
            });
            total = Some(match total {
                None => entry,
                Some(total) => {
                    let shifted = (0..2).fold(total, |point, _| self.double(&point));
                    self.add(&shifted, &entry)
                }
            });
        }
        total.unwrap_or_else(|| table[0].clone())
    }

    /// A multiple of the generator, three bits at a time from constant tables.
    fn multiply_base(&mut self, bits: &[Wire]) -> PointWire {
        let one = self.constant(1);
        let mut entries = Vec::new();
        for ([b0, b1, b2], table) in bits.as_chunks().0.iter().zip(BASE_TABLE.chunks(8)) {
            let both = self.product(b0, b1);
            entries.push([0, 1].map(|axis| {
                let [small, large] = [&table[..4], &table[4..]].map(|half| {
                    let [c0, c1, c2, c3] = [0, 1, 2, 3].map(|i| [half[i].x, half[i].y][axis]);
                    Wire::sum([(c0, &one), (c1 - c0, b0), (c2 - c0, b1), (c3 - c2 - c1 + c0, &both)])
                });
                self.select(b2, &small, &large)
            }));
        }
        self.foresee(entries.iter().map(value), 0);
        entries[1..].iter().fold(entries[0].clone(), |total, entry| self.add(&total, entry))
    }
}
