// Numbers and units as people read them.

/** @import { Spectrum } from "./api.js" */

/** @param {number} value */
const decade = (value) => Math.floor(Math.log10(Math.abs(value)));

/**
 * Writes a number to a count of significant digits.
 * @param {number} value
 * @param {number} digits
 */
export function number(value, digits) {
  if (value === 0) return "0";
  const power = decade(Number(value.toPrecision(digits)));
  const plain = power >= -3 && power < 6;
  const text = plain ? value.toFixed(Math.max(digits - 1 - power, 0)) : value.toExponential(digits - 1);
  return text.replace("+", "").replaceAll("-", "−");
}

/**
 * Writes a value to the digit that its error reaches, and that error. An error
 * of 0 is one that is not known.
 * @param {number} value
 * @param {number} error
 * @param {number} most digits
 * @returns {[string, string]}
 */
export function measurement(value, error, most) {
  if (!(error > 0 && Number.isFinite(error))) return [number(value, most), ""];
  const digits = Math.min(Math.max(decade(value) - decade(error) + 2, 1), most);
  return [number(value, digits), `± ${number(error, error < 1e-3 ? 1 : 2)}`];
}

/** @param {string | number} value */
export const count = (value) => Number(value).toLocaleString("en-US");

/** @param {string | number} value */
export const roughCount = (value) => Number(value).toLocaleString("en-US", { notation: "compact" });

/** @type {[name: string, seconds: number, from: number][]} */
const timeUnits = [["days", 86400, 3 * 86400], ["h", 3600, 3600], ["min", 60, 600], ["s", 1, 0.01], ["ms", 1e-3, 1e-5]];

/**
 * Writes a span of time, in the unit that suits it if it is in seconds.
 * @param {number} value
 * @param {string} unit
 * @param {number} digits
 */
export function duration(value, unit, digits) {
  const [name, size] = (unit === "s" && timeUnits.find(([, , from]) => value >= from)) || [unit, 1];
  return `${number(value / size, digits).replace(/\.0+$|(\.\d*[1-9])0+$/, "$1")} ${name}`.trim();
}

/**
 * Returns the unit in which the largest oscillation reads best, as the figures do.
 * @param {Spectrum} spectrum
 */
export function frequencyUnit({ time_unit: unit, modes }) {
  if (unit !== "s") return { name: `per ${unit || "unit time"}`, size: 1 };
  const frequency = modes.find((mode) => mode.frequency > 0)?.frequency ?? 1;
  if (frequency < 1e-3) return { name: "µHz", size: 1e-6 };
  return frequency >= 1e4 ? { name: "kHz", size: 1e3 } : { name: "Hz", size: 1 };
}
