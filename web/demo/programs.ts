// Runs the `zkams` command: to its end, or as a server.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, connect, createServer } from "node:net";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

export const CHECKOUT = resolve(import.meta.dirname, "../..");
const BINARIES = resolve(process.env.ZKAMS_BIN ?? join(CHECKOUT, "bin"));
/** How long a program has to clear its things away. */
const STOP_MS = 30_000;

/** The variables that say where things are on this machine. The others would point at someone's real wallet or records. */
const KEPT = /^(?!ZKAMS_)|^ZKAMS_(CACHE|LOG|GETH|NODE|ARTIFACTS|ARTIFACTS_URL)$/;

export type Environment = Record<string, string>;

export interface Ended {
  /** Null if a signal ended it. */
  code: number | null;
  stdout: string;
  stderr: string;
}

/** A running `zkams`. */
export class Program {
  readonly ended: Promise<Ended>;
  private readonly child: ChildProcess;
  private readonly said = { stdout: "", stderr: "" };

  constructor(args: string[], environment: Environment = {}, log?: (line: string) => void) {
    const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => KEPT.test(name)));
    const env = { ...inherited, ZKAMS_CONFIG: "/dev/null", ...environment };
    const child = spawn(join(BINARIES, "zkams"), args, { env, stdio: ["ignore", "pipe", "pipe"] });
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text: string) => (this.said[name] += text));
    }
    if (log) createInterface(child.stderr).on("line", log);
    child.on("error", (cause) => (this.said.stderr += `${cause.message}; \`make build\` makes it`));
    const abandon = () => child.kill();
    process.on("exit", abandon);
    this.child = child;
    this.ended = new Promise((done) =>
      child.on("close", (code) => {
        process.off("exit", abandon);
        done({ code, ...this.said });
      }),
    );
  }

  /** All that it has written so far. */
  get output(): string {
    return this.said.stdout + this.said.stderr;
  }

  /** Waits for it to write something. It fails if the program ends first. */
  expect(stream: "stdout" | "stderr", pattern: RegExp): Promise<string> {
    return new Promise((found, failed) => {
      const look = () => {
        const match = pattern.exec(this.said[stream]);
        if (!match) return;
        this.child[stream]?.off("data", look);
        found(match[0]);
      };
      this.child[stream]?.on("data", look);
      look();
      void this.ended.then(({ code, stderr }) => failed(new Error(`zkams ended with code ${code}:\n${stderr}`)));
    });
  }

  /** The line of JSON with which a server says that it is ready. */
  async ready<T>(): Promise<T> {
    const answer = JSON.parse(await this.expect("stdout", /^\{.*\n/m));
    if ("error" in answer) throw new Error(`zkams did not start: ${answer.error}`);
    return answer;
  }

  async stop(signal: NodeJS.Signals = "SIGTERM"): Promise<Ended> {
    this.child.kill(signal);
    const late = setTimeout(() => this.child.kill("SIGKILL"), STOP_MS);
    return this.ended.finally(() => clearTimeout(late));
  }
}

/** Runs it to its end, and gives its standard output. It fails unless the exit code is 0. */
export async function zkams(args: string[], environment?: Environment): Promise<string> {
  const { code, stdout, stderr } = await new Program(args, environment).ended;
  if (code !== 0) throw new Error(`zkams ${args.slice(0, 2).join(" ")} ended with code ${code}:\n${stderr}`);
  return stdout;
}

/**
 * A loopback port that is free now, for a server whose address must be known before it starts. A closed connection
 * lingers on it, so for a minute the system gives it only to a server that asks for it by number.
 */
export async function freePort(): Promise<number> {
  const server = createServer((socket) => socket.end()).listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(connect(port, "127.0.0.1").resume(), "close");
  await once(server.close(), "close");
  return port;
}
