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
const timeUnits = [["years", 31557600, 2 * 31557600], ["days", 86400, 3 * 86400], ["h", 3600, 3600], ["min", 60, 600], ["s", 1, 0.1], ["ms", 1e-3, 1e-5]];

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
 * Writes a time. Seconds that can only be a date are written as one.
 * @param {number} time
 * @param {string} unit
 */
export function moment(time, unit) {
  if (unit === "s" && time > 1e8 && time < 1e11) return `${new Date(1000 * time).toISOString().slice(0, 19).replace("T", " ")} UTC`;
  return `${String(Number(time.toPrecision(6))).replace("-", "−")} ${unit}`.trim();
}

/**
 * Returns the unit in which the largest oscillation reads best or, with none, one of
 * twenty steps, as the figures do.
 * @param {Pick<Spectrum, "time_unit" | "step"> & {modes: {frequency: number}[]}} spectrum
 */
export function frequencyUnit({ time_unit: unit, step, modes }) {
  if (unit !== "s") return { name: `per ${unit || "unit time"}`, size: 1 };
  const largest = modes.find((mode) => mode.frequency !== 0);
  const period = largest ? 1 / Math.abs(largest.frequency) : 20 * step || 1;
  if (period >= 60 * 86400) return { name: "per year", size: 1 / 31557600 };
  if (period >= 2 * 3600) return { name: "per day", size: 1 / 86400 };
  if (period >= 300) return { name: "per hour", size: 1 / 3600 };
  if (period <= 1e-7) return { name: "MHz", size: 1e6 };
  return period <= 1e-4 ? { name: "kHz", size: 1e3 } : { name: "Hz", size: 1 };
}
