//! What a member asks a chain and a worker about their leaf, and which answers they believe.

use super::{AliasError, Search};
use crate::Holdings;
use zkams_alias::tree::Top;
use zkams_alias::{Census, Commitment, Denial, Enrolment, Standing};
use zkams_types::RealmInfo;

/// The chain's final state, and a worker that serves its group. No request names anyone.
pub trait GroupSource {
    type Error: From<AliasError>;

    /// From the chain.
    fn census(&self) -> impl Future<Output = Result<Census, Self::Error>>;

    /// From the worker.
    fn top(&self) -> impl Future<Output = Result<Top, Self::Error>>;

    /// The leaves of a full page, from the worker.
    fn page(&self, number: u32) -> impl Future<Output = Result<Vec<Commitment>, Self::Error>>;
}

/// The groups in which a proof that is begun now may be made.
///
/// A worker follows the chain a moment behind, so its group may be any that the chain has shown since
/// the first, unless someone was expelled after it. An older one would let it mark this wallet's proof.
#[derive(Clone, Debug)]
pub struct RecentGroups(Vec<Census>);

impl RecentGroups {
    /// `first` is what the chain shows now.
    pub fn since(first: Census) -> Self {
        Self(vec![first])
    }

    /// A whole search in the worker's group. After an error that may pass, call it again on this value.
    pub async fn search<S: GroupSource>(
        &mut self,
        holdings: &Holdings,
        realm: &RealmInfo,
        source: &S,
    ) -> Result<Search, S::Error> {
        // In this order, the chain is never behind an honest worker.
        let (top, newest) = (source.top().await?, source.census().await?);
        self.0.retain(|census| census.expelled == newest.expelled);
        self.0.push(newest);
        let census = self.0.iter().rfind(|census| census.size == top.size()).unwrap_or(&newest);
        let mut search = holdings.search(realm, census, top)?;
        while let Some(number) = search.next_page() {
            search.take_page(&source.page(number).await?)?;
        }
        Ok(search)
    }
}

/// The index of an enrolment's leaf, or nothing if its anchor may still enrol.
///
/// `standing` is the anchor's, and `leaf` reads the leaf at an index. Both must come from the chain, and
/// asking for either names the anchor.
pub async fn enrolled_index<E: From<Denial>, F: Future<Output = Result<Option<Commitment>, E>>>(
    enrolment: &Enrolment,
    standing: Standing,
    leaf: impl FnOnce(u32) -> F,
) -> Result<Option<u32>, E> {
    let denial = match standing {
        Standing::Admitted => return Ok(None),
        Standing::Unknown => Denial::UnknownAnchor,
        Standing::Expelled => Denial::Expelled,
        Standing::Enrolled(index) => {
            if leaf(index).await? == Some(enrolment.commitment) {
                return Ok(Some(index));
            }
            Denial::AlreadyEnrolled
        }
    };
    Err(denial.into())
}
