//! When a table of a set of bases is worth its building.

use ark_bn254::G1Affine;
use ark_serialize::{
    CanonicalDeserialize, CanonicalSerialize, Compress, Read, SerializationError, Valid, Validate, Write,
};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use zkams_arithmetic::msm::Table;

/// About as many commitments as save the time that building takes.
pub const BREAK_EVEN: usize = 128;

/// A table that is built once enough commitments have been announced. Copies share it. It follows from
/// the bases, so it is neither stored nor compared.
#[derive(Clone, Default)]
pub struct LazyTable(Arc<(AtomicUsize, OnceLock<Table>)>);

impl LazyTable {
    pub fn get(&self) -> Option<&Table> {
        self.0.1.get()
    }

    pub fn expect(&self, bases: &[G1Affine], commitments: usize) {
        let (announced, table) = &*self.0;
        let add = |before: usize| (before < BREAK_EVEN).then(|| before.saturating_add(commitments));
        // One caller passes the mark, and nobody waits for it: a waiting thread might hold a part of its work.
        if let Ok(before) = announced.fetch_update(Ordering::Relaxed, Ordering::Relaxed, add)
            && commitments >= BREAK_EVEN - before
        {
            _ = table.set(Table::new(bases));
        }
    }
}

impl std::fmt::Debug for LazyTable {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(if self.get().is_some() { "built" } else { "not built" })
    }
}

impl PartialEq for LazyTable {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for LazyTable {}

impl CanonicalSerialize for LazyTable {
    fn serialize_with_mode<W: Write>(&self, _: W, _: Compress) -> Result<(), SerializationError> {
        Ok(())
    }

    fn serialized_size(&self, _: Compress) -> usize {
        0
    }
}

impl Valid for LazyTable {
    fn check(&self) -> Result<(), SerializationError> {
        Ok(())
    }
}

impl CanonicalDeserialize for LazyTable {
    fn deserialize_with_mode<R: Read>(_: R, _: Compress, _: Validate) -> Result<Self, SerializationError> {
        Ok(Self::default())
    }
}
