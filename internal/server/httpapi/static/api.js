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
 * @property {string} kind
 * @property {number} quality_factor
 */

/**
 * @typedef {object} Statistics
 * @property {number} mean
 * @property {number} mean_error
 * @property {number} deviation
 * @property {number} deviation_error
 * @property {number} effective_samples
 * @property {number} start_time
 * @property {string} state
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
 * @property {number} tolerance
 * @property {number} explained
 * @property {boolean} complex
 * @property {string[]} series
 * @property {Statistics[]} statistics
 * @property {{dimensions: number[]}} [field]
 * @property {{frequency: number, amplitude: number, reason: string}[]} rejected
 * @property {{missing: string, skipped: string, gaps: string, runs: string}} [input]
 */

/** @typedef {{name: string, verdict: string, received_offset: string, damage: string}} Session */
/** @typedef {{sessions: Session[], next_page_token: string}} SessionPage */
/** @typedef {{code: string, message: string}} Problem */

// A figure, with the areas between its axes and the points in them that can be read.
/** @typedef {{svg: string, width: number, panels: Panel[]}} Picture */
/** @typedef {{left: number, top: number, right: number, bottom: number, zoom: Range | null, plane: boolean, probes: Probe[]}} Panel */
/** @typedef {{from: number, to: number, log: boolean}} Range */
/** @typedef {{x: number, y: number, text: string, mode?: number}} Probe */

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
 * @param {string} url
 * @param {AbortSignal} signal
 */
export async function getPicture(url, signal) {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(response.statusText);
  return /** @type {Picture} */ (parse(await response.text()));
}

/**
 * Makes a new session of a file.
 * @param {string} session
 * @param {File} file
 * @param {Record<string, string>} query
 * @returns {Promise<{warnings: string[]} | Problem>}
 */
export async function sendFile(session, file, query) {
  try {
    const response = await fetch(resource(session, "file", query), { method: "POST", body: file });
    return /** @type {{warnings: string[]} | Problem} */ (parse(await response.text()));
  } catch {
    return { code: "Unavailable", message: "it could not be read, or the server did not answer" };
  }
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
