// The service's public routes. Paths are relative, so that a proxy may add a prefix.

import { byId, make } from "./dom.js";
import { askForKey, keyHeaders, storedKey } from "./key.js";
import { Refusal, Unreachable } from "./problems.js";
import { shownJob } from "./state.js";

/** How long a browser gets to start saving a download before its data is freed. */
const SAVE_MS = 60_000;
/** The pause before another try at a service that cannot be reached. */
const RETRY_MS = 2000;
const OUTAGE_STATUSES = [502, 503, 504];
const NO_KEY = "This service needs a key. Enter it with the button “API key” at the top.";

/**
 * @typedef {object} Asking
 * @property {AbortSignal} [signal] From `begin`: the answer is dropped if the task has been replaced meanwhile.
 * @property {boolean} [quiet] Never opens the key's dialog, as for a request that the user did not make.
 */

/**
 * @param {(headers: Record<string, string>) => Promise<Response | null>} send Gives null if there is no answer.
 * @param {Asking} asking
 */
async function answerTo(send, { signal, quiet = false }) {
  for (;;) {
    const key = storedKey();
    const reply = await send(keyHeaders(key));
    signal?.throwIfAborted();
    if (!reply) throw new Unreachable("The service cannot be reached.");
    if (reply.ok) return reply;
    if (reply.status === 401) {
      if (key !== storedKey()) continue;
      const reason = key
        ? "The key is no longer accepted."
        : "This service needs a key. It is kept until the tab closes.";
      if (!quiet && (await askForKey(reason))) continue;
      throw new Error(NO_KEY);
    }
    const refusal = new Refusal(reply.status, await reply.json().catch(() => ({})));
    signal?.throwIfAborted();
    throw OUTAGE_STATUSES.includes(reply.status) ? new Unreachable(refusal.message) : refusal;
  }
}

/**
 * @param {string} path
 * @param {Asking & { method?: string, json?: object, text?: string }} [asking]
 */
export function request(path, { method, json, text, ...asking } = {}) {
  const body = json ? JSON.stringify(json) : text;
  /** @type {Record<string, string>} */
  const type = json ? { "Content-Type": "application/json" } : {};
  return answerTo((key) => fetch(path, { method, body, headers: { ...type, ...key } }).catch(() => null), asking);
}

/**
 * @param {Response} reply
 * @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
async function documentOf(reply, signal) {
  const document = await reply.json().catch(() => null);
  signal?.throwIfAborted();
  if (!document) throw new Unreachable("The service's answer was cut short.");
  return document;
}

/**
 * @param {string} path
 * @param {Parameters<typeof request>[1]} [asking]
 */
export const getJson = async (path, asking) => documentOf(await request(path, asking), asking?.signal);

/**
 * Waits out an outage, and says so meanwhile.
 * @param {string} path
 * @param {AbortSignal} signal
 */
export async function getPatiently(path, signal) {
  const waiting = make("span");
  const stopWaiting = () => waiting.remove();
  signal.addEventListener("abort", stopWaiting);
  try {
    for (;;) {
      try {
        return await getJson(path, { signal });
      } catch (error) {
        if (!(error instanceof Unreachable)) throw error;
        waiting.textContent = `${error.message} The job is safe; trying again.`;
        byId("outage").append(waiting);
      }
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      signal.throwIfAborted();
    }
  } finally {
    signal.removeEventListener("abort", stopWaiting);
    stopWaiting();
  }
}

/**
 * A browser will not read a file that has changed on disk since it was chosen.
 * @param {File} file
 */
export const isReadable = (file) =>
  file
    .slice(0, 1)
    .arrayBuffer()
    .then(
      () => true,
      () => false,
    );

/**
 * By XMLHttpRequest, as `fetch` tells nothing of an upload's progress.
 * @param {string} path
 * @param {FormData} body
 * @param {Record<string, string>} headers
 * @param {HTMLProgressElement} progress
 * @returns {Promise<Response | null>}
 */
function sendForm(path, body, headers, progress) {
  return new Promise((resolve) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", path);
    for (const [name, value] of Object.entries(headers)) sending.setRequestHeader(name, value);
    sending.upload.onprogress = ({ loaded, total }) => (progress.value = total ? loaded / total : 0);
    sending.onloadend = () =>
      resolve(sending.status ? new Response(sending.response, { status: sending.status }) : null);
    sending.send(body);
  });
}

/**
 * Its progress is shown in a corner, over whichever view the user goes on to.
 * @param {string} path
 * @param {File[]} files
 * @param {Record<string, string>} fields The form's other fields.
 * @param {AbortSignal} [signal]
 */
export async function postFiles(path, files, fields, signal) {
  const body = new FormData();
  for (const file of files) body.append("file", file);
  for (const [name, text] of Object.entries(fields)) body.append(name, text);
  const progress = make("progress", { max: 1, value: 0, ariaLabel: "Upload" });
  const notice = make("li", { className: "sending" }, `Sending ${files.map(({ name }) => name).join(" + ")}`, progress);
  byId("notices").append(notice);
  try {
    return await documentOf(await answerTo((key) => sendForm(path, body, key, progress), { signal }), signal);
  } catch (error) {
    if (!(error instanceof Unreachable)) throw error;
    const readable = await Promise.all(files.map(isReadable));
    signal?.throwIfAborted();
    const changed = files.find((_, index) => !readable[index]);
    if (!changed) throw error;
    throw new Error(`“${changed.name}” has changed on disk, or gone, since it was chosen. Choose it again.`);
  } finally {
    notice.remove();
  }
}

/** @param {Query} parameters */
export function query(parameters) {
  const given = new URLSearchParams();
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) if ((value ?? "") !== "") given.append(name, String(value));
  }
  return given;
}

/**
 * A route of the job that is shown.
 * @param {string} route
 * @param {Query} parameters
 */
export const jobPath = (route, parameters = {}) =>
  `v1/jobs/${shownJob().id}/${route}?${query(parameters)}`.replace(/\?$/, "");

/**
 * @param {Blob} content
 * @param {string} name
 */
export function save(content, name) {
  const href = URL.createObjectURL(content);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVE_MS);
}

/**
 * A plain link could not carry the key.
 * @param {string} path
 * @param {string} name
 * @param {Parameters<typeof request>[1]} [asking]
 */
export async function download(path, name, asking) {
  save(await (await request(path, asking)).blob(), name);
}

/**
 * The result of the job that is shown, with the service's words for each of its parts.
 * @param {(path: string) => Promise<any>} get
 * @param {Query} [standard] That of a gain.
 * @returns {Promise<Result>}
 */
export async function getResult(get, standard) {
  const [result, words] = await Promise.all(["results", "words"].map((route) => get(jobPath(route, standard))));
  for (const [index, found] of result.frequencies.entries()) found.words = words.frequencies[index];
  // A result that an earlier release stored has no time responses.
  result.time_responses ??= [];
  for (const [index, response] of result.time_responses.entries()) response.caption = words.time_responses[index];
  return { ...result, columns: words.columns };
}
