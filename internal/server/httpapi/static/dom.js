// The page's few ways of changing the document. All of them write text, never
// markup, and leave alone what has not changed, so that a selection, the focus
// and a click in progress outlast an update.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`the page has no #${id}`);
  return found;
}

/**
 * @param {string} tag
 * @param {string} [className]
 * @param {...Node} children
 */
export function make(tag, className = "", ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/**
 * @param {Element | null | undefined} element
 * @param {string} text
 */
export function write(element, text) {
  if (element && element.textContent !== text) element.textContent = text;
}

/**
 * Gives a parent one child for each item, keeping the child of a key it has.
 * @template T
 * @param {HTMLElement} parent
 * @param {T[]} items
 * @param {(item: T) => string} key
 * @param {() => HTMLElement} create
 * @param {(child: HTMLElement, item: T) => void} update
 */
export function reconcile(parent, items, key, create, update) {
  const children = /** @type {HTMLElement[]} */ ([...parent.children]);
  const spare = new Map(children.map((child) => [child.dataset.key, child]));
  const wanted = items.map((item) => {
    const child = spare.get(key(item)) ?? create();
    spare.delete(key(item));
    child.dataset.key = key(item);
    update(child, item);
    return child;
  });
  const kept = new Set(wanted);
  for (const child of children) if (!kept.has(child)) child.remove();
  wanted.forEach((child, i) => {
    if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i] ?? null);
  });
}

/**
 * Fills a list with lines of text.
 * @param {HTMLElement} list
 * @param {string[]} lines
 */
export function writeLines(list, lines) {
  reconcile(list, lines, String, () => make("li"), write);
}

/**
 * Shows a verdict or the state of a mean, such as VERDICT_WARMING_UP, as "Warming up" in
 * its colour.
 * @param {Element | null | undefined} badge
 * @param {string} state
 * @param {string} [subject] words to put before it
 */
export function writeState(badge, state, subject = "") {
  const words = subject + state.replace(/^(VERDICT|MEAN_STATE)_/, "").replace("UNSPECIFIED", "NOT_SOLVED").replaceAll("_", " ");
  badge?.setAttribute("data-state", state);
  write(badge, words.charAt(0) + words.slice(1).toLowerCase());
}

/** Returns a cell for a value and its error. */
export function measuredCell(className = "") {
  return make("td", className, make("span"), new Text(" "), make("small"));
}

/**
 * @param {Element | undefined} cell
 * @param {[string, string]} parts a value and its error
 */
export function writeMeasurement(cell, [value, error]) {
  write(cell?.firstElementChild, value);
  write(cell?.lastElementChild, error);
}
