import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { after, test } from "node:test";

import { launch, openTab, Server } from "./harness.js";
import { fact, figure } from "./reading.js";

/** @import { AddressInfo } from "node:net" */

const browser = await launch();
after(() => browser.close());

const header = "time (s),lift,drag\n";

/**
 * Returns rows of a signal on a 2-torus, at 3 Hz and 3√2 Hz, with a little noise.
 * @param {number} from
 * @param {number} to
 */
function rows(from, to) {
  return Array.from({ length: to - from }, (_, k) => {
    const t = (from + k) / 100;
    const [a, b] = [2 * Math.PI * 3 * t, 2 * Math.PI * 3 * Math.SQRT2 * t];
    const noise = (/** @type {number} */ seed) => 0.01 * (((Math.sin(seed) * 43758.5453) % 1) + ((Math.sin(1.7 * seed) * 9631.77) % 1));
    const lift = 2 * Math.cos(a) + Math.cos(b) + 0.4 * Math.cos(a + b) + 0.2 * Math.cos(2 * a) + noise(from + k);
    return `${[t, lift, 5 * Math.sin(a) + 0.5 * Math.sin(b) + noise(from + k + 0.5)].join()}\n`;
  }).join("");
}

void test("a stream converges before the user's eyes, and through a restart", async (t) => {
  const server = await new Server(t).start();
  const { page, errors } = await openTab(t, browser);
  /** @type {Set<string>} */
  const hosts = new Set();
  let loads = 0;
  page.on("request", (request) => hosts.add(new URL(request.url()).host));
  page.on("load", () => loads++);
  await page.goto(server.url);
  await page.getByText(`--session torus --server ${server.grpc}`).waitFor();

  const feed = server.run("stream", "-", "--session", "wing");
  feed.write(header + rows(0, 12));
  await page.locator("#verdict", { hasText: "Warming up" }).waitFor();

  // Each stretch is fed only when the page has shown the one before.
  const m = [0];
  for (const [from, to] of [[12, 1000], [1000, 4000], [4000, 20000]]) {
    feed.write(rows(from, to));
    await fact(page, "Samples").filter({ hasText: to.toLocaleString("en-US") }).waitFor();
    m.push(Number((await fact(page, "Rows m").textContent() ?? "").replaceAll(",", "")));
  }
  t.diagnostic(`m: ${m.join(", ")}`);
  assert.ok(m.slice(1).every((value, i) => value > m[i]), m.join());
  await page.locator("#verdict", { hasText: "Converged" }).waitFor();
  await page.locator("#sessions", { hasText: "Converged" }).waitFor();

  const row = page.locator("#modes tr", { hasText: "4.2426" });
  const id = await row.locator("button").innerText();
  await row.click();
  assert.equal(await page.locator('[data-figure="eigenvalues"] img').count(), 0, "what is folded away is not drawn");
  await page.getByText("Inside the method").click();
  assert.match(await figure(page, "eigenfunction", `mode=${id}&`), new RegExp(`Eigenfunction φ of mode ${id}<`));
  assert.match(await figure(page, "torus", `mode=${id}&`), /<image /);
  for (const kind of ["power", "record", "track", "shape", "frequencies", "dampings", "forecast", "eigenvalues", "singular-values"]) {
    assert.ok((await figure(page, kind)).split("<path").length > 10, `${kind} is empty`);
  }
  await page.getByLabel("Channel").selectOption("drag");
  assert.match(await figure(page, "power", "channel=2"), /Power spectrum of drag/);
  assert.equal(errors.join("\n"), "");

  await server.kill();
  await page.getByText("No answer from the server").waitFor();
  await server.start();
  await feed.end(rows(20000, 30000));
  await fact(page, "Samples").filter({ hasText: "30,000" }).waitFor();
  await page.locator("#connection", { hasText: "Live" }).waitFor();
  assert.equal(await row.locator("button").getAttribute("aria-pressed"), "true");
  assert.equal(await page.getByLabel("Channel").inputValue(), "drag");
  assert.equal(loads, 1);
  assert.deepEqual([...hosts], [server.http]);
  assert.deepEqual(errors.filter((error) => !error.includes("net::ERR_")), []);

  await server.run("delete", "--session", "wing").end();
  await page.getByText("No sessions yet").waitFor();
});

