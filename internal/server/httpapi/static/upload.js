// Makes a session of a file that is dropped on the page or chosen, if the caller may write.

import { sendFile } from "./api.js";
import { byId, write, writeLines } from "./dom.js";

const { writes, prefix = "", limit } = document.body.dataset;
const form = /** @type {HTMLFormElement} */ (byId("upload-options"));

/** @type {File | undefined} The file that was last sent. */
let last;

/**
 * @param {string} sentence
 * @param {{notes?: string[], failed?: boolean, retry?: boolean}} [more]
 */
function report(sentence, { notes = [], failed = false, retry = false } = {}) {
  byId("upload").hidden = false;
  byId("upload").classList.toggle("failed", failed);
  write(byId("upload-status"), sentence);
  writeLines(byId("upload-notes"), notes);
  form.hidden = !retry;
}

/** Returns the parameters that the user has filled in. */
function options() {
  const value = (/** @type {string} */ id) => /** @type {HTMLInputElement} */ (byId(id)).value.trim();
  const query = Object.fromEntries(new URLSearchParams(value("upload-more").replace(/[\s,]+(?=[\w-]+=)/g, "&")));
  if (value("upload-rate")) Object.assign(query, { rate: value("upload-rate"), time_unit: "s" });
  if (value("upload-columns")) query.columns = value("upload-columns");
  return query;
}

/**
 * Returns a session's name for a file. It has at most 128 bytes.
 * @param {File} file
 * @param {number} attempt from 1
 */
function nameFor(file, attempt) {
  const stem = new Uint8Array(Math.max(120 - new TextEncoder().encode(prefix).length, 0));
  const { written } = new TextEncoder().encodeInto(file.name.replace(/\p{C}|[^\S ]/gu, " "), stem);
  return prefix + new TextDecoder().decode(stem.subarray(0, written)) + (attempt > 1 ? ` (${String(attempt)})` : "");
}

/**
 * Returns the name of the session that was made, or says why there is none.
 * @param {File} file
 */
async function send(file) {
  last = file;
  if (file.size > Number(limit)) {
    report(`${file.name} is larger than the ${String(Number(limit) / 2 ** 20)} MiB that the page takes. Send it with: koopstream stream FILE --session NAME`, { failed: true });
    return "";
  }
  report(`Reading ${file.name}…`);
  const query = { extension: /\.([a-z0-9]{1,8}(\.gz)?)$/i.exec(file.name)?.[1] ?? "", ...options() };
  for (let attempt = 1; ; attempt++) {
    const name = nameFor(file, attempt);
    const answer = await sendFile(name, file, query);
    if ("warnings" in answer) {
      report(`${file.name} is now a session.`, { notes: answer.warnings });
      byId("upload").hidden = answer.warnings.length === 0;
      return name;
    }
    if (answer.code !== "AlreadyExists" || attempt === 99) {
      report(`${file.name} was not taken: ${answer.message.replace(/^the file: /, "")}`, { failed: true, retry: true });
      return "";
    }
  }
}

/** @param {(session: string) => void} made is told each new session's name */
export function acceptFiles(made) {
  const take = async (/** @type {File[]} */ files) => {
    for (const file of files) {
      const name = await send(file);
      if (!name) return;
      made(name);
    }
  };
  const takeNew = (/** @type {FileList | null | undefined} */ files) => {
    if (!files?.length) return;
    form.reset();
    if (writes === "true") void take([...files]);
    else report("Your token is read-only, so a file cannot become a session.", { failed: true });
  };
  document.body.classList.toggle("writes", writes === "true");

  // Without these the browser would leave the page to show the file.
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", ({ relatedTarget }) => {
    if (!relatedTarget) document.body.classList.remove("dropping");
  });
  addEventListener("drop", (event) => {
    if (event.dataTransfer?.types.includes("Files")) event.preventDefault();
    document.body.classList.remove("dropping");
    takeNew(event.dataTransfer?.files);
  });

  const chooser = /** @type {HTMLInputElement} */ (byId("file"));
  byId("open").addEventListener("click", () => {
    chooser.click();
  });
  chooser.addEventListener("change", () => {
    takeNew(chooser.files);
    chooser.value = "";
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (last) void take([last]);
  });
  byId("upload-close").addEventListener("click", () => {
    byId("upload").hidden = true;
  });
}
