// Compiles the contracts into the artifacts that ship with the EVM bridge.
// With --check it writes nothing, and fails if an artifact does not match the source.

import { readFileSync, writeFileSync } from "node:fs";
import solc from "solc";

interface Output {
  errors?: { formattedMessage: string }[];
  contracts: Record<string, Record<string, { abi: unknown; evm: { bytecode: { object: string } } }>>;
}

const shipped: Record<string, string> = {
  Verifier: "src/Verifier.sol",
  SoulRegistry: "src/SoulRegistry.sol",
  OnePersonOneVote: "example/OnePersonOneVote.sol",
};

function read(path: string): string {
  return readFileSync(new URL(path, import.meta.url), "utf8");
}

const input: string = JSON.stringify({
  language: "Solidity",
  sources: Object.fromEntries(Object.values(shipped).map((path: string) => [path, { content: read(path) }])),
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

for (const [name, path] of Object.entries(shipped)) {
  const { abi, evm } = output.contracts[path][name];
  const artifact = `../evm-bridge/artifacts/${name}.json`;
  const text = `${JSON.stringify({ abi, bytecode: `0x${evm.bytecode.object}` }, null, 1)}\n`;
  if (!process.argv.includes("--check")) {
    writeFileSync(new URL(artifact, import.meta.url), text);
  } else if (read(artifact) !== text) {
    console.error(`The artifact of ${name} does not match its source. Run: make contracts`);
    process.exitCode = 1;
  }
}
