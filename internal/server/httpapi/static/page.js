// The live page: the list of sessions, the user's selection, and the watch on
// the session selected.

import { listSessions, watch } from "./api.js";
import { byId, make, reconcile, write, writeState } from "./dom.js";
import { roughCount } from "./format.js";
import { showNotice, showSession } from "./session.js";
import { acceptFiles } from "./upload.js";

/** @import { SessionPage, Spectrum } from "./api.js" */
/** @import { Selection } from "./session.js" */

const listInterval = 2000;

/** The tokens of the pages of the list up to the one shown. */
const tokens = [""];
/** @type {SessionPage | null} */
let list = null;
let listTimer = 0;
let listRequests = 0;
/** @type {Element | null} */
let revealed = null;

let watched = "";
/** @type {(() => void) | null} */
let stopWatching = null;
/** @type {Spectrum | null} */
let spectrum = null;
let finished = false;
let allModes = false;

/** @returns {Selection} */
function selection() {
  const query = new URLSearchParams(location.hash.slice(1));
  const whole = (/** @type {string} */ name) => Number(/^\d{1,9}$/.exec(query.get(name) ?? "")?.[0] ?? 0);
  return { session: query.get("session") ?? "", mode: whole("mode"), channel: whole("channel") };
}

/** @param {Partial<Selection>} change */
function select(change) {
  const { session, mode, channel } = { ...selection(), ...change };
  const query = new URLSearchParams({ session });
  if (mode > 0) query.set("mode", String(mode));
  if (channel > 0) query.set("channel", String(channel));
  location.replace(`#${query.toString()}`);
}

/** @param {string} session */
function startWatching(session) {
  stopWatching = watch(session, {
    spectrum(next) {
      spectrum = next;
      finished = false;
      show(true);
    },
    finished() {
      finished = true;
      show();
    },
    problem({ code, message }) {
      if (spectrum && (code === "Unavailable" || code === "Canceled")) return; // what is shown is still the newest
      spectrum = null;
      showNotice(session, code === "NotFound" ? "There is no session of this name. It will appear here when there is." : message);
    },
  });
}

/** Brings the whole page in line with the selection and the data. */
function show(changed = false) {
  const chosen = selection();
  const first = list?.sessions[0];
  if (!chosen.session && first) {
    select({ session: first.name });
    return;
  }
  // A hidden tab gives its connection back: a browser has only six to a server.
  if (chosen.session !== watched || document.hidden) {
    stopWatching?.();
    stopWatching = null;
  }
  if (chosen.session !== watched) {
    watched = chosen.session;
    spectrum = null;
    allModes = false;
    showNotice(watched, "Working out the first spectrum…");
  }
  if (watched && !stopWatching && !document.hidden) startWatching(watched);

  const empty = list !== null && !first && tokens.length === 1 && !spectrum;
  byId("welcome").hidden = !empty;
  byId("workspace").hidden = empty || !watched;
  if (empty) document.title = "koopstream";
  showList();
  if (spectrum) showSession(spectrum, chosen, { finished, allModes, changed });
}

/** Scrolls the list, and not the page, to a session that has just been chosen. */
function revealCurrent() {
  const link = document.querySelector('nav [aria-current="true"]');
  const nav = link?.closest("nav");
  if (!link || !nav || link === revealed) return;
  revealed = link;
  const [inner, outer] = [link.getBoundingClientRect(), nav.getBoundingClientRect()];
  if (inner.left < outer.left || inner.right > outer.right) nav.scrollLeft += inner.left - outer.left - 40;
  if (inner.top < outer.top || inner.bottom > outer.bottom) nav.scrollTop += inner.top - outer.top - 40;
}

function showList() {
  const create = () => make("li", "", make("a", "", make("b"), make("span", "badge"), make("small")));
  reconcile(byId("sessions"), list?.sessions ?? [], (session) => session.name, create, (item, session) => {
    const link = /** @type {HTMLAnchorElement} */ (item.firstElementChild);
    const [name, verdict, samples] = link.children;
    const current = session.name === watched;
    link.href = `#${new URLSearchParams({ session: session.name }).toString()}`;
    link.title = session.name;
    link.setAttribute("aria-current", String(current));
    write(name, session.name);
    const newest = current && spectrum ? spectrum.verdict : session.verdict;
    writeState(verdict, session.damage ? "DAMAGED" : newest);
    write(samples, `${roughCount(session.received_offset)} samples`);
  });
  revealCurrent();
  byId("previous").hidden = tokens.length === 1;
  byId("next").hidden = !list?.next_page_token;
}

async function refreshList() {
  clearTimeout(listTimer);
  const request = ++listRequests;
  const answer = await listSessions(tokens.at(-1) ?? "").catch((/** @type {unknown} */ error) => /** @type {Error} */ (error));
  if (request !== listRequests) return;
  const failed = answer instanceof Error;
  document.body.classList.toggle("offline", failed);
  write(byId("connection"), failed ? answer.message : "Live");
  if (!failed) list = answer;
  if (!document.hidden) listTimer = setTimeout(() => void refreshList(), listInterval);
  show();
}

function suggestCommands() {
  // The server may listen on every address; the one that reached this page will do.
  const server = (document.body.dataset.server ?? "").replace(/^(0\.0\.0\.0|\[::\])?(?=:\d+$)/, location.hostname);
  const flag = server === "" || server === "127.0.0.1:7420" ? "" : ` --server ${server}`;
  write(byId("try-generated"), `koopstream generate torus | koopstream stream - --pace 1000 --session torus${flag}`);
  write(byId("try-file"), `koopstream stream forces.dat --follow --session wing${flag}`);
}

byId("modes").addEventListener("click", ({ target }) => {
  const row = target instanceof Element && target.closest("tr");
  if (!row || getSelection()?.type === "Range") return; // the user is copying a number
  select({ mode: Number(row.dataset.key) });
  byId("picked").scrollIntoView({ block: "nearest", behavior: "smooth" });
});
document.addEventListener("pick", (event) => {
  select({ mode: /** @type {CustomEvent<number>} */ (event).detail });
});
byId("all-modes").addEventListener("click", () => {
  allModes = !allModes;
  show();
});
byId("channel").addEventListener("change", ({ target }) => {
  select({ channel: /** @type {HTMLSelectElement} */ (target).selectedIndex + 1 });
});
byId("next").addEventListener("click", () => {
  if (list?.next_page_token && list.next_page_token !== tokens.at(-1)) tokens.push(list.next_page_token);
  void refreshList();
});
byId("previous").addEventListener("click", () => {
  if (tokens.length > 1) tokens.pop();
  void refreshList();
});
addEventListener("hashchange", () => {
  show();
});
document.addEventListener("visibilitychange", () => {
  show();
  if (!document.hidden) void refreshList();
});

suggestCommands();
acceptFiles((session) => {
  select({ session, mode: 0, channel: 0 });
  void refreshList();
});
void refreshList();
