// What a pointer or a finger does on a figure: rest or tap to read a value, drag to
// zoom, and click a mode to pick it.

import { make, write } from "./dom.js";

/** @import { Panel, Picture, Probe, Range } from "./api.js" */

/** How far, in pixels, a press must move to be a drag, and how near a mode draws the pointer. */
const leastDrag = 8;
const modeReach = 14;

/**
 * @param {Picture} picture
 * @param {number} x
 * @param {number} y
 */
function panelAt({ panels }, x, y) {
  const slack = 12;
  return panels.findLast((p) => x >= p.left - slack && x <= p.right + slack && y >= p.top - slack && y <= p.bottom + slack);
}

/**
 * Returns the probe that a pointer reads: a mode if one is near, or else the nearest.
 * @param {Panel} panel
 * @param {number} x
 * @param {number} y
 */
function probeAt({ probes, plane }, x, y) {
  /** @type {Probe | undefined} */
  let nearest;
  let least = Infinity;
  for (const probe of probes) {
    const straight = Math.hypot(probe.x - x, probe.y - y);
    // Of two lines that pass the same place, the nearer is read.
    let distance = plane ? straight : Math.abs(probe.x - x) + straight / 20;
    if (probe.mode) distance = straight < modeReach ? straight - modeReach : Infinity;
    if (distance < least) [nearest, least] = [probe, distance];
  }
  return nearest;
}

/**
 * Returns the value at a place on a panel's axis.
 * @param {Panel} panel
 * @param {Range} range
 * @param {number} x
 */
function valueAt({ left, right }, { from, to, log }, x) {
  const share = (x - left) / (right - left);
  return log ? from * (to / from) ** share : from + share * (to - from);
}

/**
 * @param {HTMLElement} element
 * @param {Record<string, number>} sides in pixels
 */
function place(element, sides) {
  for (const [side, pixels] of Object.entries(sides)) element.style.setProperty(side, `${String(pixels)}px`);
  element.hidden = false;
}

/**
 * Makes a figure's box answer a pointer. It returns the function to call when the
 * picture has changed.
 * @param {HTMLElement} box
 * @param {() => Picture | null} current
 * @param {{zoom: (from: number, to: number) => void, pick: (mode: number) => void}} on
 */
export function followPointer(box, current, on) {
  const [ring, reading, band] = [make("div", "ring"), make("div", "reading"), make("div", "band")];
  reading.setAttribute("role", "tooltip");
  ring.hidden = reading.hidden = band.hidden = true;
  box.append(band, ring, reading);
  /** @type {{panel: Panel, x: number} | null} Where the press began. */
  let press = null;
  /** @type {PointerEvent | null} */
  let resting = null;

  /** @param {PointerEvent | null} event */
  function locate(event) {
    const picture = current();
    if (!picture || !event) return null;
    const { left, top, width } = box.getBoundingClientRect();
    const scale = width / picture.width;
    const [x, y] = [(event.clientX - left) / scale, (event.clientY - top) / scale];
    return { x, y, scale, panel: panelAt(picture, x, y) };
  }

  /** @param {PointerEvent | null} event */
  function read(event) {
    resting = event;
    const at = locate(event);
    const probe = at?.panel && probeAt(at.panel, at.x, at.y);
    box.dataset.pointer = probe?.mode ? "mode" : at?.panel?.zoom ? "zoom" : "";
    ring.hidden = reading.hidden = !probe;
    if (!probe) return undefined;
    const [x, y] = [probe.x * at.scale, probe.y * at.scale];
    write(reading, probe.text);
    place(ring, { left: x, top: y });
    const { offsetWidth: width, offsetHeight: height } = reading;
    const left = x + 14 + width < box.clientWidth ? x + 14 : Math.max(x - 14 - width, 0);
    place(reading, { left, top: y > height + 12 ? y - height - 12 : y + 14 });
    return probe;
  }

  /**
   * Returns the stretch that has been dragged over, if any.
   * @param {PointerEvent} event
   */
  function dragged(event) {
    const at = locate(event);
    if (!press?.panel.zoom || !at) return null;
    const { panel } = press;
    const inside = (/** @type {number} */ x) => Math.min(Math.max(x, panel.left), panel.right);
    const [left, right] = [inside(Math.min(at.x, press.x)), inside(Math.max(at.x, press.x))];
    return right - left < leastDrag ? null : { panel, range: press.panel.zoom, left, right, scale: at.scale };
  }

  box.addEventListener("pointerdown", (event) => {
    const at = locate(event);
    if (!at?.panel || event.button !== 0 || event.target instanceof HTMLButtonElement) return;
    press = { panel: at.panel, x: at.x };
    box.setPointerCapture(event.pointerId);
    read(event);
  });
  box.addEventListener("pointermove", (event) => {
    const drag = dragged(event);
    band.hidden = !drag;
    read(drag ? null : event);
    if (!drag) return;
    const { panel, left, right, scale } = drag;
    place(band, { left: left * scale, width: (right - left) * scale, top: panel.top * scale, height: (panel.bottom - panel.top) * scale });
  });
  box.addEventListener("pointerup", (event) => {
    const drag = dragged(event);
    const mode = press && !drag && read(event)?.mode;
    press = null;
    band.hidden = true;
    if (mode) on.pick(mode);
    if (!drag) return;
    const [from, to] = [valueAt(drag.panel, drag.range, drag.left), valueAt(drag.panel, drag.range, drag.right)];
    if (to - from > 1e-11 * Math.abs(to)) on.zoom(from, to);
  });
  box.addEventListener("pointercancel", () => {
    press = null;
    band.hidden = true;
    read(null);
  });
  // A finger's reading stays until it touches something else.
  box.addEventListener("pointerleave", ({ pointerType }) => {
    if (pointerType !== "touch") read(null);
  });
  document.addEventListener("pointerdown", ({ target }) => {
    if (target instanceof Node && !box.contains(target)) read(null);
  });
  return () => void read(resting);
}
