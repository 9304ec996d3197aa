//! Aliases on Geth: adding them to a realm, applications of them, and a chain that moves meanwhile.
//! Each verdict on an enrolment or a proof is in the parity tests.

use super::code::{bytecode, deploy_code};
use super::gateway::{Gateway, raw_transaction};
use super::guards::refuses;
use super::owners::RELEASE_1;
use crate::support::contracts::{AliasVote, Contracts, prove, seed, vote};
use crate::support::proxy::{Answer, pruned};
use crate::support::world::{start_devnet, zkams_in};
use crate::support::{checkout, eventually, run};
use alloy::primitives::{Address, B256, Bytes, U256, keccak256};
use alloy::providers::Provider;
use alloy::sol_types::{SolCall, SolValue};
use serde_json::{Value, json};
use zkams_alias::tree::Tree;
use zkams_alias::{Alias, Denial, Enrolment, Message, Node, Proof, Standing};
use zkams_evm::contracts::{self, Aliases as Contract};
use zkams_evm::{Deployment, EvmLedger, devnet};
use zkams_ledger::{AliasError, Aliases, Console, Ledger, LedgerError, Receipt};
use zkams_types::RingPolicy;

alloy::sol! {
    struct SemaphoreProof { uint256 depth; uint256 root; uint256 nullifier; uint256 message; uint256 scope; uint256[8] points; }
    function verifyProof(uint256 group, SemaphoreProof proof) external view returns (bool);
    function groups(uint256 group) external view returns (uint256 rootLifetime);
    function addMember(uint256 group, uint256 commitment) external;
}

const POLICY: RingPolicy = RingPolicy { size: 8, minimum: 8, timeout: 0, cooldown: 0 };
const MODULUS: U256 = alloy::uint!(0x30644e72e131a029b85045b68181585d2833e84879b9709143e1f593f0000001_U256);

async fn tree(ledger: &EvmLedger) -> Tree {
    Tree::from_leaves(ledger.leaves(0, u32::MAX).await.unwrap())
}

