// An application that has only the ABI.
import { readFileSync } from "node:fs";
import { Contract, JsonRpcProvider, Wallet } from "ethers";

const input = JSON.parse(readFileSync(process.argv[2], "utf8"));
const provider = new JsonRpcProvider(input.deployment.endpoint, undefined, { pollingInterval: 200, cacheTimeout: -1 });
const relay = new Wallet(input.relayKey, provider);
const contract = (name, address) => new Contract(address, JSON.parse(readFileSync(`${input.artifacts}/${name}.json`, "utf8")).abi, relay);
const verifier = contract("Verifier", input.deployment.verifier);
const registry = contract("SoulRegistry", input.deployment.registry);
const events = async (from, name) => (await from.queryFilter(name, input.deployment.block)).map((event) => event.args);
const refusal = (call) => call.then(() => "accepted", (error) => error.revert.name);

const realm = await registry.REALM();
const account = new Wallet(input.accountKey);
const consent = await account.signTypedData(
  { name: "ZK-AMS", version: "1", salt: realm },
  { Consent: [{ name: "realm", type: "bytes32" }, { name: "keyImage", type: "bytes32" }, { name: "counter", type: "uint32" }] },
  { realm, keyImage: input.keyImage, counter: 0 },
);
const keys = (await events(registry, registry.filters.KeysAdded(0))).flatMap((added) => [...added.getValue("keys")]);
const claim = (signed) => [0, keys, input.keyImage, account.address, input.signature, signed];

// The first member's anchor starts after the header and the proof.
const lastDigit = 2 + 2 * (4 + 256 + 32) - 1;
const otherAnchor = input.batch.slice(0, lastDigit) + (input.batch[lastDigit] === "0" ? "1" : "0") + input.batch.slice(lastDigit + 1);
const errors = [];
for (const batch of [input.batch, "0x01", otherAnchor]) errors.push(await refusal(verifier.settle.staticCall(batch)));
errors.push(await refusal(registry.provision.staticCall(...claim("0x"))));
await (await registry.provision(...claim(consent))).wait();
errors.push(await refusal(registry.provision.staticCall(...claim(consent))));

console.log(JSON.stringify({
  issuers: (await events(verifier, "IssuerAdded")).map((event) => event.issuer),
  admitted: (await events(verifier, "Admitted")).flatMap((event) => [...event.anchors]),
  skipped: (await events(verifier, "Skipped")).map((event) => [event.anchor, Number(event.reason)]),
  sealed: (await events(registry, "RingSealed")).map((event) => [Number(event.ring), Number(event.size)]),
  provisioned: (await events(registry, "Provisioned")).map((event) => [event.keyImage, event.account]),
  errors,
}));
provider.destroy();
