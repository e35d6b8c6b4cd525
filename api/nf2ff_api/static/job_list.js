// The list of jobs, with its search.

import { announce, guarded, onClick } from "./actions.js";
import { jobAddress, readAddress } from "./address.js";
import { getJson, query } from "./api.js";
import { byId, inputById, make } from "./dom.js";
import { jobDate, jobTitle } from "./names.js";
import { begin, state } from "./state.js";

/** @type {Record<string, string>} */
const STATES = { accepted: "waiting", successful: "done", dismissed: "cancelled" };
/** How many jobs the list starts with, and gains at each click. */
const PAGE = 30;
/** The service lists no more at once. */
const MOST_LISTED = 1000;

/** @param {Job} job */
function jobLink(job) {
  const facts = make("small", {}, `${STATES[job.status] ?? job.status}, ${jobDate(job)}`);
  const ariaCurrent = job.id === readAddress().jobId ? "page" : null;
  return make("a", { href: jobAddress(job.id), ariaCurrent }, jobTitle(job), facts);
}

export async function refreshJobs({ quiet = false } = {}) {
  const q = inputById("search").value.trim();
  const limit = Math.min(PAGE * state.list.pages, MOST_LISTED);
  /** @type {JobList} */
  const { jobs, next } = await getJson(`v1/jobs?${query({ limit, q })}`, { quiet, signal: begin("list") });
  byId("more-jobs").hidden = !next || limit === MOST_LISTED;
  const digest = JSON.stringify([readAddress().jobId, q, jobs.map((job) => [job.id, job.status, job.name])]);
  if (digest === state.list.drawn) return;
  state.list.drawn = digest;
  const focused = byId("jobs").querySelector(":focus")?.getAttribute("href");
  const links = jobs.map(jobLink);
  const items = links.length ? links : [make("small", {}, q ? "None found" : "None yet")];
  byId("jobs").replaceChildren(...items.map((item) => make("li", {}, item)));
  links.find((link) => link.hash === focused)?.focus();
}

/** For when nobody is waiting for the list: a failure is left to the next try. */
export const refreshJobsQuietly = () => refreshJobs({ quiet: true }).catch(() => {});

/**
 * Sends what starts a job, and opens that job, unless the user has gone elsewhere meanwhile.
 * @param {string} what Is being sent, for the news of a failure.
 * @param {() => Promise<Job>} send
 * @param {Query} [opening] What the new job's address is to say.
 */
export async function startJob(what, send, opening) {
  const place = () => readAddress().jobId ?? readAddress().section;
  const [from, href] = [place(), location.hash || "#"];
  const job = await send().catch((error) => {
    if (place() !== from)
      announce(`${what} was not started. ${error.message}`, { link: "Go back", href, isProblem: true });
    throw error;
  });
  // A search from earlier would hide it.
  inputById("search").value = "";
  if (place() === from) {
    location.hash = jobAddress(job.id, opening);
    return;
  }
  announce(`${jobTitle(job)} has started.`, { link: "Open it", href: jobAddress(job.id, opening) });
  await refreshJobsQuietly();
}

onClick("more-jobs", () => {
  state.list.pages += 1;
  return refreshJobs();
});
byId("search").oninput = guarded(() => {
  state.list.pages = 1;
  return refreshJobs();
});
