//! How the waits of members, workers and validators grow with a realm, on the appchain's real node.
//!
//! The realm begins with made-up members in its genesis. Real ones then join it, with the real commands.

mod state;
#[allow(dead_code, unused_imports, clippy::duplicate_mod, reason = "the tests use the rest")]
#[path = "../../../tests/e2e/support/mod.rs"]
mod support;

use crate::table::Table;
use crate::{median, row, timed};
use std::time::Instant;
use support::world::node_in;
use support::{Person, Process, Worker, World, eventually, run};
use zkams::Target;
use zkams_types::RingPolicy;
use zkams_worker::api::{Base64, PbsClient};

const SIZES: [u32; 3] = [1_000, 10_000, 100_000];
const RUNS: usize = 3;
/// A batch fills a ring, so that its members can claim at once.
const BATCH: usize = RingPolicy::DEVELOPMENT.size as usize;

const FIGURES: [&str; 10] = [
    "`zkams status`, s",
    "`zkams provision`, s",
    "`zkams alias prove`, s",
    "A new worker's start, s",
    "A worker's restart, s",
    "A block that settles 16 tickets, ms",
    "A block with a claim, ms",
    "Once, behind its start: a new worker copies the group, s",
    "Once, behind its start: it copies the rings, s",
    "State for each member, bytes",
];

/// The milliseconds that the node took to build each block that has more than its timestamp.
fn busy_blocks(world: &World) -> Vec<f64> {
    let milliseconds = |line: &str| {
        let (_, block) = line.split_once("Prepared block for proposing")?;
        let extrinsics: u32 = block.rsplit_once("extrinsics_count: ")?.1.trim().parse().unwrap();
        (extrinsics > 1).then_some(block.split_once('(')?.1.split_once(" ms)")?.0.parse().unwrap())
    };
    world.node.as_ref().unwrap().log().lines().filter_map(milliseconds).collect()
}

/// The median of those blocks that were built after the first `skip`. There must be one for each run.
async fn block_time(world: &World, skip: usize) -> f64 {
    // The node buffers its log, and a block can be final before its line is written.
    let logged = async || Some(busy_blocks(world).split_off(skip)).filter(|blocks| blocks.len() >= RUNS);
    median(eventually("each run's block is in the log", logged).await)
}

/// The seconds from `began` until a worker has the whole group, and until it has every ring.
async fn copying(worker: &Worker, members: u32, began: Instant) -> [f64; 2] {
    let has_group = async || (worker.metric("zkams_alias_leaves").await == f64::from(members)).then_some(());
    eventually("the group is copied", has_group).await;
    let group = began.elapsed().as_secs_f64();
    let last = worker.data.join(format!("rings/{}.json", members.div_ceil(BATCH as u32) - 1));
    eventually("the rings are copied", async || last.exists().then_some(())).await;
    [group, began.elapsed().as_secs_f64()]
}

/// Admits each person in a batch of their own, with others who only hand in a ticket.
async fn admit(world: &World, worker: &Worker, people: &[Person]) {
    let ticket = |person: &Person| world.applicant(person).ticket().unwrap().to_bytes();
    let tickets: Vec<_> = world.people(people.len() * (BATCH - 1)).iter().map(ticket).collect();
    let (member, mut joins) = (world.connect(&worker.url).await, Vec::new());
    for (person, others) in people.chunks(1).zip(tickets.chunks(BATCH - 1)) {
        joins.extend(world.join(person, &worker.url, "--ticket-only"));
        for ticket in others {
            member.rpc.submit_ticket(Base64(ticket.clone()), false).await.unwrap();
        }
    }
    joins.into_iter().for_each(|join| drop(join.finish().ok()));
    let all = (people.len() * BATCH) as f64;
    eventually("all are in", async || (worker.metric("zkams_admitted_total").await == all).then_some(()))
        .await;
}

async fn measure(members: u32) -> [f64; FIGURES.len()] {
    let folder = tempfile::tempdir().unwrap();
    let (state, writing) = timed(|| state::write_spec(&folder.path().join("spec.json"), members));
    let ((node, endpoint), loading) = timed(|| node_in(folder.path(), "--dev --chain spec.json --no-pbs"));
    eprintln!("{members} members: their state took {writing:.0} s to write, and {loading:.0} s to load");
    let world = World::around(Target::Appchain(endpoint), folder, Some(node), None).await;

    let start = || timed(|| world.worker(&format!("--batch-size {BATCH} --batch-wait 600")));
    let mut starts: Vec<_> = (1..RUNS).map(|_| start().1).collect();
    let (began, (mut worker, last_start)) = (Instant::now(), start());
    starts.push(last_start);
    let [group, rings] = copying(&worker, members, began).await;
    let restart = crate::seconds(RUNS, || worker.crash_and_restart());

    let (people, blocks) = (world.people(RUNS), busy_blocks(&world).len());
    admit(&world, &worker, &people).await;
    let settling = block_time(&world, blocks).await;

    let commands = |arguments: &str| {
        let command =
            |person| world.as_person(person, &format!("{arguments} --json --worker {}", worker.url));
        people.iter().map(command).collect::<Vec<_>>()
    };
    // Each person runs it in turn, and its result must have this value.
    let seconds = |arguments: &str, field: &str, expected: serde_json::Value| {
        let time = |mut command| timed(|| assert_eq!(run(&mut command).json()[field], expected)).1;
        median(commands(arguments).into_iter().map(time).collect())
    };
    let blocks = busy_blocks(&world).len();
    let provision = seconds("provision --max-delay 0", "rebindings", 0.into());
    let claiming = block_time(&world, blocks).await;
    let enrolments: Vec<_> = commands("alias enrol").iter_mut().map(Process::spawn).collect();
    enrolments.into_iter().for_each(|enrolment| drop(enrolment.finish().ok()));
    let everyone = members + RUNS as u32;
    let prove =
        seconds("alias prove --app https://poll.example --topic 1 --message yes", "members", everyone.into());
    let status = seconds("status", "stage", "provisioned".into());
    let bytes = (state / members as usize) as f64;
    [status, provision, prove, median(starts), restart, settling, claiming, group, rings, bytes]
}

pub fn tables() -> Vec<Table> {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let [small, middle, large] = SIZES.map(|members| runtime.block_on(measure(members)));
    let line = |(at, name): (usize, &&str)| row![name, small[at], middle[at], large[at]];
    vec![Table {
        name: "growth",
        columns: &["Members", "1,000", "10,000", "100,000"],
        rows: FIGURES.iter().enumerate().map(line).collect(),
        chart: None,
    }]
}
