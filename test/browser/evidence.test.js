import assert from "node:assert/strict";
import { after, test } from "node:test";

import { launch, openTab, Server } from "./harness.js";
import { fact, figure, image } from "./reading.js";

/** @import { Page } from "playwright-core" */

const browser = await launch();
after(() => browser.close());

/** The hammer record's two close modes, in Hz. */
const [low, high] = [19.76, 21.15];

/** Returns one blow on those modes. */
function hammer() {
  let seed = 1;
  const noise = () => 0.004 * ((seed = (seed * 48271) % 2147483647) / 2147483647 - 0.5);
  const rows = Array.from({ length: 4096 }, (_, k) => {
    const t = k / 512;
    const [a, b] = [Math.exp(-0.32 * t) * Math.sin(2 * Math.PI * low * t), Math.exp(-0.27 * t) * Math.sin(2 * Math.PI * high * t)];
    return `${[t, 0.8 * a + b + noise(), a - 0.75 * b + noise()].join()}\n`;
  });
  return { name: "hammer.csv", bytes: Buffer.from(`time (s),m_1,m_2\n${rows.join("")}`) };
}

/**
 * @param {Page} page
 * @param {{name: string, bytes: Buffer}} file
 */
async function drop(page, { name, bytes }) {
  const dataTransfer = await page.evaluateHandle(([name, text]) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt(0))], name));
    return transfer;
  }, [name, bytes.toString("base64")]);
  await page.dispatchEvent("body", "dragover", { dataTransfer });
  await page.dispatchEvent("body", "drop", { dataTransfer });
}

/**
 * Returns where the spectrum on the screen has the dots of the two modes.
 * @param {Page} page
 * @param {string} [query] that its address must hold
 */
async function dots(page, query) {
  const shown = image(page, "power", query);
  await shown.evaluate((element) => element.scrollIntoView({ block: "center" }));
  const box = (await shown.boundingBox()) ?? assert.fail("the spectrum is not shown");
  const url = (await page.locator('[data-figure="power"]').getAttribute("data-url")) ?? "";
  /** @type {{panels: {probes: {x: number, y: number, text: string, mode?: number}[]}[]}} */
  const { panels } = await (await page.request.get(url)).json();
  return [low, high].map((frequency) => {
    const probe = panels[0].probes.find(({ mode, text }) => mode && Math.abs(parseFloat(text.split(": ")[1]) - frequency) < 0.02);
    assert.ok(probe, `no mode is marked at ${frequency} Hz`);
    return { x: box.x + probe.x, y: box.y + probe.y, mode: probe.mode };
  });
}

/** @param {Page} page */
const reading = (page) => page.locator('[data-figure="power"]').getByRole("tooltip").innerText();

