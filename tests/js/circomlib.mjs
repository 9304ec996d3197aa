// Hashes, signs and verifies with circomlibjs.
import { readFileSync } from "node:fs";
import { buildEddsa } from "circomlibjs";

const input = JSON.parse(readFileSync(process.argv[2], "utf8"));
const eddsa = await buildEddsa();
const { F } = eddsa;
const hex = (number) => `0x${number.toString(16).padStart(64, "0")}`;
const field = (text) => F.e(BigInt(text));
const point = ([x, y]) => ({ x: hex(F.toObject(x)), y: hex(F.toObject(y)) });
const verify = (message, { R8, S }, key) => eddsa.verifyPoseidon(field(message), { R8: [field(R8.x), field(R8.y)], S: BigInt(S) }, [field(key.x), field(key.y)]);

console.log(JSON.stringify({
  hashes: input.values.map((_, last) => hex(F.toObject(eddsa.poseidon(input.values.slice(0, last + 1).map(BigInt))))),
  cases: input.cases.map(({ secret, message, key, signature }) => {
    const bytes = Buffer.from(secret.slice(2), "hex");
    const { R8, S } = eddsa.signPoseidon(bytes, field(message));
    return {
      key: point(eddsa.prv2pub(bytes)),
      signature: { R8: point(R8), S: hex(S) },
      accepts: verify(message, signature, key),
      acceptsAnother: verify(hex(BigInt(message) ^ 1n), signature, key),
    };
  }),
}));
process.exit(0);
