//! A folder that release 1's worker wrote: it had settled one member, and had another queued.
//!
//! Its realm is the first deployment on a development Geth, which every such Geth gets again.

use crate::support::{World, checkout, eventually, files_in, run};
use serde_json::json;
use zkams_link::Store;
use zkams_worker::transcript::{BatchRecord, Embedded};

#[tokio::test(flavor = "multi_thread")]
async fn a_folder_of_release_1_opens_whole() {
    let (world, fixture) = (World::evm(1, 60_000_000, 0).await, checkout("tests/fixtures/v1/worker"));
    let folder = world.path("1.key.data");
    for file in files_in(&fixture) {
        let copy = folder.join(file.strip_prefix(&fixture).unwrap());
        std::fs::create_dir_all(copy.parent().unwrap()).and_then(|()| std::fs::copy(&file, &copy)).unwrap();
    }
    let store: &dyn Store = &Embedded::at(&folder.join("transcript"));
    let (_, old) = store.manifest().await.unwrap();
    let [waiting] = &old.tickets[..] else { panic!("{old:?}") };

    let worker = world.worker("--batch-size 1");
    assert_eq!(worker.data, folder);
    eventually("the queue is settled", async || files_in(&folder.join("queue")).is_empty().then_some(()))
        .await;
    assert!(world.chain.ledger.placements(&[waiting.statements[0].anchor]).await.unwrap()[0].is_some());
    let (_, new) = store.manifest().await.unwrap();
    let batch: BatchRecord = store.record(&new.batches.unwrap()).await.unwrap();
    assert!(new.sequence > old.sequence && old.batches.is_some());
    assert_eq!((new.worker, batch.previous, batch.parts), (old.worker, old.batches, old.tickets));
    assert_eq!(
        run(&mut world.zkams(&format!("transcript audit --json {}", worker.url))).json(),
        json!({ "batches": 2, "members": 2, "openings": 1, "runs": 0, "products": 0, "expired": 1 })
    );
}
