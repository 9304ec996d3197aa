// Runs web/core/checks/arithmetic.rs, which compares the SIMD code of the browser's module with arkworks.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

const target = process.env.CARGO_TARGET_DIR ?? assert.fail("CARGO_TARGET_DIR is not set: run `make test-web`");
const checks = new WebAssembly.Module(readFileSync(join(target, "wasm32-unknown-unknown/release/examples/arithmetic.wasm")));

// Its dependencies import JavaScript's randomness, which no check uses.
const imports: WebAssembly.Imports = {};
for (const { module, name } of WebAssembly.Module.imports(checks)) (imports[module] ??= {})[name] = () => assert.fail(`${name} was called`);

for (const [name, least] of Object.entries({ additions_in_g1: 7000, additions_in_g2: 7000, sums_in_both_groups: 10 })) {
  test(`in Wasm, ${name.replaceAll("_", " ")} agree with arkworks`, () => {
    const check = new WebAssembly.Instance(checks, imports).exports[name] as () => number;
    assert.ok(check() >= least);
  });
}
