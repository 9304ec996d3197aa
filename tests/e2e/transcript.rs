//! What a transcript holds, what it must not, and what an audit finds in it.

use crate::support::world::folded;
use crate::support::{World, eventually, files_in, run};
use ark_ff::{BigInteger, PrimeField};
use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;
use zkams_api::{CHUNK_LEN, StoreError};
use zkams_folding::relation::WITNESS_START;
use zkams_mkhe::Request;
use zkams_ring::SeedSecret;
use zkams_types::SuiteId;
use zkams_worker::transcript::{BatchRecord, Cid, Embedded, Manifest, RunRecord, Store};

/// A scalar in every form that this project, or arkworks' memory, could write it in.
fn spellings(value: &ark_bn254::Fr) -> [Vec<u8>; 5] {
    let number = value.into_bigint();
    [
        number.to_bytes_be(),
        number.to_bytes_le(),
        value.0.to_bytes_le(),
        hex::encode(number.to_bytes_be()).into(),
        value.to_string().into(),
    ]
}

/// How many times any of the needles stands in the haystacks.
fn occurrences(needles: &[Vec<u8>], haystacks: &[Vec<u8>]) -> usize {
    let slot = |bytes: &[u8]| {
        (u64::from_le_bytes(bytes[..8].try_into().unwrap()).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40)
            as usize
    };
    let (mut filter, mut by_slot) = (vec![false; 1 << 24], HashMap::<_, Vec<_>>::new());
    for needle in needles {
        filter[slot(needle)] = true;
        by_slot.entry(slot(needle)).or_default().push(needle);
    }
    let found_at = |rest: &[u8]| {
        filter[slot(rest)] && by_slot[&slot(rest)].iter().any(|needle| rest.starts_with(needle))
    };
    haystacks
        .iter()
        .map(|haystack| (0..haystack.len().saturating_sub(7)).filter(|at| found_at(&haystack[*at..])).count())
        .sum()
}

#[tokio::test(flavor = "multi_thread")]
async fn no_private_witness_value_is_in_the_transcript_or_on_the_workers_disk_or_in_its_log() {
    let world = World::appchain().await;
    let (worker, people) = (world.worker("--group-size 2 --batch-size 3 --batch-wait 600"), world.people(3));
    let mut joins = world.join(&people[..2], &worker.url, "");
    joins.extend(world.join(&people[2..], &worker.url, "--ticket-only"));
    assert_eq!(folded(joins), [true, true, false]);

    let mut haystacks: Vec<_> =
        files_in(&worker.data).iter().filter_map(|path| std::fs::read(path).ok()).collect();
    haystacks.push(worker.process.log().into());
    assert!(
        haystacks.iter().map(Vec::len).sum::<usize>() > 30_000_000,
        "the ciphertexts and shares are searched too"
    );
    let store: &dyn Store = &Embedded::at(&worker.data.join("transcript"));
    let batch: BatchRecord = store.record(&store.manifest().await.unwrap().1.batches.unwrap()).await.unwrap();
    let (mut public, mut private) = (Vec::new(), Vec::new());
    for person in &people {
        let assignment = world.applicant(person).assignment(batch.parts[0].statements[0].deadline).unwrap();
        let (x, w) = assignment.z().split_at(WITNESS_START);
        // Bits and other small numbers are everywhere by chance.
        private.extend(
            w.iter()
                .filter(|value| value.into_bigint().num_bits() > 128 && !x.contains(value))
                .flat_map(spellings),
        );
        public.extend(spellings(&x[2]));
    }
    assert!(private.len() > 3 * 5 * 7_000);
    assert!(occurrences(&public, &haystacks) >= 6, "the search finds the anchors");
    assert_eq!(occurrences(&private, &haystacks), 0);
}

fn put(folder: &Path, object: &[u8]) -> Cid {
    std::fs::write(folder.join("passing").join(Cid::of(object).to_string()), object).unwrap();
    Cid::of(object)
}

