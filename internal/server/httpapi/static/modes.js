// The table of modes.

import { byId, make, reconcile, write, writeVerdict } from "./dom.js";
import { duration, frequencyUnit, measurement, number } from "./format.js";

/** @import { Mode, Spectrum } from "./api.js" */

/** How many modes the table has until all are asked for. */
const short = 8;

function createRow() {
  const measured = () => make("td", "", make("span"), new Text(" "), make("small"));
  return make(
    "tr", "",
    make("td", "", make("button")),
    measured(), make("td", "widest"), make("td", "wide"), measured(), measured(),
    make("td", "wider lattice"), make("td", "wide", make("span", "badge")),
  );
}

/**
 * @param {Element | undefined} cell
 * @param {[string, string]} parts a value and its error
 */
function writeMeasurement(cell, [value, error]) {
  write(cell?.firstElementChild, value);
  write(cell?.lastElementChild, error);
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
    const [id, frequency, angular, period, ratio, amplitude, lattice, verdict] = row.children;
    write(id?.firstElementChild, String(mode.id));
    id?.firstElementChild?.setAttribute("aria-label", `Mode ${String(mode.id)}`);
    id?.firstElementChild?.setAttribute("aria-pressed", String(mode.id === picked));
    writeMeasurement(frequency, measurement(mode.frequency / unit.size, mode.frequency_error / unit.size, 7));
    write(angular, number(mode.angular_frequency, 6));
    write(period, mode.frequency > 0 ? duration(1 / mode.frequency, timeUnit, 5) : "–");
    writeMeasurement(ratio, damping(mode, timeUnit));
    writeMeasurement(amplitude, measurement(mode.amplitudes[channel - 1] ?? 0, mode.amplitude_errors[channel - 1] ?? 0, 4));
    write(lattice, mode.lattice.length > 0 ? `(${mode.lattice.join(", ").replaceAll("-", "−")})` : "");
    writeVerdict(verdict?.firstElementChild, mode.verdict);
  });
}
