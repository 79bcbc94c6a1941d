// These kill and restart the real koopstreamd: $KOOPSTREAMD, or the one that `make build` writes.

import assert from "node:assert/strict";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test, type TestContext } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { status } from "@grpc/grpc-js";

import { Client, type ClientOptions, Method, RolledBackError } from "../src/index.js";

const binary = process.env.KOOPSTREAMD ?? fileURLToPath(new URL("../../../../bin/koopstreamd", import.meta.url));

/** A server with a store, which commits only when asked to, and comes back at the same address. */
class Daemon {
  readonly folder = mkdtempSync(join(tmpdir(), "koopstream-"));
  address = "127.0.0.1:0";
  private child?: ChildProcess;

  async start(store = "store"): Promise<void> {
    const flags = ["--http", "off", "--commit-interval", "1m", "--exit-on-stdin-close", "--log-level", "error"];
    const child = spawn(binary, ["--listen", this.address, "--data-dir", join(this.folder, store), ...flags], {
      stdio: ["pipe", "pipe", "inherit"],
    });
    this.child = child;
    this.address = /grpc=(\S+)/.exec(String(await once(child.stdout, "data")))?.[1] ?? assert.fail("no address");
  }

  async kill(): Promise<void> {
    if (this.child?.kill("SIGKILL")) await once(this.child, "exit");
    this.child = undefined;
  }
}

async function setUp(t: TestContext, options: ClientOptions = {}): Promise<{ daemon: Daemon; client: Client }> {
  const daemon = new Daemon();
  await daemon.start();
  const client = new Client(daemon.address, options);
  t.after(async () => {
    client.close();
    await daemon.kill();
    rmSync(daemon.folder, { recursive: true });
  });
  await client.create("a", settings);
  return { daemon, client };
}

const settings = { channels: ["x"], step: 0.01, method: Method.METHOD_EXACT, delays: [20], rank: 2 };
const block = (number: number) => Array.from({ length: 1000 }, (_, i) => Math.cos(0.37 * (1000 * number + i)));

void test("a stream and a watch ride out kills, and every sample counts once", async (t) => {
  const { daemon, client } = await setUp(t);
  async function* blocks(): AsyncGenerator<number[]> {
    for (let number = 0; number < 100; number++) {
      yield block(number);
      if (number % 33 !== 32) continue;
      while ((await client.session("a")).receivedOffset <= 1000 * number) await sleep(10);
      await daemon.kill();
      await daemon.start();
    }
  }
  const watched = (async () => {
    let offset = 0;
    for await (const spectrum of client.watch("a")) offset = spectrum.offset;
    return offset;
  })();
  let outages = 0;
  const spectrum = await client.stream("a", blocks(), { buffer: 200_000, onOutage: (cause) => (outages += cause ? 1 : 0) });
  assert.deepEqual([spectrum.offset, outages], [100_000, 3]);
  await client.finish("a");
  assert.equal(await watched, 100_000);

  await client.create("unbroken", settings);
  await client.append("unbroken", Array.from({ length: 100 }, (_, number) => block(number)).flat());
  assert.deepEqual((await client.session("a")).digest, (await client.session("unbroken")).digest);
});

void test("an outage that passes retryFor is an error, and so is a server that never answered", async (t) => {
  const { daemon, client } = await setUp(t, { retryFor: 0.2 });
  async function* blocks(): AsyncGenerator<number[]> {
    await daemon.kill();
    yield block(0);
  }
  await assert.rejects(client.stream("a", blocks()), { code: status.UNAVAILABLE });
  const late = new Client(daemon.address);
  await assert.rejects(late.stream("a", [block(0)]), { code: status.UNAVAILABLE });
  late.close();
});

void test("a session that is put back to an earlier copy is noticed", async (t) => {
  const { daemon, client } = await setUp(t);
  await daemon.kill();
  cpSync(join(daemon.folder, "store"), join(daemon.folder, "copy"), { recursive: true });
  await daemon.start();
  await client.stream("a", [block(0)]);
  async function* blocks(): AsyncGenerator<number[]> {
    await daemon.kill();
    await daemon.start("copy");
    yield block(1);
  }
  await assert.rejects(client.stream("a", blocks()), RolledBackError);
});
