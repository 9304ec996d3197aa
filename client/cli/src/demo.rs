//! `zkams demo`.

use crate::exit::Stop;
use crate::output::{Output, Report};
use crate::signals::interruption;
use serde_json::json;
use std::time::Duration;
use zkams_demo::{Contracts, Demo, Observer, Step, Summary};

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

fn seconds(time: Duration) -> f64 {
    (time.as_secs_f64() * 100.0).round() / 100.0
}

/// A step's name in JSON, and its line for a person.
fn describe(step: Step) -> (&'static str, String) {
    match step {
        Step::Start { ring_size } => {
            ("start", format!("Start      a chain and a worker, with rings of {ring_size}"))
        }
        Step::Tickets { members } => {
            ("prepare", format!("Phase I    {members} credentials issued, and a ticket made from each"))
        }
        Step::Trust => ("trust", "Issuer     trusted by the realm, in a final block".into()),
        Step::Fold { under_mkhe: true } => {
            ("fold", "Phase II   tickets queued, and groups folded under MKHE".into())
        }
        Step::Fold { under_mkhe: false } => ("fold", "Phase II   tickets queued".into()),
        Step::Prove => ("prove", "Phase III  the batch folded, and proved with one Groth16 proof".into()),
        Step::Admit { members } => {
            ("admit", format!("Phase IV   {members} members admitted, in a final block"))
        }
        Step::Provision => {
            ("provision", "Phase V    each account claimed with a ring signature, and final".into())
        }
        Step::Refusals => ("refuse", "Checks     a second admission and a second account tried".into()),
    }
}

struct Narrator<'a>(&'a Output);

impl Observer for Narrator<'_> {
    fn doing(&self, activity: &str) {
        self.0.doing(activity);
    }

    fn counting(&self, activity: &str, done: usize, total: usize) {
        self.0.counting(activity, done, total);
    }

    fn finished(&self, step: Step, took: Duration) {
        self.0.note(&format!("{:<68} {:>6.1} s", describe(step).1, seconds(took)));
    }
}

fn report(members: u32, summary: &Summary) -> Report {
    let Summary { souls, second_admission, second_account, endpoint, worker, .. } = summary;
    let transcript = summary.transcript.display().to_string();
    let mut lines = vec![format!("\n{} Soul Accounts, as read back from the chain:", souls.len())];
    lines.extend(souls.iter().map(|soul| format!("  {soul}")));
    lines.push(format!("\nA second admission for one of them was refused: {second_admission}."));
    lines.push(format!("A second account for one of them was refused: {second_account}.\n"));
    let mut json = json!({
        "members": members,
        "admitted": summary.admitted,
        "folded_under_mkhe": summary.folded,
        "ring_size": summary.ring_size,
        "souls": souls,
        "refused": { "second_admission": second_admission.to_string(), "second_account": second_account.to_string() },
        "endpoint": endpoint,
        "worker": worker,
        "transcript": transcript,
        "seconds": { "total": seconds(summary.total) },
    });
    for (step, took) in &summary.steps {
        json["seconds"][describe(*step).0] = seconds(*took).into();
    }
    if let Some(Contracts { deployment_file, settle_gas, provision_gas, .. }) = &summary.contracts {
        lines.push(format!(
            "Gas         {settle_gas} to settle everyone, and at most {provision_gas} to provision one"
        ));
        lines.push(format!("Deployment  {}", deployment_file.display()));
        json["gas"] = json!({ "settle": settle_gas, "provision": provision_gas });
        json["deployment"] = deployment_file.display().to_string().into();
    }
    lines.push(format!(
        "Endpoint    {endpoint}\nWorker      {worker}\nTranscript  {transcript}\nTotal       {} s",
        json["seconds"]["total"]
    ));
    Report::new(lines.join("\n"), json)
}

pub async fn run(
    Options { members, ticket_only, keep, evm }: Options,
    output: &Output,
) -> anyhow::Result<Report> {
    let options = zkams_demo::Options {
        members: members.try_into()?,
        ticket_only,
        evm,
        zkams: Some(std::env::current_exe()?),
    };
    let (mut stopped, mut demo, narrator) = (std::pin::pin!(interruption()?), Demo::new()?, Narrator(output));
    let outcome = async {
        let summary = tokio::select! {
            summary = demo.perform(&options, &narrator) => summary?,
            () = &mut stopped => return Err(Stop::Interrupted.into()),
        };
        if !keep {
            return Ok(report(members, &summary));
        }
        output.print(&report(members, &summary));
        output.note("The chain and the worker run until you press Ctrl-C.");
        tokio::select! {
            biased;
            () = stopped => Ok(Report::nothing()),
            failure = demo.failure() => Err(failure.into()),
        }
    }
    .await;
    demo.stop().await;
    outcome
}
