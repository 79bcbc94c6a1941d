// Keeps the figures up to date. The server draws each for the width that it has
// here. They are asked for one at a time, so a busy server is asked less often:
// first those that the user has just changed, then those in sight.

import { resource } from "./api.js";

/** The least time between two drawings of a figure for new data, in ms. */
const inSightInterval = 800;
const outOfSightInterval = 4000;

/** @typedef {{session: string, mode: number, channel: number}} Subject */

const figures = [...document.querySelectorAll("div")]
  .filter((box) => box.dataset.figure)
  .map((box) => ({ box, url: "", revision: 0, due: 0 }));

/** @type {Subject | null} */
let subject = null;
let revision = 0;
let timer = 0;
/** @type {(() => void) | null} Gives up the figure being loaded, if there is one. */
let abandon = null;

/**
 * Says what the figures are to show, and whether the data have changed. With
 * null they are emptied.
 * @param {Subject | null} next
 * @param {boolean} [changed]
 */
export function showFigures(next, changed = false) {
  if (next?.session !== subject?.session) {
    abandon?.();
    for (const figure of figures) {
      figure.box.replaceChildren();
      figure.url = "";
    }
  }
  subject = next;
  if (changed) revision++;
  void drawNext();
}

/**
 * Returns the figure that is most wanted, and how long it has yet to wait.
 * @param {Subject} subject
 */
function mostWanted({ session, mode, channel }) {
  return figures
    .filter(({ box }) => box.clientWidth > 0)
    .map((figure) => {
      const { box } = figure;
      const url = resource(session, `${box.dataset.figure ?? ""}.svg`, { width: box.clientWidth, mode, channel });
      const { top, bottom } = box.getBoundingClientRect();
      const inSight = bottom > 0 && top < innerHeight;
      const wait = figure.due + (inSight ? 0 : outOfSightInterval) - performance.now();
      const urgent = inSight ? -2e9 : -1e9;
      return { figure, url, wait: url === figure.url ? wait : urgent };
    })
    .filter(({ figure, url }) => url !== figure.url || figure.revision !== revision)
    .sort((a, b) => a.wait - b.wait)[0];
}

/**
 * Returns a picture that is ready to show, or null if it failed or was given up.
 * @param {string} url
 * @returns {Promise<HTMLImageElement | null>}
 */
function load(url) {
  return new Promise((resolve) => {
    const image = new Image();
    // Once an image has lost its address, its decode() may never settle.
    const giveUp = (abandon = () => {
      clearTimeout(patience);
      image.removeAttribute("src");
      resolve(null);
    });
    const patience = setTimeout(giveUp, 60_000);
    image.src = url;
    image.decode().then(() => {
      clearTimeout(patience);
      resolve(image);
    }, giveUp);
  });
}

async function drawNext() {
  clearTimeout(timer);
  const wanted = subject && !abandon && !document.hidden && mostWanted(subject);
  if (!wanted) return;
  const { figure, url, wait } = wanted;
  if (wait > 0) {
    timer = setTimeout(() => void drawNext(), Math.min(wait, 300));
    return;
  }
  Object.assign(figure, { url, revision });
  // The old picture stays until the new one can be shown.
  const image = await load(`${url}&revision=${String(revision)}`);
  if (figure.url === url) {
    figure.due = performance.now() + (image ? inSightInterval : outOfSightInterval);
    if (image) {
      image.alt = figure.box.dataset.alt ?? "";
      figure.box.replaceChildren(image);
    } else figure.revision = 0;
  }
  abandon = null;
  void drawNext();
}

const resizes = new ResizeObserver(() => void drawNext());
for (const { box } of figures) resizes.observe(box);
