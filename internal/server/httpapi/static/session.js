// One session: its verdict, its facts, and which of its figures apply.

import { resource } from "./api.js";
import { byId, make, reconcile, write, writeLines, writeVerdict } from "./dom.js";
import { showFigures } from "./figures.js";
import { count, duration, frequencyUnit, number } from "./format.js";
import { showModes } from "./modes.js";

/** @import { Spectrum } from "./api.js" */

/**
 * What the user has chosen; it is kept in the address.
 * @typedef {object} Selection
 * @property {string} session
 * @property {number} mode its id, or 0 for the largest oscillation
 * @property {number} channel from 1
 */

/**
 * @param {Spectrum} spectrum
 * @param {boolean} finished
 */
function facts(spectrum, finished) {
  const { basic_frequencies: basic, input, time_unit: timeUnit } = spectrum;
  const unit = frequencyUnit(spectrum);
  /** @type {[string, string][]} */
  const all = [["Samples", count(spectrum.samples)], ["Rows m", count(spectrum.rows)]];
  if (spectrum.end_time > spectrum.start_time) all.push(["Span used", duration(spectrum.end_time - spectrum.start_time, timeUnit, 4)]);
  if (spectrum.step > 0) all.push(["Step", duration(spectrum.step, timeUnit, 4)]);
  all.push(["Method", spectrum.method.replace("METHOD_", "").toLowerCase()], ["Rank", count(spectrum.rank)]);
  if (basic.length > 0) {
    const shape = basic.length === 1 ? "Limit cycle at" : `${String(basic.length)}-torus on`;
    all.push([shape, `${basic.map((f) => number(f / unit.size, 5)).join(", ")} ${unit.name}`]);
  }
  if (Number(input?.runs) > 1) all.push(["Runs", count(input?.runs ?? 0)]);
  for (const [name, value] of Object.entries({ Gaps: input?.gaps, Missing: input?.missing, Skipped: input?.skipped })) {
    if (value && value !== "0") all.push([name, count(value)]);
  }
  if (finished) all.push(["Session", "finished"]);
  return all;
}

/**
 * Shows a session of which there is only a sentence to say.
 * @param {string} session
 * @param {string} sentence
 */
export function showNotice(session, sentence) {
  document.title = `${session} · koopstream`;
  write(byId("name"), session);
  write(byId("summary"), sentence);
  for (const id of ["verdict", "actions", "results"]) byId(id).hidden = true;
  for (const id of ["facts", "warnings"]) byId(id).replaceChildren();
  showFigures(null);
}

/**
 * @param {Spectrum} spectrum
 * @param {Selection} selection
 * @param {{finished: boolean, allModes: boolean, changed: boolean}} state
 */
export function showSession(spectrum, selection, { finished, allModes, changed }) {
  const { session } = selection;
  const { channels, modes, rejected } = spectrum;
  const channel = Math.min(selection.channel, channels.length);
  const largest = modes.find((mode) => mode.frequency > 0);
  // A picked mode that drops out of one update is still picked in the next.
  const picked = selection.mode ? modes.find((mode) => mode.id === selection.mode) : largest;
  const mode = picked?.id ?? selection.mode;
  const unit = frequencyUnit(spectrum);
  const hertz = (/** @type {number} */ frequency) => `${number(frequency / unit.size, 5)} ${unit.name}`;

  for (const id of ["verdict", "actions", "results"]) byId(id).hidden = false;
  writeVerdict(byId("verdict"), spectrum.verdict);
  document.title = `${session}: ${byId("verdict").innerText} · koopstream`;
  write(byId("summary"), spectrum.summary);
  writeLines(byId("warnings"), spectrum.warnings);
  reconcile(byId("facts"), facts(spectrum, finished), ([name]) => name, () => make("div", "", make("dt"), make("dd")), (fact, [name, value]) => {
    write(fact.firstElementChild, name);
    write(fact.lastElementChild, value);
  });

  const choice = /** @type {HTMLSelectElement} */ (byId("channel"));
  byId("channel-choice").hidden = channels.length < 2;
  reconcile(choice, channels, String, () => make("option"), write);
  if (choice.selectedIndex !== channel - 1) choice.selectedIndex = channel - 1;

  const file = session.replace(/[^\p{L}\p{N}]/gu, "_");
  byId("csv").setAttribute("href", resource(session, "modes.csv"));
  byId("json").setAttribute("href", resource(session, "spectrum"));
  byId("json").setAttribute("download", `${file}-spectrum.json`);
  byId("png").setAttribute("href", resource(session, "spectrum.png"));
  byId("png").setAttribute("download", `${file}-spectrum.png`);
  byId("eigenfunction-csv").setAttribute("href", resource(session, "eigenfunction.csv", { mode }));

  showModes(spectrum, { picked: mode, channel, all: allModes });
  write(byId("picked-title"), `Mode ${String(mode)}${picked ? ` at ${hertz(picked.frequency)}` : ""}`);
  byId("eigenfunction-csv").hidden = !picked;
  byId("picked").hidden = mode === 0 || modes.length === 0;
  byId("torus").hidden = !picked || spectrum.basic_frequencies.length < 2 || picked.lattice.filter(Boolean).length > 2;
  byId("spectrum").hidden = byId("convergence").hidden = !largest;
  byId("circle").hidden = modes.length === 0;

  byId("rejected").hidden = rejected.length === 0;
  write(byId("rejected-count"), `Candidates left out: ${String(rejected.length)}`);
  writeLines(byId("rejected-list"), rejected.map((r) => `${hertz(r.frequency)}, amplitude ${number(r.amplitude, 2)}: ${r.reason}`));
  showFigures({ session, mode, channel }, changed);
}
