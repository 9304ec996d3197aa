// Stock @polkadot/api as one of three signatories, by the steps of docs/shared-control.md.
import { readFileSync } from "node:fs";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";
import { encodeMultiAddress, sortAddresses } from "@polkadot/util-crypto";

const { endpoint, signatories, issuer } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const api = await ApiPromise.create({ provider: new WsProvider(endpoint), throwOnUnknown: true });
const signer = new Keyring({ type: "sr25519" }).addFromUri("//Charlie");
const account = encodeMultiAddress(signatories, 2);
const others = sortAddresses(signatories.filter((address) => address !== signer.address));

async function approve(change) {
  const call = api.tx.sudo.sudo(change);
  const waiting = await api.query.multisig.multisigs(account, call.method.hash);
  const { weight } = await call.paymentInfo(account);
  const approval = api.tx.multisig.asMulti(2, others, waiting.isSome ? waiting.unwrap().when : null, call, weight);
  await new Promise((resolve, reject) => {
    approval.signAndSend(signer, ({ status, dispatchError }) => {
      if (dispatchError) reject(new Error(dispatchError.toString()));
      if (status.isFinalized) resolve();
    }).catch(reject);
  });
}

await approve(api.tx.issuerLimits.setLimit(issuer, 7));
await approve(api.tx.validators.removeValidator(signatories[0]));
console.log(JSON.stringify({ account }));
await api.disconnect();
