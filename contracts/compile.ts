// Compiles the contracts into the artifacts that ship with the EVM bridge.
// With --check it writes nothing, and fails if an artifact does not match the source.

import { readFileSync, writeFileSync } from "node:fs";
import solc from "solc";

interface Output {
  errors?: { formattedMessage: string }[];
  contracts: Record<string, Record<string, { abi: unknown; evm: { bytecode: { object: string } } }>>;
}

// Each contract's source and artifact, from the root of the checkout.
const contracts: Record<string, [source: string, artifact: string]> = {
  Verifier: ["contracts/src/Verifier.sol", "evm-bridge/artifacts/Verifier.json"],
  SoulRegistry: ["contracts/src/SoulRegistry.sol", "evm-bridge/artifacts/SoulRegistry.json"],
  OnePersonOneVote: ["contracts/example/OnePersonOneVote.sol", "evm-bridge/artifacts/OnePersonOneVote.json"],
  Council: ["tests/e2e/evm/Council.sol", "tests/e2e/evm/Council.json"],
  Baseline: ["benches/paper/Baseline.sol", "benches/paper/Baseline.json"],
};
const root = new URL("..", import.meta.url);

function read(path: string): string {
  return readFileSync(new URL(path, root), "utf8");
}

const input: string = JSON.stringify({
  language: "Solidity",
  sources: Object.fromEntries(Object.values(contracts).map(([path]) => [path, { content: read(path) }])),
  settings: {
    // Clique ends at London, which has no PUSH0.
    evmVersion: "london",
    viaIR: true,
    optimizer: { enabled: true, runs: 100_000 },
    // Without the source's hash, a changed comment changes no bytecode.
    metadata: { bytecodeHash: "none" },
    outputSelection: { "*": { "*": ["abi", "evm.bytecode.object"] } },
  },
});
const output = JSON.parse(solc.compile(input, { import: (path: string) => ({ contents: read(path) }) })) as Output;
if (output.errors?.length) {
  console.error(output.errors.map((error) => error.formattedMessage).join("\n"));
  process.exit(1);
}

for (const [name, [path, artifact]] of Object.entries(contracts)) {
  const { abi, evm } = output.contracts[path][name];
  const text = `${JSON.stringify({ abi, bytecode: `0x${evm.bytecode.object}` }, null, 1)}\n`;
  if (!process.argv.includes("--check")) {
    writeFileSync(new URL(artifact, root), text);
  } else if (read(artifact) !== text) {
    console.error(`The artifact of ${name} does not match its source. Run: make contracts`);
    process.exitCode = 1;
  }
}
