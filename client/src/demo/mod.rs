//! `zkams demo`: made-up people go through all five phases, by the same code and the same sockets
//! as anyone else.

mod phases;
mod plan;
mod stage;

pub use stage::find_geth;

use crate::cli::output::{Output, Report};
use crate::{Failure, Target};
use phases::{Clock, Play};
use plan::Plan;
use serde_json::json;
use stage::Stage;
use zkams_credential::SigningKey;
use zkams_evm::EvmLedger;

#[derive(clap::Args)]
#[group(id = "demo-options")]
pub struct Options {
    /// How many people
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u32).range(1..))]
    members: u32,
    /// Settle tickets, and fold no group under MKHE
    #[arg(long)]
    ticket_only: bool,
    /// Keep the chain and the worker running afterwards, until interrupted
    #[arg(long)]
    keep: bool,
    /// Use the contracts on a Geth Clique network, instead of the appchain
    #[arg(long)]
    evm: bool,
}

pub async fn run(options: Options, output: &Output) -> anyhow::Result<Report> {
    let (mut stopped, mut stage) = (std::pin::pin!(crate::cli::interruption()?), Stage::new()?);
    let mut outcome = tokio::select! {
        outcome = perform(&options, output, &mut stage) => outcome,
        () = &mut stopped => Err(Failure::Interrupted.into()),
    };
    if let (Ok(report), true) = (&outcome, options.keep) {
        output.print(report);
        output.note("The chain and the worker run until you press Ctrl-C.");
        outcome = tokio::select! {
            biased;
            () = stopped => Ok(Report::nothing()),
            failure = stage.failure() => Err(failure),
        };
    }
    stage.stop().await;
    outcome
}

async fn perform(options: &Options, output: &Output, stage: &mut Stage) -> anyhow::Result<Report> {
    let (members, mut clock) = (options.members as usize, Clock::start(output));
    output.doing("loading the development parameters, which the first run generates");
    let (parameters, issuer, plan) =
        (crate::parameters::load(None)?, SigningKey::from_bytes(&rand::random()), Plan::new(members));
    output.doing(if options.evm {
        "starting Geth and a worker, and deploying the contracts"
    } else {
        "starting zkams-node --dev"
    });
    let (scene, opening) =
        stage.start(options.evm, &plan, parameters.verifying_key(), issuer.public().issuer_id()).await?;
    clock.lap("start", &format!("Start      a chain and a worker, with rings of {}", plan.policy.size));

    let group_size = Some(plan.group_size).filter(|_| !options.ticket_only && members > 1);
    let play = Play {
        scene: &scene,
        parameters: &parameters,
        issuer,
        members,
        group_size,
        tickets: stage.folder.join("tickets"),
        output,
    };
    let outcome = tokio::select! {
        outcome = play.run(opening, &mut clock) => outcome?,
        failure = stage.failure() => return Err(failure),
    };

    let transcript = stage.transcript().display().to_string();
    let worker = scene.worker.as_str().trim_end_matches('/');
    let mut lines = vec![format!("\n{} Soul Accounts, as read back from the chain:", outcome.souls.len())];
    lines.extend(outcome.souls.iter().map(|soul| format!("  {soul}")));
    lines.push(format!("\nA second admission for one of them was refused: {}.", outcome.second_admission));
    lines.push(format!("A second account for one of them was refused: {}.\n", outcome.second_account));
    let mut json = json!({
        "members": members,
        "admitted": outcome.admitted,
        "folded_under_mkhe": outcome.folded,
        "ring_size": plan.policy.size,
        "souls": outcome.souls,
        "refused": { "second_admission": outcome.second_admission, "second_account": outcome.second_account },
        "worker": worker,
        "transcript": transcript,
    });
    let endpoint = match &scene.target {
        Target::Appchain(endpoint) => endpoint,
        Target::Evm(deployment) => {
            let settle: u64 =
                EvmLedger::connect(deployment.clone(), None).await?.settlement_gas().await?.iter().sum();
            lines.push(format!(
                "Gas         {settle} to settle everyone, and at most {} to provision one",
                outcome.provision_gas
            ));
            lines.push(format!("Deployment  {}", stage.deployment_file().display()));
            json["gas"] = json!({ "settle": settle, "provision": outcome.provision_gas });
            json["deployment"] = stage.deployment_file().display().to_string().into();
            &deployment.endpoint
        }
    };
    (json["endpoint"], json["seconds"]) = (endpoint.as_str().into(), clock.finish());
    lines.push(format!(
        "Endpoint    {endpoint}\nWorker      {worker}\nTranscript  {transcript}\nTotal       {} s",
        json["seconds"]["total"]
    ));
    Ok(Report::new(lines.join("\n"), json))
}
