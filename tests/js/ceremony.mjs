// A second checker of a state's contributions and lists, from docs/ceremony.md and on other libraries.
// It prints the hashes, and the three secrets in G2 after the beacon.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { concat, getBytes, hexlify, keccak256, toBeHex, toBigInt, toUtf8Bytes, zeroPadBytes } from "ethers";
import { curves } from "snarkjs";

const { file, sizes, domain, beacon } = JSON.parse(readFileSync(process.argv[2], "utf8"));
const curve = await curves.getCurveFromName("bn128", { singleThread: true });
const { G1, G2, r } = curve;
const bytes = readFileSync(file);
let at = 0;
const take = (length) => bytes.subarray(at, (at += length));
const many = (count, read) => Array.from({ length: count }, read);
const words = (point) => many(point.length / 32, (_, i) => toBigInt(point.subarray(32 * i, 32 * i + 32)));
const g1 = (point) => G1.fromObject([...words(point), 1n]);
const g2 = (point, [x1, x0, y1, y0] = words(point)) => G2.fromObject([[x0, x1], [y0, y1], [1n, 0n]]);
const hash = (tag, ...parts) => keccak256(concat([zeroPadBytes(toUtf8Bytes(`zkams/ceremony/${tag}`), 32), ...parts]));
const cut = (digest) => toBigInt(getBytes(digest).subarray(1));
const sameRatio = (a, b, secret) => curve.pairingEq(a, secret, G1.neg(b), G2.g);

assert.equal(keccak256(bytes.subarray(0, -32)), hexlify(bytes.subarray(-32)));
assert.equal(take(8).toString(), "ZKAMSCS\x01");
const columns = sizes.reduce((sum, size) => sum + size);
take(32 + 64 + 64 + 128 + 64 * sizes[0] + (64 + 128) * columns);
const lists = () => [...sizes.slice(1), domain - 1].map((count) => many(count, () => g1(take(64))));
const first = lists();
const hashes = [hash("start", bytes.subarray(0, at))];
const [secrets, last, points] = [many(3, () => g2(take(128))), lists(), many(3, () => G1.g)];

for (let left = take(2).readUInt16BE(); left > 0; left--) {
  const [start, previous, name] = [at, take(32), take(1 + bytes[at])];
  const moves = many(3, () => [take(64), take(64), toBigInt(take(32))]);
  assert.equal(hexlify(previous), hashes.at(-1));
  moves.forEach(([point, commitment, response], k) => {
    const c = cut(hash("proof", previous, name, ...moves.map((move) => move[0]), toBeHex(k, 1), commitment));
    assert(G1.eq(G1.timesScalar(points[k], response), G1.add(g1(commitment), G1.timesScalar(g1(point), c))));
    points[k] = g1(point);
  });
  hashes.push(hash("contribution", bytes.subarray(start, at)));
}
assert.equal(at, bytes.length - 32);
for (const k of [0, 1, 2]) assert(await sameRatio(G1.g, points[k], secrets[k]));
for (const [list, k] of [0, 1, 2, 2].entries()) {
  for (const [i, point] of last[list].entries()) assert(await sameRatio(point, first[list][i], secrets[k]));
}

const finished = secrets.map((secret, k) => {
  const factor = cut(hash("beacon", hashes.at(-1), toBeHex(k, 1), `0x${beacon}`)) % r;
  const [[x0, x1], [y0, y1]] = G2.toObject(G2.toAffine(G2.timesScalar(secret, factor)));
  return concat([x1, x0, y1, y0].map((word) => toBeHex(word, 32))).slice(2);
});
console.log(JSON.stringify({ hashes: hashes.map((digest) => digest.slice(2, 34)), finished }));
