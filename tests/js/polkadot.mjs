// Stock @polkadot/api, with no custom types, against a live node.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { ApiPromise, Keyring, WsProvider } from "@polkadot/api";

const input = JSON.parse(readFileSync(process.argv[2], "utf8"));
const api = await ApiPromise.create({ provider: new WsProvider(input.endpoint), throwOnUnknown: true });
const ours = ["admission", "soulRegistry"];
const keyring = new Keyring({ type: "sr25519" });
const alice = keyring.addFromUri("//Alice");
const soul = keyring.addFromJson(input.keystore);
soul.unlock(input.passphrase);

// Gives the name of the call's error, or null.
const send = (call, signer) => new Promise((resolve, reject) => {
  call.signAndSend(signer, ({ status, dispatchError }) => {
    if (status.isFinalized) resolve(dispatchError ? api.registry.findMetaError(dispatchError.asModule).name : null);
  }).catch(reject);
});
const fresh = keyring.addFromUri("//Fresh").address;
const [settled, transferred] = await Promise.all([
  send(api.tx.admission.settle(input.batch), alice),
  send(api.tx.balances.transferKeepAlive(fresh, 10n ** 11n), soul),
]);
const replayed = await send(api.tx.admission.settle(input.batch), alice);

const counts = {};
const count = (name) => (counts[name] = (counts[name] ?? 0) + 1);
const head = (await api.rpc.chain.getHeader(await api.rpc.chain.getFinalizedHead())).number.toNumber();
for (let number = 1; number <= head; number++) {
  const hash = await api.rpc.chain.getBlockHash(number);
  const { block } = await api.rpc.chain.getBlock(hash);
  assert(block.toHuman());
  block.extrinsics.filter(({ method }) => ours.includes(method.section)).forEach(({ method }) => count(method.method));
  const records = await (await api.at(hash)).query.system.events();
  records.filter(({ event }) => ours.includes(event.section)).forEach(({ event }) => count(event.toHuman().method));
}

const storage = {};
for (const pallet of ours) {
  for (const [name, item] of Object.entries(api.query[pallet])) {
    const values = item.creator.meta.type.isMap ? (await item.entries()).map(([key, value]) => [key.toHuman(), value.toHuman()]) : [(await item()).toHuman()];
    storage[`${pallet}.${name}`] = values.length;
  }
  for (const item of [...Object.values(api.errors[pallet]), ...Object.values(api.events[pallet])]) {
    assert(item.meta.docs.join("").length > 0, `${item.meta.name} has no documentation`);
  }
}

const { admissionApi, soulRegistryApi } = api.call;
const keyImage = (await soulRegistryApi.soulOf(soul.address)).unwrap();
const record = (await soulRegistryApi.soul(keyImage)).unwrap();
const calls = {
  realm: (await admissionApi.realmInfo()).unwrap().realm.toHex(),
  suite: (await admissionApi.realmInfo()).unwrap().suite.type,
  screen: (await admissionApi.screen([input.statement])).toJSON(),
  placed: (await admissionApi.placements([input.statement.anchor]))[0].isSome,
  issuers: (await admissionApi.issuers()).length,
  account: record.account.toString(),
  sealed: (await soulRegistryApi.ring(record.ring)).unwrap().sealed.isTrue,
  openRing: (await soulRegistryApi.openRing()).id.toNumber(),
  souls: (await soulRegistryApi.souls(null)).length,
};
const received = (await api.query.system.account(fresh)).data.free.toString();
console.log(JSON.stringify({ verdicts: [settled, transferred, replayed], received, counts, storage, calls }));
await api.disconnect();
