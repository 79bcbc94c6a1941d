// One session: its verdict, its facts, and which of its figures apply.

import { resource } from "./api.js";
import { byId, make, reconcile, write, writeLines, writeState } from "./dom.js";
import { showFigures } from "./figures.js";
import { count, duration, frequencyUnit, number } from "./format.js";
import { gravest, showMeans } from "./means.js";
import { showModes } from "./modes.js";

/** @import { Mode, Spectrum } from "./api.js" */

/**
 * What the user has chosen; it is kept in the address.
 * @typedef {object} Selection
 * @property {string} session
 * @property {number} mode its id, or 0 for the largest oscillation, or the largest that drifts
 * @property {number} channel from 1, or 0 for the first that shows the largest oscillation well
 */

/**
 * Says what the verdict means, and where the figures show it.
 * @param {Spectrum} spectrum
 */
function explanation(spectrum) {
  const tolerance = `${String(Number((100 * spectrum.tolerance).toPrecision(3)))}%`;
  /** @type {Record<string, string | undefined>} */
  const meanings = {
    VERDICT_WARMING_UP: "There are too few samples to say anything yet.",
    VERDICT_CONVERGING: `Hollow dots mark the peaks whose frequency cannot yet be trusted to ${tolerance}.`,
    VERDICT_CONVERGED: `Every large peak's frequency is known to ${tolerance}, and held as the record grew.`,
    VERDICT_DRIFTING: "Its frequency and amplitude against time, below the spectrum, show the change.",
    VERDICT_NO_OSCILLATION: "No peak of the power spectrum stands out from the noise around it.",
    MEAN_STATE_SETTLING: "The running mean's band is still wider than its tolerance.",
    MEAN_STATE_TRENDING: "The running mean keeps moving one way.",
    MEAN_STATE_DIVERGING: "The record departs faster and faster.",
  };
  const ofMean = spectrum.verdict === "VERDICT_WARMING_UP" ? "" : meanings[gravest(spectrum)];
  return `${meanings[spectrum.verdict] ?? ""} ${ofMean ?? ""}`.trim();
}

/**
 * @param {Spectrum} spectrum
 * @param {boolean} finished
 */
function facts(spectrum, finished) {
  const { explained, field, input, time_unit: timeUnit } = spectrum;
  /** @type {[string, string][]} */
  const all = [["Samples", count(spectrum.samples)]];
  if (field) all.push(["Field", field.dimensions.join(" × ")]);
  if (spectrum.end_time > spectrum.start_time) all.push(["Span used", duration(spectrum.end_time - spectrum.start_time, timeUnit, 4)]);
  if (spectrum.step > 0) all.push(["Step", duration(spectrum.step, timeUnit, 4)]);
  if (explained > 0 && spectrum.modes.length > 0) all.push(["Variance explained", explained > 0.999 ? "over 99.9%" : `${number(100 * explained, explained > 0.99 ? 3 : 2)}%`]);
  if (Number(input?.runs) > 1) all.push(["Runs", count(input?.runs ?? 0)]);
  for (const [name, value] of Object.entries({ Gaps: input?.gaps, Missing: input?.missing, Skipped: input?.skipped })) {
    if (value && value !== "0") all.push([name, count(value)]);
  }
  if (finished) all.push(["Session", "finished"]);
  return all;
}

/** @param {Spectrum} spectrum */
function methodFacts(spectrum) {
  const { basic_frequencies: basic } = spectrum;
  const unit = frequencyUnit(spectrum);
  /** @type {[string, string][]} */
  const all = [["Method", spectrum.method.replace("METHOD_", "").toLowerCase()], ["Rows m", count(spectrum.rows)], ["Rank", count(spectrum.rank)]];
  if (basic.length > 0) {
    const shape = basic.length === 1 ? "Limit cycle at" : `${String(basic.length)}-torus on`;
    all.push([shape, `${basic.map((f) => number(f / unit.size, 5)).join(", ")} ${unit.name}`]);
  }
  return all;
}

/**
 * @param {string} id of the list
 * @param {[string, string][]} all
 */
function showFacts(id, all) {
  reconcile(byId(id), all, ([name]) => name, () => make("div", "", make("dt"), make("dd")), (fact, [name, value]) => {
    write(fact.firstElementChild, name);
    write(fact.lastElementChild, value);
  });
}

/**
 * Returns the first channel, from 1, in which a mode stands out about as well as in any.
 * That of a hammer's force, say, shows none.
 * @param {Mode | undefined} mode
 */
function clearestChannel(mode) {
  const clarity = mode?.amplitudes.map((amplitude, c) => amplitude / (mode.amplitude_errors[c] || Infinity)) ?? [];
  const enough = Math.min(Math.max(0, ...clarity) / 4, 30);
  return Math.max(clarity.findIndex((value) => value >= enough), 0) + 1;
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
  for (const id of ["verdict", "mean-state", "actions", "results"]) byId(id).hidden = true;
  for (const id of ["explanation", "facts", "warnings"]) byId(id).replaceChildren();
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
  const largest = modes.find((mode) => mode.frequency !== 0);
  const channel = Math.min(selection.channel || clearestChannel(largest), channels.length);
  // A picked mode that drops out of one update is still picked in the next.
  const drifting = spectrum.verdict === "VERDICT_DRIFTING" && modes.find((mode) => mode.verdict === spectrum.verdict);
  const picked = selection.mode ? modes.find((mode) => mode.id === selection.mode) : drifting || largest;
  const mode = picked?.id ?? selection.mode;
  const unit = frequencyUnit(spectrum);
  const hertz = (/** @type {number} */ frequency) => `${number(frequency / unit.size, 5)} ${unit.name}`;

  for (const id of ["verdict", "actions", "results"]) byId(id).hidden = false;
  writeState(byId("verdict"), spectrum.verdict);
  document.title = `${session}: ${byId("verdict").innerText} · koopstream`;
  write(byId("summary"), spectrum.summary);
  writeLines(byId("warnings"), spectrum.warnings);
  write(byId("explanation"), explanation(spectrum));
  showFacts("facts", facts(spectrum, finished));
  showFacts("method-facts", methodFacts(spectrum));
  byId("results").dataset.state = spectrum.verdict;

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
  showMeans(spectrum, channel);
  write(byId("picked-title"), `Mode ${String(mode)}${picked ? ` at ${hertz(picked.frequency)}` : ""}`);
  byId("eigenfunction-csv").hidden = !picked;
  byId("picked").hidden = byId("eigenfunction").hidden = mode === 0 || modes.length === 0;
  byId("track").hidden = picked?.frequency === 0;
  byId("shape").hidden = channels.length < 2 && !spectrum.field;
  byId("future").hidden = Boolean(spectrum.field);
  byId("torus").hidden = !picked || spectrum.basic_frequencies.length < 2 || picked.lattice.filter(Boolean).length > 2;
  byId("convergence").hidden = !largest;
  byId("circle").hidden = modes.length === 0;

  byId("rejected").hidden = rejected.length === 0;
  write(byId("rejected-count"), `Candidates left out: ${String(rejected.length)}`);
  writeLines(byId("rejected-list"), rejected.map((r) => `${hertz(r.frequency)}, amplitude ${number(r.amplitude, 2)}: ${r.reason}`));
  showFigures({ session, mode, channel }, changed);
}
