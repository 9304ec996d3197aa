//! SHA-256 of two messages at once. A round waits for the one before it, so with one message the
//! processor's SHA unit is idle for half of the time.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

const BLOCK_LEN: usize = 64;

/// The first 32 bits after the point in a root of each of the first N primes, as FIPS 180-4 has them.
const fn fractions<const N: usize>(degree: u32) -> [u32; N] {
    let (mut fractions, mut found, mut number) = ([0; N], 0, 2u128);
    while found < N {
        let mut divisor = 2;
        while number % divisor != 0 {
            divisor += 1;
        }
        if divisor == number {
            let (mut root, mut bit) = (0u128, 1u128 << 35);
            while bit > 0 {
                if (root | bit).pow(degree) <= number << (32 * degree) {
                    root |= bit;
                }
                bit >>= 1;
            }
            fractions[found] = root as u32;
            found += 1;
        }
        number += 1;
    }
    fractions
}

const START: [u32; 8] = fractions(2);
static ROUNDS: [u32; 64] = fractions(3);

/// The words a, b, e, f and c, d, g, h, each four from the highest lane down.
type State = [__m128i; 2];

/// Both digests, if the processor has the instructions.
pub fn digests(messages: [&[u8]; 2]) -> Option<[[u8; 32]; 2]> {
    // SAFETY: the features are present.
    (is_x86_feature_detected!("sha") && is_x86_feature_detected!("sse4.1")).then(|| unsafe { hash(messages) })
}

#[target_feature(enable = "sha,sse4.1")]
fn hash(messages: [&[u8]; 2]) -> [[u8; 32]; 2] {
    let [a, b, c, d, e, f, g, h] = START.map(|word| word as i32);
    let [one, other] = messages.map(|message| message.as_chunks().0);
    let together = one.len().min(other.len());
    let states = compress([[_mm_set_epi32(a, b, e, f), _mm_set_epi32(c, d, g, h)]; 2], [one, other]);
    [0, 1].map(|i| {
        let (blocks, rest) = messages[i][together * BLOCK_LEN..].as_chunks();
        let mut padded = [rest, &[0x80]].concat();
        padded.resize((padded.len() + 8).next_multiple_of(BLOCK_LEN) - 8, 0);
        padded.extend((8 * messages[i].len() as u64).to_be_bytes());
        let [state] = compress(compress([states[i]], [blocks]), [padded.as_chunks().0]);
        // SAFETY: both types are 32 bytes of plain integers.
        let [f, e, b, a, h, g, d, c] = unsafe { std::mem::transmute::<State, [u32; 8]>(state) };
        let bytes = [a, b, c, d, e, f, g, h].map(u32::to_be_bytes);
        std::array::from_fn(|i| bytes.as_flattened()[i])
    })
}

/// Takes in as many blocks as the shortest message has.
#[target_feature(enable = "sha,sse4.1")]
fn compress<const N: usize>(mut states: [State; N], messages: [&[[u8; BLOCK_LEN]]; N]) -> [State; N] {
    let big_endian = _mm_set_epi64x(0x0c0d_0e0f_0809_0a0b, 0x0405_0607_0001_0203);
    let count = messages.iter().map(|blocks| blocks.len()).min().unwrap_or(0);
    for blocks in (0..count).map(|at| messages.map(|blocks| &blocks[at])) {
        let (before, mut words) = (states, [[_mm_setzero_si128(); 4]; N]);
        // Four rounds at each step, written out so that the words stay in registers.
        macro_rules! steps {
            ($($step:literal)+) => {$(
                for i in 0..N {
                    let (w, [front, back], step) = (&mut words[i], &mut states[i], $step);
                    w[step % 4] = if step < 4 {
                        // SAFETY: these are 16 of the block's bytes.
                        let bytes = unsafe { _mm_loadu_si128(blocks[i].as_ptr().add(16 * step).cast()) };
                        _mm_shuffle_epi8(bytes, big_endian)
                    } else {
                        let older = _mm_sha256msg1_epu32(w[step % 4], w[(step + 1) % 4]);
                        let newest = w[(step + 3) % 4];
                        let newer = _mm_alignr_epi8::<4>(newest, w[(step + 2) % 4]);
                        _mm_sha256msg2_epu32(_mm_add_epi32(older, newer), newest)
                    };
                    // SAFETY: these are four of the 64 constants.
                    let constants = unsafe { _mm_loadu_si128(ROUNDS.as_ptr().add(4 * step).cast()) };
                    let sums = _mm_add_epi32(w[step % 4], constants);
                    *back = _mm_sha256rnds2_epu32(*back, *front, sums);
                    *front = _mm_sha256rnds2_epu32(*front, *back, _mm_shuffle_epi32::<0x0e>(sums));
                }
            )+};
        }
        steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        for i in 0..N {
            states[i] =
                [_mm_add_epi32(states[i][0], before[i][0]), _mm_add_epi32(states[i][1], before[i][1])];
        }
    }
    states
}

#[cfg(test)]
mod tests {
    use sha2::{Digest, Sha256};

    #[test]
    fn both_digests_are_the_librarys_at_every_length_around_a_block() {
        let bytes: Vec<_> = (0..400u32).flat_map(|i| Sha256::digest(i.to_le_bytes())).collect();
        let lengths = || (0..=130).chain([191, 192, 5_000]);
        for messages in lengths()
            .flat_map(|a| lengths().map(move |b| (a, b)))
            .map(|(a, b)| [&bytes[..a], &bytes[5_001..][..b]])
        {
            // Without the instructions, this processor never runs the code.
            let Some(digests) = super::digests(messages) else { return };
            assert_eq!(digests, messages.map(|message| <[u8; 32]>::from(Sha256::digest(message))));
        }
    }
}
