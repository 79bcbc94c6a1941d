// The table of modes.

import { byId, make, measuredCell, reconcile, write, writeMeasurement, writeState } from "./dom.js";
import { duration, frequencyUnit, measurement, number } from "./format.js";

/** @import { Mode, Spectrum } from "./api.js" */

/** How many modes the table has until all are asked for. */
const short = 8;

/** @type {Record<string, [string, string] | undefined>} Each kind's name and meaning. */
const kinds = {
  MODE_KIND_LINE: ["line", "It keeps going."],
  MODE_KIND_TRANSIENT: ["transient", "It decays or grows freely."],
  MODE_KIND_RESONANCE: ["resonance", "Noise drives it."],
};

function createRow() {
  return make(
    "tr", "",
    make("td", "id", make("button")),
    measuredCell("frequency"), make("td", "widest"), make("td", "period"), measuredCell("damping"), make("td", "wider"),
    measuredCell("amplitude"), make("td", "kind"), make("td", "widest lattice"), make("td", "state", make("span", "badge")),
  );
}

/**
 * Writes a damping ratio in per cent. A real mode's is always ±100%, so its
 * growth rate stands in.
 * @param {Mode} mode
 * @param {string} timeUnit
 * @returns {[string, string]}
 */
function damping(mode, timeUnit) {
  if (mode.frequency === 0) return ["–", `growth ${number(mode.growth_rate, 2)}${timeUnit && `/${timeUnit}`}`];
  const natural = Math.hypot(mode.angular_frequency, mode.growth_rate);
  return measurement(100 * mode.damping_ratio, (100 * mode.growth_rate_error) / natural, 4);
}

/**
 * Returns the verdict on an oscillation, or what else the mode is.
 * @param {Mode} mode
 * @param {Spectrum} spectrum
 */
function state({ frequency, growth_rate: growth, verdict }, spectrum) {
  if (frequency !== 0) return verdict === "VERDICT_NO_OSCILLATION" ? "DOUBTFUL" : verdict;
  if (Math.abs(growth) * (spectrum.end_time - spectrum.start_time) < 1e-3) return "CONSTANT";
  return growth > 0 ? "GROWTH" : "DECAY";
}

/**
 * @param {Spectrum} spectrum
 * @param {{picked: number, channel: number, all: boolean}} choice with the channel from 1
 */
export function showModes(spectrum, { picked, channel, all }) {
  const { modes, time_unit: timeUnit } = spectrum;
  const unit = frequencyUnit(spectrum);
  const shown = modes.filter((mode, i) => all || i < short || mode.id === picked);
  byId("table").hidden = modes.length === 0;
  byId("table").classList.toggle("has-lattice", shown.some((mode) => mode.lattice.length > 0));
  write(byId("frequency-unit"), unit.name);
  write(byId("angular-unit"), timeUnit ? `rad/${timeUnit}` : "rad/time");
  byId("all-modes").hidden = modes.length <= short;
  write(byId("all-modes"), all ? `Show the largest ${String(short)}` : `Show all ${String(modes.length)} modes`);
  reconcile(byId("modes"), shown, (mode) => String(mode.id), createRow, (row, mode) => {
    const [id, frequency, angular, period, ratio, quality, amplitude, kind, lattice, verdict] = row.children;
    const [kindName, meaning] = kinds[mode.kind] ?? ["", ""];
    write(id?.firstElementChild, String(mode.id));
    id?.firstElementChild?.setAttribute("aria-label", `Mode ${String(mode.id)}`);
    id?.firstElementChild?.setAttribute("aria-pressed", String(mode.id === picked));
    writeMeasurement(frequency, measurement(mode.frequency / unit.size, mode.frequency_error / unit.size, 7));
    write(angular, number(mode.angular_frequency, 6));
    write(period, mode.frequency === 0 ? "–" : duration(1 / Math.abs(mode.frequency), timeUnit, 5));
    writeMeasurement(ratio, damping(mode, timeUnit));
    write(quality, mode.quality_factor > 0 ? number(mode.quality_factor, 3) : "");
    writeMeasurement(amplitude, measurement(mode.amplitudes[channel - 1] ?? 0, mode.amplitude_errors[channel - 1] ?? 0, 4));
    write(kind, kindName);
    kind?.setAttribute("title", meaning);
    write(lattice, mode.lattice.length > 0 ? `(${mode.lattice.join(", ").replaceAll("-", "−")})` : "");
    writeState(verdict?.firstElementChild, state(mode, spectrum));
  });
}
