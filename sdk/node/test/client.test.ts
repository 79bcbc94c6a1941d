// These run the real koopstreamd: $KOOPSTREAMD, or the one that `make build` writes.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";

import { status } from "@grpc/grpc-js";

import { Client, Method } from "../src/index.js";

const here = (path: string) => fileURLToPath(new URL(path, import.meta.url));
const token = "a-token-for-the-node-tests";
const server = spawn(
  process.env.KOOPSTREAMD ?? here("../../../../bin/koopstreamd"),
  ["--listen", "127.0.0.1:0", "--http", "off", "--no-store", "--exit-on-stdin-close", "--log-level", "error"],
  { stdio: ["pipe", "pipe", "inherit"], env: { ...process.env, KOOPSTREAM_TOKENS: `${token} read-write` } },
);
const address = /grpc=(\S+)/.exec(String(await once(server.stdout, "data")))?.[1] ?? assert.fail("no address");
const client = new Client(address, { token });
after(() => {
  client.close();
  server.stdin.end();
});

const exact = { channels: ["x"], method: Method.METHOD_EXACT, delays: [20], rank: 2 };
const tone = (i: number) => 3 * Math.cos(2 * Math.PI * 0.1 * i);
const samples = Float64Array.from({ length: 100_000 }, (_, i) => tone(i));

function assertNear(actual: number, expected: number, tolerance: number): void {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${String(actual)} is not ${String(expected)}`);
}

void test("the example finds its tone", () => {
  const env = { ...process.env, KOOPSTREAM_SERVER: address, KOOPSTREAM_TOKEN: token };
  const output = execFileSync(process.execPath, [here("../examples/tone.js")], { env, encoding: "utf8" });
  const [, frequency, amplitude] = /^(\S+) Hz ± \S+ amplitude (\S+)$/m.exec(output) ?? assert.fail(output);
  assertNear(Number(frequency), 7.3, 1e-3);
  assertNear(Number(amplitude), 2, 0.05);
});

void test("samples are appended, or skipped when they are sent again", async () => {
  await client.create("tone", { ...exact, step: 0.01 });
  await client.stream("tone", [samples.subarray(0, 500)]);
  assert.equal((await client.stream("tone", [samples.subarray(500, 700)])).samples, 700);
  const spectrum = await client.stream("tone", [samples], { offset: 0 });
  assert.equal(spectrum.samples, samples.length);
  assertNear(spectrum.modes[0].frequency, 10, 1e-9);
  assert.equal((await client.spectrum("tone", { allowStale: true })).samples, samples.length);
  const { forecast } = await client.call("getForecast", { session: "tone", steps: 5 });
  assertNear(forecast?.values[3] ?? NaN, tone(samples.length + 3), 1e-6);
});

void test("a watcher follows timed runs to the finish", async () => {
  await client.create("timed", exact);
  const run = { values: samples.subarray(3, 203), times: Array.from({ length: 200 }, (_, i) => i / 50), newRun: true };
  let last;
  for await (const spectrum of client.watch("timed")) {
    if (!last) {
      await client.stream("timed", [run, run]);
      await client.finish("timed");
    }
    last = spectrum;
  }
  assert.equal(last?.input?.runs, 2);
  assertNear(last.modes[0].frequency, 5, 1e-9);
  const names = [];
  for await (const session of client.sessions("tim")) names.push(session.name);
  assert.deepEqual(names, ["timed"]);
});

void test("refusals reject, and leave the client usable", async () => {
  await assert.rejects(client.stream("absent", [[1]]), { code: status.NOT_FOUND });
  await client.create("hole", { ...exact, step: 1 });
  await assert.rejects(client.stream("hole", [samples, samples], { offset: 5 }), { code: status.OUT_OF_RANGE });
  await client.create("pair", { ...exact, channels: ["a", "b"], step: 1 });
  await assert.rejects(client.create("pair", { ...exact, channels: ["a", "b"], step: 1 }), { code: status.ALREADY_EXISTS });
  await client.create("pair", { channels: ["a", "b"], step: 1 }, { existOk: true });
  await assert.rejects(client.stream("pair", [[1, 2, 3]]), RangeError);
  assert.equal((await client.session("pair")).receivedOffset, 0);
  const stranger = new Client(address, { token: "" });
  await assert.rejects(stranger.spectrum("pair"), { code: status.UNAUTHENTICATED });
  stranger.close();
});
