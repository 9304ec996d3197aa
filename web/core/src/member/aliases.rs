//! Gets a member their leaf, finds its path, and proves from it.

use super::{Member, POLL};
use crate::failure::{Code, Failure, Result};
use crate::host::Progress;
use crate::link::FINALITY;
use crate::wallet::Used;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::rc::Rc;
use zkams_alias::tree::PAGE;
use zkams_alias::{Alias, Census, Denial, Enrolment, Message, Origin, Scope};
use zkams_alias_prover::{Artifact, ProvingKey};
use zkams_member::{AliasCaution, AliasError, GroupSource, RecentGroups, Search, Seat, enrolled_index};
use zkams_types::RealmInfo;

/// For how many seconds an enrolment that was taken may stay out of the chain's final state.
const PATIENCE: f64 = 180.0;

/// A site's request. The origin is the browser's word.
#[derive(Deserialize)]
pub struct Ask {
    origin: Origin,
    topic: String,
    message: String,
}

/// Whether an admitted person can prove under an alias.
#[derive(PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum Readiness {
    Ready,
    NotEnrolled,
    /// The realm has no aliases, or has expelled this person.
    Unavailable,
}

impl Member<'_> {
    /// Asks only what everyone may ask. It takes no single page, since the same visit may name an account.
    pub(super) async fn enrolment(&self) -> Result<Readiness> {
        let found = async {
            let census = self.chain.census().await?;
            let known = self.wallet.holdings().leaf(&self.chain.info.realm);
            match known {
                Some(index) if self.is_removed(index, &census).await? => Err(AliasError::Expelled.into()),
                Some(_) => Ok(true),
                None if self.wallet.visit.has_named_anchor() => {
                    self.note_leaf(&self.wallet.holdings().enrolment(&self.chain.info)?).await
                }
                // In a larger group a restored wallet learns its leaf when it enrols again, or proves.
                None => Ok((1..PAGE).contains(&census.size) && self.search().await?.index().is_ok()),
            }
        };
        match found.await {
            Ok(true) => Ok(Readiness::Ready),
            Ok(false) => Ok(Readiness::NotEnrolled),
            Err(Failure { code: Code::NoAliases | Code::Expelled, .. }) => Ok(Readiness::Unavailable),
            Err(failure) => Err(failure),
        }
    }

    async fn is_removed(&self, index: u32, census: &Census) -> Result<bool> {
        let (mut seen, mut is_removed) = (0, false);
        while seen < census.expelled {
            let removals = self.chain.removals(seen).await?;
            if removals.is_empty() {
                break;
            }
            // Stopping at the find would tell which part of the list it is in.
            is_removed |= removals.contains(&index);
            seen = seen.saturating_add(removals.len() as u32);
        }
        Ok(is_removed)
    }

    /// Keeps the index that the chain shows for an enrolment, and says whether it shows one.
    async fn note_leaf(&self, enrolment: &Enrolment) -> Result<bool> {
        let standing = self.chain.alias_standing(enrolment.anchor).await?;
        let Some(index) = enrolled_index(enrolment, standing, |index| self.chain.leaf(index)).await? else {
            return Ok(false);
        };
        let info = RealmInfo { now: self.chain.now(), ..self.chain.info };
        self.learn(|holdings| {
            holdings.enrolled(&info, index);
            Ok(())
        })
        .await?;
        Ok(true)
    }

    /// Adds this person's leaf to the realm's group, if it has one and the leaf is not there.
    pub(super) async fn enrol(&self) -> Result<()> {
        if self.enrolment().await? != Readiness::NotEnrolled {
            return Ok(());
        }
        self.tell(Progress::Enrolling);
        let enrolment = self.wallet.holdings().enrolment(&self.chain.info)?;
        if self.note_leaf(&enrolment).await? {
            return Ok(());
        }
        let info = RealmInfo { now: self.chain.now(), ..self.chain.info };
        self.learn(|holdings| {
            holdings.begin_enrolling(&info);
            Ok(())
        })
        .await?;
        match self.chain.worker.require::<Result<u32, Denial>>("enrol", json!([enrolment]), FINALITY).await? {
            Ok(_) | Err(Denial::AlreadyEnrolled) => {}
            Err(denial) => return Err(denial.into()),
        }
        let began = self.link.host.now();
        while !self.note_leaf(&enrolment).await? {
            if self.link.host.now() - began > PATIENCE {
                return Err(
                    Code::Unreachable.because("the enrolment was taken, and the chain does not show it")
                );
            }
            self.link.sleep(POLL).await?;
        }
        Ok(())
    }

    async fn search(&self) -> Result<Search> {
        let (chain, mut groups) = (&self.chain, RecentGroups::since(self.chain.census().await?));
        let attempt = async || groups.search(&self.wallet.holdings(), &chain.info, chain).await;
        let search = self.link.patiently(attempt).await?;
        if search.index().is_ok() {
            self.learn(|holdings| {
                holdings.searched(&search);
                Ok(())
            })
            .await?;
        }
        Ok(search)
    }

    /// A seat in the newest group with its proving key, or else the outcome that says why there is none.
    async fn seat(&self, accept_group: Option<u32>) -> Result<Result<(Seat, Rc<ProvingKey>), Value>> {
        let mut caution = AliasCaution::default();
        caution.min_group = accept_group;
        let search = self.search().await?;
        let seat = match self.wallet.holdings().seat(&search, caution) {
            Err(AliasError::NotEnrolled | AliasError::Expelled) => {
                return Ok(Err(json!({ "outcome": "notJoined" })));
            }
            Err(AliasError::GroupTooSmall { members, floor }) => {
                return Ok(Err(json!({ "outcome": "smallGroup", "members": members, "floor": floor })));
            }
            outcome => outcome?,
        };
        let key = self.proving_key(seat.artifact()).await?;
        Ok(Ok((seat, key)))
    }

    async fn proving_key(&self, artifact: Artifact) -> Result<Rc<ProvingKey>> {
        let kept = self.wallet.proving_key.borrow().clone();
        if let Some(key) = kept.filter(|key| key.artifact() == artifact) {
            return Ok(key);
        }
        let read =
            |bytes: &[u8]| ProvingKey::read(artifact, bytes).map_err(|error| Code::Parameters.because(error));
        let key = Rc::new(self.link.download(Some(artifact.file_name()), read).await?);
        self.wallet.proving_key.replace(Some(key.clone()));
        Ok(key)
    }

    pub async fn prepare_alias(&self, accept_group: Option<u32>) -> Result<Value> {
        Ok(self.seat(accept_group).await?.map_or_else(
            |outcome| outcome,
            |(seat, _)| json!({ "outcome": "ready", "members": seat.members(), "justEnrolled": seat.just_enrolled() }),
        ))
    }

    /// The endpoint and the worker learn nothing of the request, and are asked nothing that names the person.
    pub async fn prove_alias(
        &self,
        Ask { origin, topic, message }: Ask,
        accept_group: Option<u32>,
    ) -> Result<Value> {
        let (seat, key) = match self.seat(accept_group).await? {
            Ok(seated) => seated,
            Err(outcome) => return Ok(outcome),
        };
        self.tell(Progress::Proving);
        let proof = seat.prove(&key, &Scope::of(&origin, &topic), &Message::from_text(&message))?;
        let used = Used { origin, topic, alias: proof.alias, at: self.link.host.now() as u64 };
        self.wallet.note_use(self.link.host, used).await?;
        Ok(json!({ "outcome": "proved", "proof": proof, "members": seat.members() }))
    }

    pub fn alias_for(&self, origin: &Origin, topic: &str) -> Alias {
        self.wallet.holdings().keys().identity(&self.chain.info).alias(&Scope::of(origin, topic))
    }
}