#[tokio::test(flavor = "multi_thread")]
async fn an_audit_names_the_first_mismatch() {
    let world = World::appchain().await;
    let mut worker = world.worker("--group-size 2 --batch-size 2");
    folded(world.join(&world.people(2), &worker.url, ""));
    worker.process.kill();
    let folder = worker.data.join("transcript");
    let audit = || run(world.zkams("transcript audit").arg(&folder));
    audit().ok();

    let store: &dyn Store = &Embedded::at(&folder);
    let manifest = store.manifest().await.unwrap().1;
    let batch: BatchRecord = store.record(&manifest.batches.unwrap()).await.unwrap();
    let record: RunRecord = store.record(&batch.parts[0].run.unwrap()).await.unwrap();
    // A dishonest worker can sign anything, so each lie is in a well-signed transcript.
    let key = SeedSecret::derive(SuiteId::Ristretto255, &[1; 32]);
    let publish = |batch: &BatchRecord| {
        let manifest = Manifest {
            worker: key.public(),
            groups: vec![],
            batches: Some(put(&folder, &serde_json::to_vec(batch).unwrap())),
            ..manifest.clone()
        };
        std::fs::write(folder.join("HEAD"), put(&folder, &manifest.seal(&key)).to_string()).unwrap();
    };
    let publish_run = |record: &RunRecord| {
        let mut batch = batch.clone();
        batch.parts[0].run = Some(put(&folder, &serde_json::to_vec(record).unwrap()));
        publish(&batch);
    };
    let lie = async |round: usize, change: fn(&mut Request)| {
        let mut record = record.clone();
        let mut request =
            Request::from_bytes(&store.get(&record.rounds[round].prompts[0].request).await.unwrap()).unwrap();
        change(&mut request);
        record.rounds[round].prompts[0].request = put(&folder, &request.to_bytes());
        publish_run(&record);
    };

    lie(2, |request| {
        if let Request::Share { operands, .. } = request {
            operands[0][0] ^= 1
        }
    })
    .await;
    audit().fails(6, "round share/0, seats 0..1: the product is not that of the members' ciphertexts");
    lie(3, |request| {
        if let Request::Encrypt { folds, .. } = request {
            folds[0].1 ^= 1
        }
    })
    .await;
    audit().fails(6, "round encrypt/blind, seats 0..2: the challenge of fold 0 is wrong");
    let mut swapped = record.clone();
    swapped.rounds[1].replies[0].reply = swapped.rounds[1].replies[1].reply;
    publish_run(&swapped);
    audit().fails(6, "did not sign this reply");
    let mut proved = zkams_types::Batch::from_bytes(&store.get(&batch.batch).await.unwrap()).unwrap();
    proved.proof.c = proved.proof.a;
    publish(&BatchRecord { batch: put(&folder, &proved.to_bytes()), ..batch.clone() });
    audit().fails(6, "the proof does not hold");

    publish(&batch);
    audit().ok();
    let share = record.rounds[2].replies[0].reply;
    std::fs::write(folder.join("passing").join(share.to_string()), b"damaged").unwrap();
    audit().fails(6, &format!("object {share} is corrupted"));
    let unsigned = Manifest { worker: manifest.worker, ..manifest.clone() }.seal(&key);
    std::fs::write(folder.join("HEAD"), put(&folder, &unsigned).to_string()).unwrap();
    audit().fails(6, "signature does not hold");
}

#[tokio::test(flavor = "multi_thread")]
async fn bulk_data_goes_after_the_retention_from_the_disk_and_from_kubo_and_batches_stay() {
    let (world, kubo) = (World::appchain().await, crate::support::kubo::Kubo::start());
    let worker = world.worker(&format!("--group-size 2 --batch-size 2 --retention 1 --ipfs {}", kubo.url));
    assert_eq!(folded(world.join(&world.people(2), &worker.url, "")), [true, true]);
    let on_disk =
        || files_in(&worker.data).iter().filter_map(|path| Some(path.metadata().ok()?.len())).sum::<u64>();
    let in_kubo =
        || kubo.ipfs("repo stat --size-only").split_whitespace().nth(1).unwrap().parse::<u64>().unwrap();
    eventually("the bulk data is gone", async || {
        (on_disk() < 100_000 && in_kubo() < 2_000_000).then_some(())
    })
    .await;
    let name = world.connect(&worker.url).await.info.ipns.unwrap();
    for source in [worker.url.clone(), format!("{name} --ipfs {} --ipfs-timeout 2", kubo.url)] {
        // Kubo frees small objects later than large ones.
        let audit = eventually("an audit that misses both", async || {
            let audit = run(&mut world.zkams(&format!("transcript audit --json {source}"))).json();
            kubo.ipfs("repo gc --silent");
            (audit["expired"] == 2).then_some(audit)
        })
        .await;
        assert_eq!((&audit["batches"], &audit["members"]), (&1.into(), &2.into()));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn an_object_that_kubo_breaks_off_is_missing_and_not_corrupted() {
    let kubo = crate::support::kubo::Kubo::start();
    let store =
        zkams_link::Kubo::at(&kubo.url.parse().unwrap()).unwrap().searching_for(Duration::from_secs(1));
    let object: Vec<u8> = (0..3 * CHUNK_LEN).map(|at| (at / CHUNK_LEN) as u8).collect();
    let cid = Cid::of(&object);
    store.add(&cid, object.clone()).await.unwrap();
    assert!(store.get(&cid).await.unwrap() == object);

    store.unpin(&cid).await.unwrap();
    kubo.ipfs(&format!("block rm {}", Cid::of(&object[2 * CHUNK_LEN..])));
    assert_eq!(store.get(&cid).await.err(), Some(StoreError::Missing(cid)));
}
