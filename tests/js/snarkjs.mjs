// Has stock snarkjs make small .ptau files in a folder, and prints each one's BLAKE2b hash.
import { createHash } from "node:crypto";
import { readFileSync, readdirSync } from "node:fs";
import { curves, powersOfTau } from "snarkjs";

const { folder, power } = JSON.parse(readFileSync(process.argv[2], "utf8"));
process.chdir(folder);
const [bn254, bls] = [await curves.getCurveFromName("bn128"), await curves.getCurveFromName("bls12381")];
await powersOfTau.newAccumulator(bls, 1, "bls.ptau");
await powersOfTau.newAccumulator(bn254, power, "untouched.ptau");
await powersOfTau.contribute("untouched.ptau", "contributed.ptau", "Ana", "some typing");
await powersOfTau.beacon("contributed.ptau", "plain.ptau", "The end", "0123456789abcdef", 10);
await powersOfTau.preparePhase2("plain.ptau", "prepared.ptau");
await powersOfTau.truncate("prepared.ptau", "cut");
await powersOfTau.preparePhase2("ours.ptau", "ours-prepared.ptau");
await Promise.all([bn254.terminate(), bls.terminate()]);

const hash = (name) => [name, createHash("blake2b512").update(readFileSync(name)).digest("hex")];
console.log(JSON.stringify(Object.fromEntries(readdirSync(".").map(hash))));