void test("a dropped hammer record is zoomed, read and picked, by mouse and by finger", async (t) => {
  const server = await new Server(t).start();
  const { page, errors } = await openTab(t, browser);
  await page.goto(server.url);
  await page.getByText("Drop a file of samples").waitFor();
  const file = hammer();
  await drop(page, file);
  await page.locator("#name", { hasText: file.name }).waitFor();

  const whole = await dots(page);
  assert.ok(whole[1].x - whole[0].x < 14, "the two modes begin on top of each other");
  await page.mouse.move(whole[0].x - 12, whole[0].y + 60);
  await page.mouse.down();
  await page.mouse.move(whole[1].x + 12, whole[0].y + 60, { steps: 3 });
  await page.mouse.up();
  const [first, second] = await dots(page, "from=");
  t.diagnostic(`the modes were ${(whole[1].x - whole[0].x).toFixed(0)} pixels apart, and are ${(second.x - first.x).toFixed(0)}`);
  assert.ok(second.x - first.x > 150);
  assert.match(await figure(page, "power", "from="), />19\.76<[^]*>21\.15<|>21\.15<[^]*>19\.76</);

  await page.mouse.move(second.x + 3, second.y + 3);
  assert.match(await reading(page), /^Mode \d+: 21\.1[45]\d* ± .* Hz\nperiod 47\.\d+ ms\ndamping 0\.2\d* /);
  const density = async (/** @type {number} */ x) => {
    await page.mouse.move(x, Math.max(first.y, second.y) + 20);
    const [, frequency, value] = /^([\d.]+) Hz.*\nmeasured ([^\s,]+)/.exec((await reading(page)).replaceAll("−", "-")) ?? assert.fail("no density is read");
    return { frequency: Number(frequency), value: Number(value) };
  };
  const [peak, valley] = [await density(first.x), await density((first.x + second.x) / 2)];
  assert.ok(Math.abs(valley.frequency - (low + high) / 2) < 0.3, `the middle reads ${valley.frequency} Hz`);
  assert.ok(peak.value > 5 * valley.value, `the data show a peak of ${peak.value} and a valley of ${valley.value}`);

  // In the higher mode the two masses move against each other.
  await page.mouse.click(first.x, first.y);
  await page.locator("#picked-title", { hasText: "19.76" }).waitFor();
  await page.locator("#modes tr", { hasText: /21\.1[45]/ }).first().click();
  assert.match(await figure(page, "shape", `mode=${second.mode}&`), /Shape of mode \d+ at 21\.1[^]*>m_1<[^]*>m_2</);
  const shape = image(page, "shape");
  const { width, height } = (await shape.boundingBox()) ?? assert.fail("the shape is not shown");
  await shape.hover({ position: { x: width - 30, y: height / 2 } });
  assert.match(await page.locator("#shape").getByRole("tooltip").innerText(), /^m_2\namplitude .*, phase -?1[78]\d°$/);

  await page.getByRole("button", { name: "Zoom out" }).click();
  await page.locator('[data-figure="power"]:not([data-url*="from="])').waitFor();
  assert.deepEqual(errors, []);

  const phone = await openTab(t, browser, { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true });
  await phone.page.goto(server.url);
  const [start, end] = await dots(phone.page);
  const touch = await phone.page.context().newCDPSession(phone.page);
  await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x: start.x - 12, y: start.y + 50 }] });
  for (const x of [start.x, end.x + 6, end.x + 12]) await touch.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: [{ x, y: start.y + 50 }] });
  await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  const [left, right] = await dots(phone.page, "from=");
  assert.ok(right.x - left.x > 16);
  await phone.page.touchscreen.tap(left.x, left.y);
  assert.match(await reading(phone.page), /^Mode \d+: 19\.7[56]/);
  const row = phone.page.locator("#modes tr").first();
  assert.ok(await row.locator(".period").isVisible() && await row.locator(".badge").isVisible());
  assert.equal(await phone.page.evaluate(() => document.documentElement.scrollWidth), 360);
  assert.deepEqual(phone.errors, []);
});

void test("a file with no clock asks for its rate, and takes no other session's name", async (t) => {
  const server = await new Server(t).start();
  const text = `volts\n${Array.from({ length: 400 }, (_, k) => 5 + Math.cos(0.2 * Math.PI * k)).join("\n")}\n`;
  await server.run("stream", "-", "--session", "a.csv", "--rate", "1").end(text);
  const { page } = await openTab(t, browser);
  await page.goto(server.url);
  await drop(page, { name: "a.csv", bytes: Buffer.from(text) });
  await page.locator("#upload-status", { hasText: /was not taken.*rate=/ }).waitFor();
  await page.getByLabel("Samples a second").fill("70");
  await page.getByRole("button", { name: "Try again" }).click();
  await page.locator("#name", { hasText: "a.csv (2)" }).waitFor();
  await page.locator("#modes tr", { hasText: "7.0000" }).waitFor();
  assert.equal(await fact(page, "Samples").innerText(), "400");
  assert.match(await page.locator("#means tr").innerText(), /^volts\s+(5\.0|4\.99)/);
});

void test("a read-only token is offered no upload", async (t) => {
  const token = "a-token-for-the-browser-tests";
  const server = await new Server(t, token, "read-only").start();
  const { page } = await openTab(t, browser, { httpCredentials: { username: "", password: token } });
  await page.goto(server.url);
  await page.getByText("No sessions yet").waitFor();
  assert.equal(await page.getByRole("button", { name: "Open a file" }).count(), 0);
  await drop(page, { name: "a.csv", bytes: Buffer.from("time,x\n0,1\n") });
  await page.getByText("Your token is read-only").waitFor();
});
