// Keeps the figures up to date. The server draws each for the width that it has
// here. They are asked for one at a time, so a busy server is asked less often:
// first those that the user has just changed, then those in sight.

import { getPicture, resource } from "./api.js";
import { make, write } from "./dom.js";
import { followPointer } from "./pointer.js";

/** @import { Picture } from "./api.js" */

/** The least time between two drawings of a figure for new data, in ms. */
const inSightInterval = 800;
const outOfSightInterval = 4000;

/** @typedef {{session: string, mode: number, channel: number}} Subject */

/** One figure of the page, and what it now shows. */
class Figure {
  url = "";
  revision = 0;
  due = 0;
  /** @type {{from: number, to: number} | null} */
  zoom = null;
  /** @type {Picture | null} */
  #picture = null;
  #frame = make("div");
  #whole = make("button", "whole");
  #reread;

  /** @param {HTMLElement} box */
  constructor(box) {
    this.box = box;
    this.#whole.hidden = true;
    write(this.#whole, "Zoom out");
    this.#whole.addEventListener("click", () => {
      this.zoomTo(null);
    });
    box.append(this.#frame, this.#whole);
    this.#reread = followPointer(box, () => this.#picture, {
      zoom: (from, to) => {
        this.zoomTo({ from, to });
      },
      pick: (mode) => box.dispatchEvent(new CustomEvent("pick", { detail: mode, bubbles: true })),
    });
  }

  /** @param {{from: number, to: number} | null} zoom */
  zoomTo(zoom) {
    this.zoom = zoom;
    this.#whole.hidden = !zoom;
    void drawNext();
  }

  /** @param {{picture: Picture, image: HTMLImageElement} | null} drawn */
  show(drawn) {
    this.#picture = drawn?.picture ?? null;
    this.#frame.replaceChildren(...(drawn ? [drawn.image] : []));
    this.box.dataset.url = drawn ? this.url : "";
    this.#reread();
  }
}

const figures = [...document.querySelectorAll("div")].filter((box) => box.dataset.figure).map((box) => new Figure(box));

/** @type {Subject | null} */
let subject = null;
let revision = 0;
let timer = 0;
/** @type {AbortController | null} That of the figure being loaded, if there is one. */
let loading = null;

/**
 * Says what the figures are to show, and whether the data have changed. With
 * null they are emptied.
 * @param {Subject | null} next
 * @param {boolean} [changed]
 */
export function showFigures(next, changed = false) {
  if (next?.session !== subject?.session) {
    loading?.abort();
    subject = null;
    for (const figure of figures) {
      figure.url = "";
      figure.show(null);
      figure.zoomTo(null);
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
    .filter(({ box }) => box.clientWidth > 0 && !box.closest("details:not([open])"))
    .map((figure) => {
      const { box, zoom } = figure;
      // A figure that is the same for every mode is not drawn again when another is picked.
      const query = { width: box.clientWidth, ...("anyMode" in box.dataset ? {} : { mode }), channel, ...zoom };
      const url = resource(session, `${box.dataset.figure ?? ""}.picture`, query);
      const { top, bottom } = box.getBoundingClientRect();
      const inSight = bottom > 0 && top < innerHeight;
      const wait = figure.due + (inSight ? 0 : outOfSightInterval) - performance.now();
      // A track may take solves, so the others do not wait behind it.
      const urgent = box.id === "track" ? -5e8 : inSight ? -2e9 : -1e9;
      return { figure, url, wait: url === figure.url ? wait : urgent };
    })
    .filter(({ figure, url }) => url !== figure.url || figure.revision !== revision)
    .sort((a, b) => a.wait - b.wait)[0];
}

/**
 * Returns a picture that is ready to show. As an image, SVG can run nothing.
 * @param {string} url
 * @param {string} alt
 * @param {AbortSignal} signal
 */
async function load(url, alt, signal) {
  const picture = await getPicture(url, signal);
  const image = Object.assign(new Image(), { alt, draggable: false, src: `data:image/svg+xml,${encodeURIComponent(picture.svg)}` });
  await image.decode();
  return { picture, image };
}

async function drawNext() {
  clearTimeout(timer);
  const wanted = subject && !loading && !document.hidden && mostWanted(subject);
  if (!wanted) return;
  const { figure, url, wait } = wanted;
  if (wait > 0) {
    timer = setTimeout(() => void drawNext(), Math.min(wait, 300));
    return;
  }
  Object.assign(figure, { url, revision });
  const request = (loading = new AbortController());
  const patience = setTimeout(() => {
    request.abort();
  }, 60_000);
  // The old picture stays until the new one can be shown.
  const drawn = await load(url, figure.box.dataset.alt ?? "", request.signal).catch(() => null);
  clearTimeout(patience);
  if (figure.url === url) {
    figure.due = performance.now() + (drawn ? inSightInterval : outOfSightInterval);
    if (drawn) figure.show(drawn);
    else figure.revision = 0;
  }
  loading = null;
  void drawNext();
}

const resizes = new ResizeObserver(() => void drawNext());
for (const { box } of figures) resizes.observe(box);
document.addEventListener("toggle", () => void drawNext(), true);
