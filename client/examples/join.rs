//! One person, from a phrase to a Soul Account, against `zkams-node --dev`.
//!
//! Usage: `join [ENDPOINT [WORKER]]`

use zkams::client::{Chain, Event, Keys, Member, Mode, Provisioning, Target, Wallet};
use zkams::credential::{Credential, SigningKey, Subject, SubjectTag};
use zkams::ledger::Order;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let argument = |index, default: &str| std::env::args().nth(index).unwrap_or(default.into());
    let (target, worker) =
        (Target::Appchain(argument(1, "ws://127.0.0.1:9944")), argument(2, "http://127.0.0.1:9955").parse()?);

    // The operator trusts an issuer.
    let (issuer, administrator) = (SigningKey::from_bytes(&rand::random()), target.development_key()?);
    let trust = Order::AddIssuer { issuer: issuer.public().issuer_id(), controller: administrator.account() };
    Chain::connect(&target, Some(administrator)).await?.ledger.order(trust).await?;

    // The person makes a wallet. A real one stays on disk: it remembers what the realm promised, and
    // which ring it has signed over.
    let folder = tempfile::tempdir()?;
    let mut wallet =
        Wallet::create(&folder.path().join("wallet.json"), "a passphrase", &Keys::new_phrase()?)?;

    // The issuer signs a credential. `zkams::issuing::Issuer` also keeps the records.
    let subject = Subject {
        holder: wallet.keys().holder().public(),
        tag: SubjectTag::derive(&rand::random(), "passport X1234567"),
        valid_until: zkams::now() + 30 * 86_400,
        attributes: Default::default(),
    };
    wallet.import(&Credential::issue(&issuer, subject, &mut rand::thread_rng())?)?;

    // The person needs no funds. Show them every event: some are warnings about their privacy.
    let (chain, tell) = (Chain::connect(&target, None).await?, |event: Event| eprintln!("{event}"));
    let mut member = Member::new(&chain, &mut wallet, worker, &tell)?;
    member.join(&zkams::parameters::load(None)?, Mode::TicketOnly).await?;
    let soul = member.provision(Provisioning::default()).await?;
    println!("{}", chain.address(&soul.account));
    Ok(())
}
