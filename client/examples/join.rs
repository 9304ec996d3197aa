//! One person, from a phrase to a Soul Account, against `zkams-node --dev`.
//!
//! Usage: `join [ENDPOINT [WORKER]]`

use zkams::credential::{Credential, SigningKey, Subject, SubjectTag};
use zkams::ledger::Order;
use zkams::member::{self, Applicant, Mode};
use zkams::wallet::Keys;
use zkams::{Chain, Failure, Target};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let argument = |index, default: &str| std::env::args().nth(index).unwrap_or(default.into());
    let (target, worker) =
        (Target::Appchain(argument(1, "ws://127.0.0.1:9944")), argument(2, "http://127.0.0.1:9955").parse()?);

    // The operator trusts an issuer.
    let (issuer, administrator) = (SigningKey::from_bytes(&rand::random()), target.development_key()?);
    let trust = Order::AddIssuer { issuer: issuer.public().issuer_id(), controller: administrator.account() };
    Chain::connect(&target, Some(administrator)).await?.ledger.order(trust).await?;

    // The issuer signs a credential. `zkams::issuer::Issuer` also keeps the records.
    let keys = Keys::from_phrase(&Keys::new_phrase()?)?;
    let tag = SubjectTag::derive(&rand::random(), "passport X1234567");
    let subject = Subject {
        holder: keys.holder().public(),
        tag,
        valid_until: zkams::now() + 30 * 86_400,
        attributes: Default::default(),
    };
    let credential = Credential::issue(&issuer, subject, &mut rand::thread_rng())?;

    // The person needs no funds from here on.
    let (chain, parameters) = (Chain::connect(&target, None).await?, zkams::parameters::load(None)?);
    let mut applicant = Applicant::new(&chain, &parameters, &keys, &credential)?;
    let admission = applicant.join(&worker, Mode::TicketOnly, &|activity| eprintln!("{activity}")).await?;
    let ring = loop {
        match member::own_ring(&chain, &keys, admission.anchor).await {
            Err(error) if matches!(error.downcast_ref(), Some(Failure::NotYet(_))) => eprintln!("{error}"),
            outcome => break outcome?,
        }
        tokio::time::sleep(std::time::Duration::from_secs(5)).await;
    };
    let claim = member::sign_claim(&chain.info, &keys, &ring, 0)?;
    member::send_claim(&chain, None, &claim).await?;
    println!("{}", chain.address(&claim.binding.account));
    Ok(())
}
