import assert from "node:assert/strict";
import { test } from "node:test";

import { duration, frequencyUnit, measurement } from "../../internal/server/httpapi/static/format.js";

void test("a value and its error end at the same digit", () => {
  /** @type {[number, number, string][]} */
  const cases = [
    [21.146712, 0.00123, "21.1467 ± 0.0012"],
    [-0.00004, 0.0031, "0.0000 ± 0.0031"],
    [-0.26, 0.5, "−0.26 ± 0.50"],
    [3.5104e-5, 1.8e-7, "3.510e−5 ± 0.018e−5"],
    [2.5e7, 3e5, "2.500e7 ± 0.030e7"],
    [1, 4e-16, "1.000000 ± 4e−16"],
    [-2e-16, 4e-14, "0 ± 4e−14"],
    [1234.5, 60, "1235 ± 60"],
    [0.5, 0, "0.5000000 "],
  ];
  for (const [value, error, want] of cases) assert.equal(measurement(value, error, 7).join(" "), want);
});

void test("a span of seconds takes the unit that suits it", () => {
  const spans = [0.0473, 44714.16, 31557600].map((seconds) => duration(seconds, "s", 5));
  assert.deepEqual(spans, ["47.3 ms", "12.421 h", "365.25 days"]);
  assert.equal(duration(44714.16, "", 5), "44714");
});

void test("a slow oscillation is not in hertz", () => {
  const unit = (/** @type {number} */ period) => frequencyUnit({ time_unit: "s", step: period / 10, modes: [{ frequency: -1 / period }] }).name;
  assert.deepEqual([1e-5, 0.02, 1800, 44714, 31557600].map(unit), ["kHz", "Hz", "per hour", "per day", "per year"]);
  assert.equal(frequencyUnit({ time_unit: "s", step: 3600, modes: [] }).name, "per day");
});
