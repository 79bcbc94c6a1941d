// These run the real koopstreamd: $KOOPSTREAMD, or the one that `make build` writes.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { after, test } from "node:test";
import { fileURLToPath } from "node:url";

import { status } from "@grpc/grpc-js";

import { Client, Method, OtherInputError, settled } from "../src/index.js";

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
  await client.stream("tone", [samples], { offset: 0, buffer: 1000 });
  assert.equal(spectrum.samples, samples.length);
  assertNear(spectrum.modes[0].frequency, 10, 1e-9);
  assert.equal((await client.spectrum("tone", { allowStale: true })).samples, samples.length);
  const { forecast } = await client.call("getForecast", { session: "tone", steps: 5 });
  assertNear(forecast?.values[3] ?? NaN, tone(samples.length + 3), 1e-6);
});

void test("the mean, the density and the track of a tone", async () => {
  await client.create("offset", { ...exact, rank: 3, step: 0.01 });
  const spectrum = await client.stream("offset", [samples.map((x) => x + 5)]);
  assert.ok(settled(spectrum));
  assertNear(spectrum.statistics[0].mean, 5, 1e-4);
  const { frequency, density } = await client.psd("offset");
  assertNear(frequency[density.indexOf(Math.max(...density))], 10, 0.1);
  assertNear(Math.max(...(await client.overview("offset")).max), 8, 1e-9);
  const [track] = await client.track("offset");
  assertNear(track.points[0].amplitude, 3, 0.01);
});

void test("append counts a repeated call once", async () => {
  await client.create("unary", { ...exact, step: 0.01 });
  await client.append("unary", samples.subarray(0, 300), { offset: 0 });
  const again = await client.append("unary", samples.subarray(0, 400), { offset: 0 });
  assert.deepEqual(again, { durableOffset: 400, appended: 100, skipped: 300, warnings: [] });
  assert.equal((await client.append("unary", samples.subarray(400, 500))).durableOffset, 500);
  assertNear((await client.spectrum("unary")).modes[0].frequency, 10, 1e-9);
});

void test("resuming goes on with the same input, and refuses any other", async () => {
  await client.create("resumed", exact);
  const run = (count: number, first = 0) => ({
    values: samples.subarray(first, first + count),
    times: Array.from({ length: count }, (_, i) => i / 50),
    newRun: true,
  });
  await client.stream("resumed", [run(40_000), run(100)], { resume: true });
  for (const other of [[run(40_000), run(200, 1)], [run(40_000), { ...run(200), newRun: false }], [run(40_000), run(99)]]) {
    await assert.rejects(client.stream("resumed", other, { resume: true }), OtherInputError);
  }
  assert.equal((await client.session("resumed")).receivedOffset, 40_100);
  const spectrum = await client.stream("resumed", [run(40_000), run(300)], { resume: true, buffer: 1000 });
  assert.deepEqual([spectrum.offset, spectrum.input?.runs], [40_300, 2]);
});

void test("an address with no port has koopstreamd's", () => {
  const cases = [
    ["", "127.0.0.1:7420"],
    ["localhost", "localhost:7420"],
    ["::1", "[::1]:7420"],
    ["[::1]", "[::1]:7420"],
    ["localhost:9", "localhost:9"],
    ["dns:///localhost:9", "dns:///localhost:9"],
  ];
  for (const [given, meant] of cases) {
    const idle = new Client(given); // it connects only for a call
    assert.equal(idle.address, meant);
    idle.close();
  }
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

void test("a complex field gives its signed frequency, shape and forecast", async () => {
  const points = 30_000;
  const angle = (k: number, point: number) => 0.001 * point - 2 * Math.PI * 0.1 * k;
  const snapshot = (k: number) => Float64Array.from({ length: 2 * points }, (_, i) => (i % 2 ? Math.sin : Math.cos)(angle(k, i >> 1)));
  const snapshots = Array.from({ length: 12 }, (_, k) => snapshot(k));
  await client.create("field", { dimensions: [300, 100], complex: true, step: 1, method: Method.METHOD_EXACT });
  await client.stream("field", snapshots.slice(0, 5));
  const spectrum = await client.stream("field", snapshots, { offset: 0 });
  assert.equal(spectrum.modes.length, 1);
  assertNear(spectrum.modes[0].frequency, -0.1, 1e-12);
  const shape = await client.shape("field", { near: -0.1 });
  assertNear(Math.atan2(shape.im[700], shape.re[700]), 0.7, 1e-9);
  const ahead: number[] = [];
  for await (const part of client.reconstruct("field", { forecast: true, steps: 3 })) part.run?.values.forEach((v) => ahead.push(v));
  assert.equal(ahead.length, 6 * points);
  assertNear(ahead[4 * points + 11], snapshot(14)[11], 1e-9);
});
