// The table of the channels' means, and the badge for all of them.

import { byId, make, measuredCell, reconcile, write, writeMeasurement, writeState } from "./dom.js";
import { count, measurement, moment } from "./format.js";

/** @import { Spectrum } from "./api.js" */

/** How many channels the table has, beside the one chosen. */
const short = 8;

/** The states of a mean, from the best to the worst. */
const gravity = ["MEAN_STATE_SETTLED", "MEAN_STATE_SETTLING", "MEAN_STATE_TRENDING", "MEAN_STATE_DIVERGING"];

/**
 * Returns the worst state of any mean, or "" if there is none to show. A field has
 * none, since its series are not the user's.
 * @param {Spectrum} spectrum
 */
export function gravest({ statistics, field }) {
  return (!field && gravity.findLast((state) => statistics.some((s) => s.state === state))) || "";
}

function createRow() {
  return make(
    "tr", "",
    make("td", "name"), measuredCell(), measuredCell("wide"), make("td", "wide"), make("td", "wider"), make("td", "", make("span", "badge")),
  );
}

/**
 * @param {Spectrum} spectrum
 * @param {number} channel from 1
 */
export function showMeans(spectrum, channel) {
  const worst = gravest(spectrum);
  byId("averages").hidden = byId("mean-state").hidden = !worst;
  writeState(byId("mean-state"), worst, "Mean ");
  const names = spectrum.series.length > 0 ? spectrum.series : spectrum.channels;
  const parts = spectrum.complex ? 2 : 1;
  const rows = spectrum.statistics.map((stats, place) => ({ stats, place }));
  const shown = rows.filter(({ place }) => place < short || Math.floor(place / parts) === channel - 1);
  write(byId("more-means"), shown.length < rows.length ? `Choose a channel to see any of the other ${count(rows.length - shown.length)}.` : "");
  reconcile(byId("means"), shown, ({ place }) => String(place), createRow, (row, { stats, place }) => {
    const [name, mean, deviation, from, independent, state] = row.children;
    write(name, names[place] ?? "");
    writeMeasurement(mean, measurement(stats.mean, stats.mean_error, 7));
    writeMeasurement(deviation, measurement(stats.deviation, stats.deviation_error, 4));
    write(from, moment(stats.start_time, spectrum.time_unit));
    write(independent, count(Math.round(stats.effective_samples)));
    writeState(state?.firstElementChild, stats.state);
  });
}
