//! Gas, from receipts on Geth.

use crate::contracts::Contracts;
use crate::table::Table;
use crate::{row, sizes};
use zkams_evm::devnet::{Devnet, Options};

pub async fn start_devnet() -> Devnet {
    Devnet::start(&Options { geth: "geth".into(), signers: 1, period: 1, gas_limit: 60_000_000, port: 0 })
        .await
        .unwrap()
}

pub fn tables() -> Vec<Table> {
    const PAPER: [u64; 9] =
        [98_211, 162_490, 291_520, 550_788, 1_067_472, 2_099_674, 4_171_840, 8_348_846, 16_666_245];
    let (mut settlement, mut provisioning) = (Vec::new(), Vec::new());
    tokio::runtime::Runtime::new().unwrap().block_on(async {
        let devnet = start_devnet().await;
        for (&size, paper) in sizes(&[1, 2, 4, 8, 16, 32, 64, 128, 256], 5).iter().zip(PAPER) {
            let contracts = Contracts::deploy(&devnet, Default::default()).await;
            let batch = contracts.batch(0..size, 16);
            let (verify, settle) = (contracts.verify(&batch).await, contracts.settle(&batch).await);
            settlement.push(row![size, verify, settle, settle / size as u64, 934_000]);

            let contracts = Contracts::deploy(
                &devnet,
                zkams_types::RingPolicy { size: size as u32, minimum: 1, ..Default::default() },
            )
            .await;
            contracts.settle(&contracts.batch(0..size, 128)).await;
            provisioning.push(row![size, contracts.provision(0, 0..size).await, paper]);
        }
    });
    vec![
        Table {
            name: "settlement-gas",
            columns: &[
                "Members",
                "Verifying alone",
                "Settling, whole transaction",
                "For each member",
                "The paper's settlement",
            ],
            rows: settlement,
            chart: Some(("Gas", &[1, 2, 4])),
        },
        Table {
            name: "provisioning-gas",
            columns: &["Ring size", "Provisioning, whole transaction", "The paper's signature alone"],
            rows: provisioning,
            chart: Some(("Gas", &[1, 2])),
        },
    ]
}
