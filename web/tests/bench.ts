// Measures a newcomer's way from a poll to a counted vote, on each chain, and writes the table in docs/web.md.

import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { get } from "node:http";
import { availableParallelism, cpus } from "node:os";
import { join } from "node:path";
import type { Browser, Request } from "playwright-core";
import { CHECKOUT } from "../demo/programs.ts";
import { type Stack, startStack } from "../demo/stack.ts";
import { launch } from "./browser.ts";
import { Person } from "./person.ts";

const RUNS = 3;
const SAMPLE_MS = 25;
const COMMAND = "make bench";
const COLUMNS = ["", "Target", "Appchain", "Geth"];

const MEASURES = {
  firstScreen: ["Sent before the first screen, kB", 1000],
  module: ["The Wasm module, which the second screen waits for, kB", ""],
  parameters: ["Parameters fetched for a ticket, kB", ""],
  ticket: ["A ticket, with checking those parameters, s", 0.8],
  proof: ["An alias proof, s", 2.5],
  memory: ["Peak memory of the wallet's process, MiB", 200],
  story: ["From opening the poll to a counted vote, s", 30],
} as const;

type Figures = Record<keyof typeof MEASURES, number>;

/** How many bytes a server sends for a file, to a client that takes gzip. */
async function sentBytes(address: string): Promise<number> {
  const [response] = await once(get(address, { headers: { "accept-encoding": "gzip" } }), "response");
  return Buffer.concat(await response.toArray()).length;
}

/** Follows the browser's page processes, each with its workers. The function that it gives stops, and gives the peak in MiB. */
async function watchMemory(browser: Browser): Promise<() => Promise<number>> {
  const devtools = await browser.newBrowserCDPSession();
  let [peak, watching] = [0, true];
  const resident = (id: number): number => {
    try {
      return Number(/^RssAnon:\s*(\d+)/m.exec(readFileSync(`/proc/${id}/status`, "utf8"))?.[1] ?? 0) / 1024;
    } catch {
      return 0; // It has ended.
    }
  };
  const watched = (async () => {
    while (watching) {
      const { processInfo } = await devtools.send("SystemInfo.getProcessInfo");
      peak = Math.max(peak, ...processInfo.filter(({ type }) => type === "renderer").map(({ id }) => resident(id)));
      await new Promise((wake) => setTimeout(wake, SAMPLE_MS));
    }
  })();
  return async () => {
    watching = false;
    await watched;
    assert.ok(peak > 0, "no process's memory could be read from /proc");
    return peak;
  };
}

async function measure(stack: Stack, poll: string, student: string): Promise<Figures> {
  const browser = await launch();
  try {
    const person = await Person.arrive(browser);
    const requests: Request[] = [];
    person.context.on("request", (request) => requests.push(request));
    const peakMemory = await watchMemory(browser);

    const began = Date.now();
    const page = await person.open(poll);
    const wallet = await person.pressForWindow(page, "Yes");
    await person.createWallet(wallet);
    const files = new Set(requests.map((request) => request.url()).filter((address) => address.startsWith(stack.wallet)));
    await person.signIn(wallet, student);
    await person.join(wallet);
    await wallet.evaluate("addEventListener('click', () => console.log('pressed', Date.now()), true)");
    const [pressed] = await Promise.all([wallet.waitForEvent("console"), person.press(wallet, "Agree")]);
    await person.read(page, "Your vote is counted.");
    const story = (Date.now() - began) / 1000;

    const find = (wanted: (request: Request) => unknown): Request => requests.find(wanted) ?? assert.fail(`no request is ${wanted}`);
    const parameters = find((request) => request.url().endsWith(".parameters"));
    const ticket = find((request) => request.postData()?.includes("pbs_submitTicket"));
    const vote = find((request) => request.url().endsWith("/votes"));
    const module = find((request) => request.url().endsWith(".wasm")).url();
    files.delete(module);
    return {
      firstScreen: (await Promise.all([...files].map(sentBytes))).reduce((sum, bytes) => sum + bytes) / 1000,
      module: (await sentBytes(module)) / 1000,
      parameters: (await sentBytes(parameters.url())) / 1000,
      ticket: (ticket.timing().startTime - parameters.timing().startTime - parameters.timing().responseEnd) / 1000,
      proof: (vote.timing().startTime - Number(pressed.text().split(" ")[1])) / 1000,
      memory: await peakMemory(),
      story,
    };
  } finally {
    await browser.close();
  }
}

async function measureChain(evm: boolean): Promise<Figures[]> {
  const stack = await startStack({ evm });
  try {
    const body = JSON.stringify({ question: "Is it quick?", options: ["Yes", "No"] });
    const { id } = await (await fetch(`${stack.poll}api/polls`, { method: "POST", headers: { "content-type": "application/json" }, body })).json();
    const runs: Figures[] = [];
    for (let run = 0; run < RUNS; run++) runs.push(await measure(stack, `${stack.poll}polls/${id}`, `${run}`));
    return runs;
  } finally {
    await stack.stop();
  }
}

function publish(rows: (string | number)[][]): void {
  const hardware = `${availableParallelism()} cores of ${cpus()[0].model}`;
  const line = (cells: (string | number)[]): string => `| ${cells.map((cell) => cell.toLocaleString("en")).join(" | ")} |\n`;
  const table = `${[COLUMNS, COLUMNS.map(() => "---"), ...rows].map(line).join("")}\nFrom \`${COMMAND}\`, on ${hardware}.\n`;
  console.log(table);
  const [page, place] = [join(CHECKOUT, "docs/web.md"), /(?<=<!-- web -->\n).*(?=<!-- \/web -->)/s];
  const text = readFileSync(page, "utf8");
  assert.match(text, place, "docs/web.md has no place for the table");
  writeFileSync(page, text.replace(place, () => table));
  writeFileSync(join(CHECKOUT, "docs/figures/web.json"), `${JSON.stringify({ version: 1, command: COMMAND, hardware, columns: COLUMNS, rows })}\n`);
}

const chains = [await measureChain(false), await measureChain(true)];
publish(
  Object.entries(MEASURES).map(([name, words]) => {
    const medians = chains.map((runs) => runs.map((run) => run[name as keyof Figures]).sort((a, b) => a - b)[RUNS >> 1]);
    return [...words, ...medians.map((median) => (median < 100 ? Number(median.toPrecision(3)) : Math.round(median)))];
  }),
);