void test("on a phone, behind a token, names stay text", async (t) => {
  const token = "a-token-for-the-browser-tests";
  const server = await new Server(t, token).start();
  const name = `=1+1 <img src=x> a/b?#%20 ${"long".repeat(20)}`;
  await server.run("stream", "-", "--session", name).end(`time,<b>lift</b>,@drag\n${rows(0, 4000)}`);
  await server.run("stream", "-", "--session", "..").end(header + rows(0, 3000));
  const httpCredentials = { username: "", password: token };
  const { page, errors } = await openTab(t, browser, { httpCredentials, viewport: { width: 360, height: 740 }, isMobile: true });
  // The user leaves the first session while one of its figures is still on its way.
  await page.route(/\.picture\?.*session=/, () => undefined);
  await Promise.all([page.waitForRequest(/\.picture\?/), page.goto(server.url)]);
  await fact(page, "Samples").filter({ hasText: "3,000" }).waitFor();

  await page.getByRole("link", { name: "=1+1" }).click();
  await fact(page, "Samples").filter({ hasText: "4,000" }).waitFor();
  assert.equal(await page.locator("#name").innerText(), name);
  assert.match(await figure(page, "power"), /Power spectrum of &lt;b&gt;lift/);
  assert.equal(await page.locator('img[src="x"], main b').count(), 0);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 360);

  const download = async (/** @type {string} */ link) => {
    const [file] = await Promise.all([page.waitForEvent("download"), page.locator(link).click()]);
    return readFileSync(await file.path(), "utf8");
  };
  assert.match(await download("#csv"), /^'=1\+1 <img .*,'@drag,/m);
  assert.match(await download("#json"), /"samples":"4000"/);
  await page.getByText("Inside the method").click();
  assert.match(await download("#eigenfunction-csv"), /^run,time,re,im,phase\n1,/);
  assert.deepEqual(errors, []);

  // The Python client's page_url carries the token in this way.
  await page.close();
  const second = await openTab(t, browser);
  await second.page.goto(`http://koopstream:${token}@${server.http}/`);
  await second.page.locator('[data-figure="power"] img').waitFor();
});

void test("a page of another origin reads and changes nothing", async (t) => {
  const server = await new Server(t).start();
  await server.run("stream", "-", "--session", "s").end(header + rows(0, 500));
  const other = createServer((_, response) => response.setHeader("Content-Type", "text/html").end("<p>another site")).listen(0, "127.0.0.1");
  t.after(() => other.close());
  await once(other, "listening");
  const { page } = await openTab(t, browser);

  /** Returns the ways in which the tab's page can read from the server. */
  const reach = () => page.evaluate(async (url) => {
    const session = `${url}api/v1/sessions/s`;
    const events = new EventSource(`${session}/events`);
    const ways = {
      list: fetch(`${url}api/v1/sessions`),
      csv: fetch(`${session}/modes.csv`),
      metrics: fetch(`${url}metrics`),
      figure: Object.assign(new Image(), { src: `${session}/amplitudes.svg` }).decode(),
      events: new Promise((resolve, reject) => {
        events.addEventListener("spectrum", resolve);
        events.addEventListener("error", reject);
      }),
    };
    const results = await Promise.allSettled(Object.values(ways));
    events.close();
    return Object.keys(ways).filter((_, i) => results[i].status === "fulfilled");
  }, server.url);
  await page.goto(server.url);
  assert.deepEqual(await reach(), ["list", "csv", "metrics", "figure", "events"]);
  await page.goto(`http://127.0.0.1:${String(/** @type {AddressInfo} */ (other.address()).port)}/`);
  assert.deepEqual(await reach(), []);

  await page.evaluate(async ({ url, grpc }) => {
    const frame = Object.assign(document.createElement("iframe"), { src: url });
    const deletion = Uint8Array.of(0, 0, 0, 0, 3, 0x0a, 1, "s".charCodeAt(0)); // as gRPC frames it
    await Promise.allSettled([
      new Promise((resolve) => (document.body.appendChild(frame).onload = resolve)),
      fetch(`${url}api/v1/sessions/s`, { method: "DELETE" }),
      fetch(`${url}api/v1/sessions/s/spectrum`, { method: "POST", mode: "no-cors" }),
      fetch(`http://${grpc}/koopstream.v1.KoopstreamService/DeleteSession`, { method: "POST", mode: "no-cors", body: deletion }),
    ]);
  }, { url: server.url, grpc: server.grpc });
  assert.equal(await page.frameLocator("iframe").locator("#workspace").count(), 0);
  assert.match(await (await page.request.get(`${server.url}api/v1/sessions/s/spectrum`)).text(), /"samples":"500"/);
});
