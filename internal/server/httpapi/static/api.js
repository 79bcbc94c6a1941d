// The HTTP API: its addresses, and the fields of its messages that the page
// reads. Counts of 64 bits come as strings. Addresses are relative, so that the
// page works under any path of a proxy.

/**
 * @typedef {object} Mode
 * @property {number} id
 * @property {number} frequency
 * @property {number} frequency_error
 * @property {number} angular_frequency
 * @property {number} growth_rate
 * @property {number} growth_rate_error
 * @property {number} damping_ratio
 * @property {number[]} amplitudes
 * @property {number[]} amplitude_errors
 * @property {number[]} lattice
 * @property {string} verdict
 */

/**
 * @typedef {object} Spectrum
 * @property {string} verdict
 * @property {string} summary
 * @property {string} samples
 * @property {string} rows
 * @property {number} rank
 * @property {string} method
 * @property {number} step
 * @property {number} start_time
 * @property {number} end_time
 * @property {string} time_unit
 * @property {string[]} channels
 * @property {string[]} warnings
 * @property {number[]} basic_frequencies
 * @property {Mode[]} modes
 * @property {{frequency: number, amplitude: number, reason: string}[]} rejected
 * @property {{missing: string, skipped: string, gaps: string, runs: string}} [input]
 */

/** @typedef {{name: string, verdict: string, received_offset: string, damage: string}} Session */
/** @typedef {{sessions: Session[], next_page_token: string}} SessionPage */
/** @typedef {{code: string, message: string}} Problem */

/** @type {(text: string) => unknown} */
const parse = JSON.parse;

/**
 * Returns an address without the user name and password that the page's own
 * may hold, which fetch refuses.
 * @param {string} path
 * @param {Record<string, string | number>} query
 */
function address(path, query) {
  const url = new URL(path, location.origin + location.pathname);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, String(value));
  return url.href;
}

/**
 * Returns the address of something of a session's.
 * @param {string} session
 * @param {string} name
 * @param {Record<string, string | number>} [query]
 */
export function resource(session, name, query = {}) {
  if (session === "." || session === "..") return address(`api/v1/sessions/-/${name}`, { ...query, session });
  return address(`api/v1/sessions/${encodeURIComponent(session)}/${name}`, query);
}

/**
 * Fetches a page of sessions, or throws an error fit to show.
 * @param {string} token
 * @returns {Promise<SessionPage>}
 */
export async function listSessions(token) {
  const url = address("api/v1/sessions", { page_size: 50, page_token: token });
  const response = await fetch(url, { signal: AbortSignal.timeout(20_000) }).catch(() => null);
  if (response?.status === 401) throw new Error("Not signed in: reload, and give a token as the password");
  if (!response?.ok) throw new Error("No answer from the server; trying again");
  return /** @type {SessionPage} */ (parse(await response.text()));
}

/**
 * Follows a session's spectra, through restarts of the server, until the
 * function returned is called.
 * @param {string} session
 * @param {{spectrum: (s: Spectrum) => void, finished: () => void, problem: (p: Problem) => void}} on
 */
export function watch(session, on) {
  /** @type {EventSource} */
  let source;
  let timer = 0;
  let last = "";
  /** @param {number} delay */
  const reopen = (delay) => {
    source.close();
    timer = window.setTimeout(open, delay);
  };
  function open() {
    source = new EventSource(resource(session, "events"));
    source.addEventListener("spectrum", (/** @type {MessageEvent<string>} */ { data }) => {
      if (data !== last) on.spectrum(/** @type {Spectrum} */ (parse(data)));
      last = data;
    });
    // A finished session may yet be deleted, and its name used again.
    source.addEventListener("finished", () => {
      reopen(5000);
      on.finished();
    });
    source.addEventListener("problem", (/** @type {MessageEvent<string>} */ { data }) => {
      reopen(1500);
      last = "";
      on.problem(/** @type {Problem} */ (parse(data)));
    });
    source.addEventListener("error", () => {
      reopen(1500);
      last = "";
    });
  }
  open();
  return () => {
    clearTimeout(timer);
    source.close();
  };
}
