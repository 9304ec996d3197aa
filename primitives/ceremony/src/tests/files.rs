//! `.ptau` files that must be refused, and those that must not.

use super::{PTAU, QUIET, after, contribute, refused, start_from};
use crate::sample::{self, POWER, Ptau};
use crate::{Error, PtauError, State};
use ark_bn254::{Fq, Fq2, Fr, G2Affine};
use ark_ff::{BigInteger, FftField, PrimeField};
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

const N: usize = 1 << POWER;

/// Where a section's contents stand.
fn section(file: &[u8], id: u32) -> Range<usize> {
    let mut at = 12;
    loop {
        let contents =
            at + 12..at + 12 + u64::from_le_bytes(file[at + 4..at + 12].try_into().unwrap()) as usize;
        if file[at..at + 4] == id.to_le_bytes() {
            return contents;
        }
        at = contents.end;
    }
}

/// [`PTAU`], with these bytes at an offset of a section.
fn patched(id: u32, offset: usize, bytes: &[u8]) -> Vec<u8> {
    let mut file = PTAU.clone();
    file[section(&PTAU, id).start + offset..][..bytes.len()].copy_from_slice(bytes);
    file
}

/// A point of the group that a section is in, and no power of τ.
fn stranger(id: u32) -> &'static [u8] {
    let (from, len) = if [3, 6, 13].contains(&id) { (13, 128) } else { (14, 64) };
    &PTAU[section(&PTAU, from).start + len..][..len]
}

#[test]
fn a_file_that_is_too_small_is_refused() {
    let small = Ptau::new(POWER - 1).to_bytes();
    refused(start_from(&small), "too small: it has power 4, and this needs power 5");
    refused(after(&["Ana"]).verify(Cursor::new(small), QUIET), "too small");
}

#[test]
fn a_file_that_is_cut_short_anywhere_is_refused() {
    for len in (4..100).chain((100..PTAU.len()).step_by(97)).chain([section(&PTAU, 7).end, PTAU.len() - 1]) {
        assert!(matches!(start_from(&PTAU[..len]), Err(Error::Ptau(PtauError::CutShort))), "{len}");
    }
}

#[test]
fn a_file_of_another_kind_is_named() {
    let with = |at: usize, bytes: &[u8]| [&PTAU[..at], bytes, &PTAU[at + bytes.len()..]].concat();
    refused(start_from(b""), "not a .ptau file");
    refused(start_from(b"<html>Access denied</html>"), "not a .ptau file");
    refused(start_from(&with(4, &[2])), "version 2");
    refused(start_from(&with(8, &[0xff; 4])), "not a .ptau file");
    refused(start_from(&with(16, &[0xff; 8])), "cut short");
    refused(
        start_from(&with(section(&PTAU, 5).start - 12, &[4])),
        "section 4 of the .ptau file is missing, repeated",
    );
    refused(start_from(&with(section(&PTAU, 5).start - 12, &[9])), "section 5 of the .ptau file is missing");
    refused(start_from(&patched(1, 4, &Fr::MODULUS.to_bytes_le())), "another curve");
    refused(start_from(&patched(1, 36, &[POWER as u8 + 1])), "section 2 of the .ptau file is missing");
    refused(start_from(&patched(1, 36, &[64])), "section 1");
}

#[test]
fn one_point_that_is_no_power_of_tau_is_refused() {
    let state = after(&["Ana"]);
    for (id, places) in
        [(2, [0, N, 2 * N - 2]), (3, [0, 2, N - 1]), (4, [0, 9, N - 1]), (5, [0, 9, N - 1]), (6, [0; 3])]
    {
        for place in places {
            let file = patched(id, place * stranger(id).len(), stranger(id));
            refused(start_from(&file), &format!("not powers of one τ, in section {id}"));
            refused(state.verify(Cursor::new(file), QUIET), "not powers of one τ");
        }
    }
}

#[test]
fn a_section_from_another_tau_is_refused() {
    let other = Ptau::new(POWER).to_bytes();
    for id in 2..=6 {
        refused(start_from(&patched(id, 0, &other[section(&other, id)])), "not powers of one τ");
    }
}

