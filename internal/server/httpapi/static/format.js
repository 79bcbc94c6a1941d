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
 * Writes a value and its error, both to the second digit of the error where that
 * takes no more digits than allowed. An error of 0 is one that is not known.
 * @param {number} value
 * @param {number} error
 * @param {number} most digits
 * @returns {[string, string]}
 */
export function measurement(value, error, most) {
  if (!(error > 0 && Number.isFinite(error))) return [number(value, most), ""];
  const size = decade(Math.max(Math.abs(value), error));
  const last = Math.max(decade(error) - 1, size - most + 1);
  if (last > decade(error)) return [number(value, most), `± ${number(error, 1)}`];
  const power = size >= -4 && size < 6 ? 0 : size;
  if (power && Math.abs(value) < error) return ["0", `± ${number(error, 1)}`];
  const write = (/** @type {number} */ x) => {
    const digits = (x / 10 ** power).toFixed(Math.max(power - last, 0)).replace(/^-(?=[0.]*$)/, "");
    return (power ? `${digits}e${String(power)}` : digits).replaceAll("-", "−");
  };
  return [write(value), `± ${write(error)}`];
}

/** @param {string | number} value */
export const count = (value) => Number(value).toLocaleString("en-US");

/** @param {string | number} value */
export const roughCount = (value) => Number(value).toLocaleString("en-US", { notation: "compact" });

/** @type {[name: string, seconds: number, from: number][]} */
const timeUnits = [["days", 86400, 3 * 86400], ["h", 3600, 3600], ["min", 60, 600], ["s", 1, 0.1], ["ms", 1e-3, 1e-5]];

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
