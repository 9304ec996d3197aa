//! An exported key, in the wallets that import it.

use crate::support::javascript;
use serde_json::{Value, json};
use std::process::Command;
use zkams_evm::devnet;

#[test]
fn geth_and_ethers_open_an_export_of_standard_cost_with_a_passphrase_that_is_not_ascii() {
    let (key, folder, typed) = (devnet::key(5).unwrap(), tempfile::tempdir().unwrap(), "café 密码");
    // As a file may hold it, with the accent apart from its letter.
    let keystore: Value = serde_json::from_str(&key.to_keystore("cafe\u{301} 密码").unwrap()).unwrap();
    assert_eq!(keystore["crypto"]["kdfparams"]["n"], 1 << 18);
    let input = json!({ "keystore": keystore, "raw": format!("0x{}", hex::encode(devnet::secret(5))), "passphrase": typed });
    let address = key.address().to_string();
    assert_eq!(javascript("keystore.mjs", &input), json!([address, address]));

    // Geth must open the file to give it a new passphrase.
    let (file, answers) = (folder.path().join("keystore/soul.json"), folder.path().join("answers"));
    std::fs::create_dir(folder.path().join("keystore")).unwrap();
    std::fs::write(&file, keystore.to_string()).unwrap();
    std::fs::write(&answers, format!("{typed}\nnew\nnew\n")).unwrap();
    let mut geth = Command::new("geth");
    geth.args(["account", "update", "--lightkdf", "--datadir"]).arg(folder.path()).arg(&address);
    let output = geth.stdin(std::fs::File::open(answers).unwrap()).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let updated: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
    assert!(updated["address"] == keystore["address"] && updated["crypto"] != keystore["crypto"]);

    assert!(key.to_keystore("m²").unwrap_err().to_string().contains("would not agree"));
}