/// The address and the calldata that `--print-call` gave.
fn printed(call: &Value) -> (Address, Bytes) {
    serde_json::from_value(json!([call["to"], call["data"]])).unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn release_1s_realm_gets_aliases_and_those_it_admitted_before_vote_once_each() {
    let (devnet, folder) = (start_devnet(1, 60_000_000).await, tempfile::tempdir().unwrap());
    let realm = deploy_code(&devnet, &bytecode(&checkout(RELEASE_1)), POLICY).await;
    realm.settle(&realm.batch(0..4, 4)).await;
    let (file, written) = (folder.path().join("deployment.json"), json!(realm.deployment).to_string());
    std::fs::write(&file, &written).unwrap();
    std::fs::write(folder.path().join("other.key"), hex::encode(devnet::secret(3))).unwrap();
    let command = |words: &str| {
        run(&mut zkams_in(folder.path(), &format!("{words} --json --endpoint {}", devnet.endpoints[0])))
    };
    let zkams = |flags: &str| command(&format!("evm deploy --aliases {flags}"));
    let (ledger, enrolments) = (realm.ledger().await, realm.enrolments(0..4));
    let issuers = ledger.overview().await.unwrap().issuers;
    assert_eq!(ledger.aliases().unwrap().census().await, Err(Denial::NoAliases.into()));
    assert_eq!(ledger.enrol(&enrolments).await, Err(Denial::NoAliases.into()));

    zkams("").fails(2, "--deployment");
    zkams("--deployment deployment.json --key-file other.key").fails(3, "administrator");
    zkams(&format!("--deployment deployment.json --semaphore {}", realm.deployment.verifier))
        .fails(3, "no Semaphore");
    let added = zkams("--deployment deployment.json").json();
    assert_eq!(zkams("--deployment deployment.json").json(), added, "a second run changes nothing");
    assert_eq!(std::fs::read_to_string(file).unwrap(), written);

    // The ledger from before finds them, and does not take their address for an issuer's.
    let at = ledger.alias_contracts().await.unwrap();
    assert_eq!([&added["aliases"], &added["semaphore"]], [&json!(at.aliases), &json!(at.semaphore)]);
    assert_eq!(ledger.overview().await.unwrap().issuers, issuers);
    assert_eq!(ledger.enrol(&enrolments[..3]).await.unwrap().leaves, [Ok(0), Ok(1), Ok(2)]);

    let (first, stranger) = (tree(&ledger).await, devnet::key(3).unwrap().address());
    let (yes, no) = (prove(0, &first, "poll", "yes"), prove(1, &first, "poll", "no"));
    let (ballot, twin) =
        tokio::join!(realm.open_vote(at.aliases, "poll"), realm.open_vote(at.aliases, "poll"));
    // A member arrives between a proof and its use.
    assert_eq!(ledger.enrol(&enrolments[3..]).await.unwrap().leaves, [Ok(3)]);
    let votes = [vote(true, &yes), vote(false, &no)];
    tokio::join!(realm.send(ballot, &votes[0]), realm.send(ballot, &votes[1]));

    let (node, second) = (&realm.node, tree(&ledger).await);
    let raised = Alias((U256::from_be_bytes(yes.alias.0) + MODULUS).to_be_bytes());
    let unused = prove(2, &second, "poll", "yes");
    for (data, error) in [
        (vote(true, &yes), "AliasSpent"),
        (vote(false, &prove(0, &second, "poll", "no")), "AliasSpent"),
        (vote(true, &Proof { alias: raised, ..yes.clone() }), "InvalidAlias"),
        (vote(true, &prove(2, &second, "another poll", "yes")), "WrongScope"),
        (vote(false, &unused), "WrongMessage"),
        (vote(false, &Proof { message: Message::from_text("no"), ..unused.clone() }), "InvalidProof"),
        (vote(true, &Proof { root: Node::from(1), ..unused.clone() }), "UnknownRoot"),
    ] {
        refuses(node, stranger, ballot, &data, error).await;
    }
    let later = json!([{ "to": ballot, "data": format!("0x{}", hex::encode(vote(true, &yes))) }, "latest", {}, { "time": "0xffffffff" }]);
    let expired = node.provider.raw_request::<_, String>("eth_call".into(), later).await.unwrap_err();
    let expired = expired.as_error_resp().unwrap().as_revert_data().unwrap();
    assert_eq!(contracts::decode_denial(&expired), Some(Denial::ExpiredRoot));
    // What one application has spent, another has not.
    let block = realm.send(twin, &votes[0]).await.block_number.unwrap();
    for answer in [true, false] {
        assert_eq!(node.view(ballot, AliasVote::tallyCall { answer }, block).await, Ok(U256::from(1)));
    }

    // An application of Semaphore's own contract takes the same proofs.
    let group = U256::from(at.group);
    let stock = |proof: &Proof| verifyProofCall {
        group,
        proof: SemaphoreProof::abi_decode(&contracts::alias_proof(proof).abi_encode()).unwrap(),
    };
    for proof in [&yes, &unused] {
        assert_eq!(node.view(at.semaphore, stock(proof), block).await, Ok(true));
    }
    let add = addMemberCall { group, commitment: U256::from(1) }.abi_encode();
    refuses(node, realm.sender.address(), at.semaphore, &add, "Semaphore__CallerIsNotTheGroupAdmin").await;

    // A stranger expels only whom the owner has approved, and then older roots are void in both contracts.
    let (anchor, other) = (realm.anchor(2), realm.anchor(3));
    let expel = |anchor, flags| {
        command(&format!("realm expel {anchor} --deployment deployment.json --key-file other.key {flags}"))
    };
    let (to, approval) = printed(&expel(anchor, "--print-call").json());
    refuses(node, stranger, to, &approval, "NotOwner").await;
    realm.send(to, &approval).await;
    expel(other, "").fails(3, "administrator");
    expel(anchor, "").ok();
    assert_eq!(ledger.standings(&[anchor, other]).await, Ok(vec![Standing::Expelled, Standing::Enrolled(3)]));
    refuses(node, stranger, ballot, &vote(true, &unused), "VoidedRoot").await;
    let stock_refuses = async || {
        refuses(
            node,
            stranger,
            at.semaphore,
            &stock(&unused).abi_encode(),
            "Semaphore__MerkleTreeRootIsExpired",
        )
        .await
    };
    stock_refuses().await;
    realm.settle(&realm.batch(4..5, 1)).await;
    assert_eq!(ledger.enrol(&realm.enrolments([4])).await.unwrap().leaves, [Ok(4)]);
    let lifetime = node.view(at.semaphore, groupsCall { group }, node.height().await.unwrap()).await.unwrap();
    assert!(lifetime > U256::ZERO, "it keeps newer roots again");
    stock_refuses().await;

    let expel = |anchor| Contract::expelCall { anchor, siblings: vec![] }.abi_encode();
    let crowd = contracts::enrol_call([&enrolments[0]; 65], []).abi_encode();
    for (data, error) in [
        (expel(B256::ZERO), "UnknownAnchor"),
        (expel(anchor.0.into()), "Expelled"),
        (crowd, "TooManyEnrolments"),
    ] {
        refuses(node, realm.sender.address(), at.aliases, &data, error).await;
    }

    // Another realm shares that Semaphore contract. Any key deploys, and its owner makes the printed call.
    let other = Contracts::deploy(&devnet, POLICY).await;
    std::fs::write(folder.path().join("other.json"), json!(other.deployment).to_string()).unwrap();
    let flags =
        format!("--deployment other.json --key-file other.key --print-call --semaphore {}", at.semaphore);
    let ((to, adoption), theirs) = (printed(&zkams(&flags).json()), other.ledger().await);
    assert_eq!(theirs.census().await, Err(Denial::NoAliases.into()));
    other.send(to, &adoption).await;
    let shared = theirs.alias_contracts().await.unwrap();
    assert_eq!((shared.semaphore, shared.group), (at.semaphore, at.group + 1));
    assert_eq!(theirs.judge(&yes).await, Err(Denial::UnknownRoot.into()));
}

#[tokio::test(flavor = "multi_thread")]
async fn enrolments_get_in_past_a_ring_that_grows_a_cap_on_gas_and_pruned_logs() {
    let devnet = start_devnet(1, 60_000_000).await;
    let realm = Contracts::deploy(&devnet, POLICY).await;
    realm.add_aliases().await;
    realm.settle(&realm.batch(0..10, 10)).await;
    let (gateway, enrolments) = (Gateway::before(&devnet.endpoints[0]).await, realm.enrolments(0..13));
    let connect = async |confirmations| {
        gateway
            .ledger(&Deployment { confirmations, ..realm.deployment.clone() }, Some(devnet::key(0).unwrap()))
            .await
    };
    let sent = || gateway.take().iter().filter_map(raw_transaction).count();

    // What would be refused costs nothing.
    let forged = Enrolment { signature: enrolments[1].signature, ..enrolments[0].clone() };
    let ledger = connect(0).await;
    let refused = ledger.enrol(&[forged.clone(), enrolments[12].clone()]).await.unwrap();
    assert_eq!(refused.leaves, [Err(Denial::BadSignature), Err(Denial::UnknownAnchor)]);
    assert_eq!((refused.receipt, sent()), (Receipt::default(), 0));
    let crowd = ledger.enrol(&vec![forged.clone(); 65]).await.unwrap_err();
    assert!(crowd.to_string().contains("at most 64"), "{crowd}");

    // The open ring grows in the very block of the enrolments, whose nonce follows the settlement's.
    let (batch, owner) = (realm.batch(10..11, 1), realm.sender.address());
    devnet.call(0, "miner_stop", json!([])).await.unwrap();
    tokio::time::sleep(std::time::Duration::from_secs(2)).await;
    let nonce = realm.node.provider.get_transaction_count(owner).await.unwrap();
    let pooled = async |count: u64| {
        eventually("it is in the pool", async || {
            (realm.node.provider.get_transaction_count(owner).pending().await.unwrap() == nonce + count)
                .then_some(())
        })
        .await
    };
    let enrol = async {
        pooled(1).await;
        ledger.enrol(&[enrolments[8].clone(), forged, enrolments[0].clone()]).await.unwrap()
    };
    let resume = async {
        pooled(2).await;
        devnet.call(0, "miner_start", json!([])).await.unwrap();
    };
    let (_, enrolled, ()) = tokio::join!(realm.settle(&batch), enrol, resume);
    assert_eq!((enrolled.leaves, sent()), (vec![Ok(1), Err(Denial::BadSignature), Ok(0)], 2));

    // It has grown in a block that is not final yet, and the first transaction already allows for that.
    let (patient, batch) = (connect(3).await, realm.batch(11..12, 1));
    realm.settle(&batch).await;
    assert_eq!((patient.enrol(&enrolments[9..10]).await.unwrap().leaves, sent()), (vec![Ok(2)], 1));

    // An endpoint with no logs gives the whole group, and a ring that nobody has holds up only its members.
    gateway.set(|request| pruned(request, u64::MAX, false));
    let ledger = connect(0).await;
    assert_eq!(tree(&ledger).await.leaves(), [0, 8, 9].map(|number| enrolments[number].commitment));
    ledger.offer_ring(0, &(0..8).map(|number| seed(number).public()).collect::<Vec<_>>());
    let held_up = ledger.enrol(&[enrolments[10].clone(), enrolments[1].clone()]).await;
    assert!(
        matches!(&held_up, Err(AliasError::Ledger(LedgerError::Unavailable(text))) if text.contains("pruned"))
    );
    assert_eq!(ledger.standings(&[enrolments[1].anchor]).await, Ok(vec![Standing::Enrolled(3)]));

    // Under a cap on gas, a batch and a read are split, and a true proof is not called false.
    let cap = |gas: u64| {
        gateway.set(move |request| {
            let mut capped = request.clone();
            if request["method"] == "eth_call" || request["method"] == "eth_estimateGas" {
                capped["params"][0]["gas"] = format!("{gas:#x}").into();
            }
            Answer::Instead(capped)
        });
    };
    cap(1_000_000);
    sent();
    assert_eq!(ledger.enrol(&enrolments[2..8]).await.unwrap().leaves, (4..10).map(Ok).collect::<Vec<_>>());
    assert!(sent() > 1);
    let whole = tree(&ledger).await;
    assert_eq!(whole.root(), ledger.census().await.unwrap().root);
    cap(50_000);
    assert_eq!(tree(&ledger).await, whole);
    cap(200_000);
    let proof = prove(0, &whole, "poll", "yes");
    assert!(matches!(ledger.judge(&proof).await, Err(AliasError::Ledger(_))));

    // Geth runs each view on a state in which the newest batch of leaves ends one short of the limit.
    // The batches are the array in slot 5, and each has its end above its address.
    let (address, batches) = (ledger.alias_contracts().await.unwrap().aliases, U256::from(5));
    let stored = async |slot| realm.node.provider.get_storage_at(address, slot).await.unwrap();
    let newest =
        U256::from_be_bytes(keccak256(B256::from(batches)).0) + stored(batches).await - U256::from(1);
    let batch = stored(newest).await;
    assert_eq!(batch >> 160, U256::from(10));
    let nearly_full: U256 = batch + (U256::from(u32::MAX - 2 - 10) << 160);
    let changed = json!({ B256::from(newest).to_string(): B256::from(nearly_full) });
    gateway.set(move |request| {
        let mut request = request.clone();
        if request["method"] == "eth_call" {
            let state = json!({ address.to_string(): { "stateDiff": changed } });
            request["params"].as_array_mut().unwrap().push(state);
        }
        Answer::Instead(request)
    });
    assert_eq!(ledger.enrol(&enrolments[10..12]).await.unwrap().leaves, [Ok(10), Err(Denial::GroupFull)]);
}
