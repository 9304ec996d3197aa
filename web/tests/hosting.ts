// What the page refuses, from a worker and from a static host that sends no headers of its own.

import assert from "node:assert/strict";
import type { Browser } from "playwright-core";
import type { Stack } from "../demo/stack.ts";
import { DESKTOP, PHONE } from "./browser.ts";
import { listen } from "./issuing.ts";
import { Person } from "./person.ts";

/** Serves a page that frames the address in its query, and else the wallet's files with only their types. */
function startBareHost(stack: Stack) {
  return listen(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? "", stack.wallet);
    const framed = searchParams.get("frame");
    if (framed) return response.writeHead(200, { "content-type": "text/html" }).end(`<iframe src="${encodeURI(framed)}"></iframe>`);
    const file = await fetch(new URL(pathname, stack.wallet));
    response.writeHead(file.status, { "content-type": file.headers.get("content-type") ?? "" }).end(Buffer.from(await file.arrayBuffer()));
  });
}

export async function checkHosting(browser: Browser, stack: Stack): Promise<void> {
  const [person, host] = await Promise.all([Person.arrive(browser), startBareHost(stack)]);
  const copy = `${host.url}wallet/`;
  try {
    for (const wallet of [stack.wallet, copy]) {
      const page = await person.open(wallet);
      await person.press(page, "Create a wallet");
      await person.see(page, "Write down your recovery words");
      const refused = await page.evaluate(`new Promise((done) => {
        addEventListener("securitypolicyviolation", (event) => done(event.effectiveDirective));
        window.ran = () => done("it ran");
        document.body.append(Object.assign(document.createElement("script"), { text: "ran()" }));
      })`);
      assert.equal(refused, "script-src-elem");
    }

    // The first screen does not need the Wasm module, and a module that failed to arrive is asked for again.
    await person.context.route("**/*.wasm", (route) => route.abort());
    const early = await person.open(stack.wallet);
    await person.press(early, "Create a wallet");
    await person.read(early, "cannot be reached");
    await person.context.unrouteAll();
    await person.press(early, "Create a wallet");
    await person.see(early, "Write down your recovery words");

    const framing = await person.open(`${host.url}?frame=${stack.wallet}`);
    assert.match(framing.frames()[1].url(), /^chrome-error:/);
    await framing.goto(`${host.url}?frame=${copy}`);
    await person.find(framing.frameLocator("iframe").getByRole("heading", { name: "Open this wallet in its own window" }));
    assert.deepEqual(framing.workers(), []);

    // This page answers the wallet's probe as a browser with no SIMD does.
    await early.addInitScript("WebAssembly.validate = () => false");
    await early.reload();
    await person.read(early, "This browser cannot run the wallet");
    assert.match((await early.getByRole("alert").textContent()) ?? "", /SIMD.*Safari 16\.4/);
  } finally {
    host.stop();
    await person.context.close();
  }

  for (const device of [PHONE, DESKTOP]) {
    const operator = await Person.arrive(browser, { device: { ...device, colorScheme: device === PHONE ? "dark" : "light" }, audit: true });
    const page = await operator.open(new URL("../realm/", stack.wallet).href);
    await operator.read(page, /members/i);
    await operator.inspect(page);
    await page.goto(stack.wallet);
    await operator.see(page, /^Join /);
    await operator.leave();
  }
}
