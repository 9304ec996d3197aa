// Imports an exported key as a wallet would, and prints its address.
import { readFileSync } from "node:fs";
import { Keyring } from "@polkadot/api";
import { cryptoWaitReady, signatureVerify } from "@polkadot/util-crypto";
import { Wallet } from "ethers";

const { keystore, raw, passphrase } = JSON.parse(readFileSync(process.argv[2], "utf8"));
if (keystore.encoded) {
  await cryptoWaitReady();
  const keyring = new Keyring({ type: "sr25519" });
  const pair = keyring.addFromJson(keystore);
  pair.unlock(passphrase);
  const signs = signatureVerify("hello", pair.sign("hello"), pair.address).isValid;
  console.log(JSON.stringify([signs && pair.address, keyring.addFromUri(raw).address]));
} else {
  console.log(JSON.stringify([(await Wallet.fromEncryptedJson(JSON.stringify(keystore), passphrase)).address, new Wallet(raw).address]));
}
