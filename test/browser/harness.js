// The real parts that the tests drive: koopstreamd, koopstream and Chromium.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";

import { chromium } from "playwright-core";

/** @import { ChildProcess } from "node:child_process" */
/** @import { TestContext } from "node:test" */
/** @import { Browser, BrowserContextOptions } from "playwright-core" */

const bin = process.env.KOOPSTREAM_BIN ?? fileURLToPath(new URL("../../bin", import.meta.url));

/** Starts $CHROMIUM, or the Chromium on the PATH. */
export function launch() {
  const candidates = (process.env.PATH ?? "").split(delimiter).flatMap((folder) => {
    return ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name));
  });
  const executablePath = process.env.CHROMIUM ?? candidates.find((path) => existsSync(path));
  assert.ok(executablePath, "install Chromium, or name it in CHROMIUM");
  // No name resolves, so that nothing leaves the machine.
  const args = ["--disable-gpu", "--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"];
  return chromium.launch({ executablePath, args });
}

/**
 * Opens a tab that collects whatever goes wrong in it.
 * @param {TestContext} t
 * @param {Browser} browser
 * @param {BrowserContextOptions} [options]
 */
export async function openTab(t, browser, options) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  t.after(() => page.close());
  page.setDefaultTimeout(60_000);
  /** @type {string[]} */
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => {
    if (message.type() === "error") errors.push(`${message.text()} ${message.location().url}`);
  });
  return { page, errors };
}

/** A koopstreamd that can be killed and started again at the same addresses. */
export class Server {
  grpc = "127.0.0.1:0";
  http = "127.0.0.1:0";
  #folder = mkdtempSync(join(tmpdir(), "koopstream-"));
  #token;
  #allows;
  /** @type {ChildProcess | undefined} */
  #daemon;
  /** @type {ChildProcess[]} */
  #clients = [];

  /**
   * @param {TestContext} t
   * @param {string} [token] that it is to ask for
   * @param {string} [allows] what the token may do
   */
  constructor(t, token = "", allows = "read-write") {
    this.#token = token;
    this.#allows = allows;
    t.after(async () => {
      for (const client of this.#clients) client.kill("SIGKILL");
      await this.kill();
      rmSync(this.#folder, { recursive: true });
    });
  }

  get url() {
    return `http://${this.http}/`;
  }

  async start() {
    const flags = ["--listen", this.grpc, "--http", this.http, "--data-dir", this.#folder, "--exit-on-stdin-close", "--log-level", "error"];
    const env = { ...process.env, KOOPSTREAM_TOKENS: this.#token && `${this.#token} ${this.#allows}` };
    const daemon = (this.#daemon = spawn(join(bin, "koopstreamd"), flags, { env, stdio: ["pipe", "pipe", "inherit"] }));
    const line = String(await Promise.race([once(daemon.stdout, "data"), once(daemon, "exit")]));
    [, this.grpc, this.http] = /grpc=(\S+) http=(\S+)/.exec(line) ?? assert.fail("koopstreamd did not start");
    return this;
  }

  async kill() {
    if (this.#daemon?.kill("SIGKILL")) await once(this.#daemon, "exit");
  }

  /**
   * Runs koopstream against the server.
   * @param {...string} words
   */
  run(...words) {
    const env = { ...process.env, KOOPSTREAM_TOKEN: this.#token };
    const client = spawn(join(bin, "koopstream"), [...words, "--server", this.grpc], { env, stdio: ["pipe", "ignore", "pipe"] });
    this.#clients.push(client);
    let complaints = "";
    client.stderr.on("data", (data) => (complaints += String(data)));
    const closed = once(client, "close");
    return {
      /** @param {string} text */
      write: (text) => client.stdin.write(text),
      /** Ends its input with the text, and waits for it to succeed. */
      async end(text = "") {
        client.stdin.end(text || undefined);
        assert.equal((await closed)[0], 0, complaints);
      },
    };
  }
}
