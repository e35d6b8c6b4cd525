// Following one job from waiting to its end; and renaming, cancelling or deleting it.

import { onClick, onSubmit } from "./actions.js";
import { readAddress } from "./address.js";
import { getJson, getPatiently, jobPath, request } from "./api.js";
import { byId, inputById, show } from "./dom.js";
import { refreshJobsQuietly } from "./job_list.js";
import { jobDate, jobTitle } from "./names.js";
import { drawConvergence } from "./plots.js";
import { Refusal } from "./problems.js";
import { fillRerun, offerRerun } from "./rerun.js";
import { showResult } from "./result.js";
import { abandon, begin, shownJob, state } from "./state.js";

/** How long each poll waits for the job to end, and so how often its progress is redrawn. */
const POLL_SECONDS = 0.25;
const PARTS = ["job-facts", "job-note", "job-message", "running", "synthesis-plot", "result", "rerun", "rename-form"];
const BUTTONS = ["rename", "cancel", "delete"];

export function leaveJob() {
  abandon("job");
  state.job = state.shown = null;
  for (const id of [...PARTS, ...BUTTONS]) byId(id).hidden = true;
  byId("job-label").textContent = "";
  document.title = "nf2ff";
}

/**
 * Takes a job that no longer exists off the screen, and lets any other error pass.
 * @param {unknown} error
 */
function showIfGone(error) {
  if (!(error instanceof Refusal && error.status === 404)) throw error;
  const title = state.job && jobTitle(state.job);
  leaveJob();
  byId("job-label").textContent = title ?? "No such job";
  show("job-message", title ? "This job has been deleted." : "It may have been deleted.");
  byId("job-message").className = "problem";
  return null;
}

/** @param {string} id */
export async function followJob(id) {
  const signal = begin("job");
  const job = await watchToEnd(id, signal).catch(showIfGone);
  if (!job) return;
  offerRerun(job);
  if (job.status !== "successful") {
    if (job.kind === "transform") fillRerun(await getPatiently(jobPath("options"), signal));
    return;
  }
  if (job.kind === "transform") return showResult(signal);
  const picture = await (await request(jobPath("plot"), { signal })).blob();
  signal.throwIfAborted();
  Object.assign(byId("synthesis-plot"), { src: URL.createObjectURL(picture), hidden: false });
}

/**
 * @param {string} id
 * @param {AbortSignal} signal
 */
async function watchToEnd(id, signal) {
  /** @type {number[]} */
  const times = [];
  const costs = [];
  for (;;) {
    /** @type {Job} */
    const job = await getPatiently(`v1/jobs/${id}?wait=${state.job ? POLL_SECONDS : 0}`, signal);
    if (job.status !== state.job?.status) refreshJobsQuietly();
    showName(job);
    showStatus(job);
    if (job.finished) return job;
    byId("live-convergence").hidden = !costs.length && job.cost_db === null;
    if (job.cost_db === null) continue;
    times.push(performance.now());
    costs.push(job.cost_db);
    const seconds = times.map((time) => (time - times[0]) / 1000);
    drawConvergence(byId("live-convergence"), seconds, costs, "Seconds watched");
  }
}

/** Another tab or user may have renamed or deleted a job that has ended. */
export async function checkJob() {
  if (!state.job?.finished) return;
  await getJson(`v1/jobs/${state.job.id}`, { quiet: true, signal: begin("job/name") }).then(showName, showIfGone);
}

/** @param {Job} job */
function showName(job) {
  state.job = job;
  document.title = `${jobTitle(job)} – nf2ff`;
  const facts = job.name ? `${job.label}, ${jobDate(job)}` : jobDate(job);
  // Writing the same text again would drop the user's selection of it.
  if (byId("job-label").textContent === jobTitle(job) && byId("job-facts").textContent === facts) return;
  byId("job-label").textContent = jobTitle(job);
  show("job-facts", facts);
}

/** @param {Job} job */
function showStatus(job) {
  show("job-note", job.note);
  show("job-message", job.status === "dismissed" ? "This job was cancelled." : job.message);
  byId("job-message").className = job.status === "failed" ? "problem" : "quiet";
  Object.assign(byId("progress"), { value: job.progress });
  byId("running").hidden = byId("cancel").hidden = Boolean(job.finished);
  byId("delete").hidden = !job.finished;
  byId("rename").hidden = false;
}

async function rename() {
  const json = { name: inputById("new-name").value };
  const job = await getJson(`v1/jobs/${shownJob().id}`, { method: "PATCH", json });
  if (job.id === state.job?.id) {
    abandon("job/name");
    showName(job);
    byId("rename-form").hidden = true;
  }
  await refreshJobsQuietly();
}

async function deleteJob() {
  const job = shownJob();
  if (!confirm(`Delete “${jobTitle(job)}” of ${jobDate(job)}, with its scan and its results?`)) return;
  await request(`v1/jobs/${job.id}`, { method: "DELETE" });
  // By the address, as a refresh may have found the job gone before this answer came.
  if (job.id === readAddress().jobId) location.hash = "";
}

byId("rename").onclick = () => {
  byId("rename-form").hidden = false;
  inputById("new-name").value = jobTitle(shownJob());
  inputById("new-name").select();
};
byId("keep-name").onclick = () => (byId("rename-form").hidden = true);
onSubmit("rename-form", rename);
onClick("cancel", () => request(jobPath("cancel"), { method: "POST" }));
onClick("delete", deleteJob);