#[test]
fn a_wrong_lagrange_form_is_refused() {
    for id in 12..=15 {
        let file = patched(id, (N + 2) * stranger(id).len(), stranger(id));
        refused(start_from(&file), &format!("section {id} of the .ptau file is not the Lagrange form"));
    }
}

#[test]
fn a_point_outside_its_group_is_refused() {
    let outside = (1u64..).find_map(|x| G2Affine::get_point_from_x_unchecked(Fq2::from(x), false)).unwrap();
    let outside =
        [outside.x.c0, outside.x.c1, outside.y.c0, outside.y.c1].map(|x| x.0.to_bytes_le()).concat();
    let mut unreduced = Fq::from(1).0;
    unreduced.add_with_carry(&Fq::MODULUS);
    for (id, offset, bytes) in [
        (2, 0, unreduced.to_bytes_le()),
        (4, 64, vec![1; 64]),
        (3, 3 * 128, vec![0xff; 32]),
        (3, 3 * 128, outside.clone()),
        (6, 0, outside.clone()),
        (13, N * 128, outside),
    ] {
        refused(
            start_from(&patched(id, offset, &bytes)),
            &format!("section {id} of the .ptau file has a point"),
        );
    }
}

#[test]
fn powers_of_a_secret_that_anyone_can_guess_are_refused() {
    let honest = Ptau { prepared: false, ..Ptau::new(POWER) };
    let ([tau, alpha, beta], [zero, one]) = (honest.secrets, [0, 1].map(Fr::from));
    let root = Fr::get_root_of_unity(N as u64).unwrap();
    for secrets in [
        [one; 3],
        [zero, alpha, beta],
        [root, alpha, beta],
        [tau, zero, beta],
        [tau, alpha, one],
        [tau, beta, beta],
    ] {
        refused(start_from(&Ptau { secrets, ..honest.clone() }.to_bytes()), "anyone can guess");
    }
}

#[test]
fn any_file_with_the_same_powers_checks_a_ceremony_and_no_other_does() {
    let ptau = Ptau::new(POWER);
    let state = contribute(start_from(&ptau.to_bytes()).unwrap(), &["Ana"]);
    let verify = |ptau: Ptau| state.verify(Cursor::new(ptau.to_bytes()), QUIET);
    assert_eq!(verify(ptau.clone()).unwrap(), Some(state.ptau_hash()));
    let larger = verify(Ptau { power: POWER + 1, prepared: false, ..ptau }).unwrap();
    assert!(larger.is_some_and(|hash| hash != state.ptau_hash()));
    refused(verify(Ptau::new(POWER)), "did not start from this .ptau file");
}

/// A file of any length that keeps only what was written to it, and counts what is read.
#[derive(Default)]
struct Sparse {
    bytes: std::collections::BTreeMap<u64, u8>,
    at: u64,
    read: usize,
}

impl std::io::Write for Sparse {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.bytes.extend((self.at..).zip(bytes.iter().copied()));
        self.at += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

impl Read for Sparse {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.read += out.len();
        assert!(self.read < PTAU.len(), "more is read than the smallest file holds");
        (self.at..).zip(&mut *out).for_each(|(at, byte)| *byte = self.bytes.get(&at).copied().unwrap_or(0));
        self.at += out.len() as u64;
        Ok(out.len())
    }
}

impl Seek for Sparse {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.at = match to {
            SeekFrom::Start(at) => at,
            SeekFrom::Current(by) => self.at.strict_add_signed(by),
            SeekFrom::End(by) => {
                self.bytes.last_key_value().map_or(0, |(at, _)| at + 1).strict_add_signed(by)
            }
        };
        Ok(self.at)
    }
}

#[test]
fn a_checker_reads_only_what_it_needs_of_the_largest_file() {
    let (ptau, mut huge) = (Ptau::new(POWER), Sparse::default());
    let state = State::new(&sample::circuit(), Cursor::new(ptau.to_bytes()), QUIET).unwrap();
    Ptau { power: 28, only: Some(POWER), ..ptau }.write(&mut huge).unwrap();
    assert!(huge.at > 280 << 30);
    assert_eq!(contribute(state, &["Ana"]).verify(huge, QUIET).unwrap(), None);
}
