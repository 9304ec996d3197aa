//! BLAKE-512, the SHA-3 finalist, with no salt. It is not BLAKE2. circomlib's EdDSA expands a private
//! key and draws its nonces with it.
//!
//! The one Rust crate that offers it panics on every processor but x86-64.

use zeroize::Zeroizing;

const BLOCK_LEN: usize = 128;
const ROUNDS: usize = 16;

/// SHA-512's initial state.
const INITIAL: [u64; 8] = [
    0x6a09e667f3bcc908,
    0xbb67ae8584caa73b,
    0x3c6ef372fe94f82b,
    0xa54ff53a5f1d36f1,
    0x510e527fade682d1,
    0x9b05688c2b3e6c1f,
    0x1f83d9abfb41bd6b,
    0x5be0cd19137e2179,
];

/// The first 1,024 bits of π after the point.
const PI: [u64; 16] = [
    0x243f6a8885a308d3,
    0x13198a2e03707344,
    0xa4093822299f31d0,
    0x082efa98ec4e6c89,
    0x452821e638d01377,
    0xbe5466cf34e90c6c,
    0xc0ac29b7c97c50dd,
    0x3f84d5b5b5470917,
    0x9216d5d98979fb1b,
    0xd1310ba698dfb5ac,
    0x2ffd72dbd01adfb7,
    0xb8e1afed6a267e96,
    0xba7c9045f12c7f99,
    0x24a19947b3916cf7,
    0x0801f2e2858efc16,
    0x636920d871574e69,
];

/// The order in which each round reads the block's words. The eleventh round starts again.
const SCHEDULE: [[usize; 16]; 10] = [
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
    [14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3],
    [11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4],
    [7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8],
    [9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13],
    [2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9],
    [12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11],
    [13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10],
    [6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5],
    [10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0],
];

/// A round mixes the columns of the 4 × 4 state, and then its diagonals.
const LINES: [[usize; 4]; 8] = [
    [0, 4, 8, 12],
    [1, 5, 9, 13],
    [2, 6, 10, 14],
    [3, 7, 11, 15],
    [0, 5, 10, 15],
    [1, 6, 11, 12],
    [2, 7, 8, 13],
    [3, 4, 9, 14],
];

/// The hash of the concatenated parts. The copies that it makes of them are wiped.
pub fn blake512(parts: &[&[u8]]) -> Zeroizing<[u8; 64]> {
    let len: usize = parts.iter().map(|part| part.len()).sum();
    // The padding is a one bit, zeros, a one bit, and the length in 16 bytes.
    let length_at = (len + 17).next_multiple_of(BLOCK_LEN) - 16;
    let mut padded = Zeroizing::new(Vec::with_capacity(length_at + 16));
    parts.iter().for_each(|part| padded.extend_from_slice(part));
    padded.push(0x80);
    padded.resize(length_at, 0);
    padded[length_at - 1] |= 1;
    padded.extend((8 * len as u128).to_be_bytes());

    let mut chain = Zeroizing::new(INITIAL);
    for (start, block) in (0..).step_by(BLOCK_LEN).zip(padded.as_chunks().0) {
        // A block of padding alone counts as zero.
        let counted = if start < len { len.min(start + BLOCK_LEN) } else { 0 };
        compress(&mut chain, block, 8 * counted as u128);
    }
    Zeroizing::new(std::array::from_fn(|i| chain[i / 8].to_be_bytes()[i % 8]))
}

/// Takes in one block, which ends after `bits` of the message.
fn compress(chain: &mut [u64; 8], block: &[u8; BLOCK_LEN], bits: u128) {
    let word = |i: usize| u64::from_be_bytes(block.as_chunks().0[i]);
    let (low, high) = (bits as u64, (bits >> 64) as u64);
    let counter = [0, 0, 0, 0, low, low, high, high];
    let mut v: Zeroizing<[u64; 16]> =
        Zeroizing::new(std::array::from_fn(|i| if i < 8 { chain[i] } else { PI[i - 8] ^ counter[i - 8] }));
    for order in SCHEDULE.iter().cycle().take(ROUNDS) {
        for (&[a, b, c, d], &[i, j]) in LINES.iter().zip(order.as_chunks().0) {
            for (input, [first, second]) in [(word(i) ^ PI[j], [32, 25]), (word(j) ^ PI[i], [16, 11])] {
                v[a] = v[a].wrapping_add(v[b]).wrapping_add(input);
                v[d] = (v[d] ^ v[a]).rotate_right(first);
                v[c] = v[c].wrapping_add(v[d]);
                v[b] = (v[b] ^ v[c]).rotate_right(second);
            }
        }
    }
    chain.iter_mut().enumerate().for_each(|(i, word)| *word ^= v[i] ^ v[i + 8]);
}

#[cfg(test)]
mod tests {
    use super::blake512;
    use sha2::{Digest, Sha256};

    #[test]
    fn the_specifications_messages_of_one_and_two_blocks_have_its_digests() {
        assert_eq!(
            hex::encode(*blake512(&[&[0]])),
            "97961587f6d970faba6d2478045de6d1fabd09b61ae50932054d52bc29d31be4\
             ff9102b9f69e2bbdb83be13d4b9c06091e5fa0b48bd081b634058be0ec49beb3"
        );
        assert_eq!(
            hex::encode(*blake512(&[&[0; 100], &[], &[0; 44]])),
            "313717d608e9cf758dcb1eb0f0c3cf9fc150b2d500fb33f51c52afc99d358a2f\
             1374b8a38bba7974e7f6ef79cab16f22ce1e649d6e01ad9589c213045d545dde"
        );
    }

    /// The expected value comes from npm's `blake-hash`, which circomlibjs hashes with.
    #[test]
    fn every_length_to_300_bytes_hashes_as_in_circomlibjs() {
        let message: Vec<u8> = (0..=250).cycle().take(300).collect();
        let all = (0..=300).fold(Sha256::new(), |all, len| all.chain_update(*blake512(&[&message[..len]])));
        assert_eq!(
            hex::encode(all.finalize()),
            "b74bd1aa18cf0ab6c5276a48a69269bebb46fcd8d2068bb46e6d935d638e07ec"
        );
    }
}
