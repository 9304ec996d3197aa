//! An endpoint whose limit shows only when it refuses a batch.

use crate::support::proxy::{Answer, Proxy};
use crate::support::world::folded;
use crate::support::{World, eventually, run};
use serde_json::json;
use zkams_evm::devnet::free_port;

/// Takes a transaction with one ticket, and none with two members.
async fn narrow(world: &World) -> (Proxy, String) {
    const LIMIT: usize = 1_000;
    let port = free_port().unwrap();
    let proxy = Proxy::answering(port, world.endpoint(), |request| {
        match request["params"][0].as_str().map(|hex| hex.len() / 2 - 1) {
            Some(size) if request["method"] == "eth_sendRawTransaction" && size > LIMIT => {
                Answer::Error(-32000, format!("oversized data: transaction size {size}, limit {LIMIT}"))
            }
            _ => Answer::Pass,
        }
    });
    (proxy.await, format!("--endpoint http://127.0.0.1:{port}"))
}

#[tokio::test(flavor = "multi_thread")]
async fn a_refused_batch_is_split_down_to_tickets_by_a_worker_and_by_a_takeover() {
    let world = World::evm(1, 60_000_000, 0).await;
    let (_proxy, endpoint) = narrow(&world).await;
    let flags = "--group-size 2 --group-wait 600 --batch-wait 600";
    let (mut worker, mut idle) =
        (world.worker(&format!("{endpoint} {flags} --batch-size 2")), world.worker(flags));
    let people = world.people(5);
    let joins = [world.join(&people[..2], &worker.url, ""), world.join(&people[2..4], &idle.url, "")];
    world.hand_in(&people[4..], &idle.url).await;

    worker.process.logs(&["too large for the chain, so it is split", "oversized data"]);
    worker.process.logs(&["a group does not fit"]);
    world.admitted_once(&people[..2]).await;
    let count =
        async |outcome| worker.metric(&format!("zkams_settlements_total{{outcome=\"{outcome}\"}}")).await;
    eventually("both are final", async || (count("final").await == 2.0).then_some(())).await;
    assert_eq!([count("split").await, count("failed").await], [1.0, 0.0]);

    let store: &dyn zkams_link::Store = &zkams_link::Remote::at(&idle.url.parse().unwrap()).unwrap();
    eventually("the manifest names everyone", async || {
        let manifest = store.manifest().await.ok()?.1;
        ((manifest.tickets.len(), manifest.groups.len()) == (3, 1)).then_some(())
    })
    .await;
    idle.process.kill();
    let takeover =
        format!("pbs takeover --json {} {endpoint} --key-file {}", idle.data.display(), world.payer());
    assert_eq!(
        run(&mut world.zkams(&takeover)).json(),
        json!({ "pending": 3, "admitted": 3, "left": 0, "batches": 3 })
    );
    world.admitted_once(&people).await;
    drop(joins.map(folded));
}
