// Which view is shown, and the list of jobs.
import { askForKey, getJson } from "./api.js";
import { byId, guarded, make } from "./dom.js";
import { followJob, leaveJob } from "./job.js";
import { recentJobs } from "./result.js";
import "./upload.js";

const STATES = { accepted: "waiting", successful: "done", dismissed: "cancelled" };
const PAGE = 30;
let listed = PAGE;
let drawn = "";

const currentJob = () => location.hash.match(/^#\/jobs\/(\w+)$/)?.[1];

async function refreshJobs(quiet) {
  const { jobs, next } = await getJson(`/v1/jobs?limit=${listed}`, { quiet });
  recentJobs.splice(0, Infinity, ...jobs);
  byId("more-jobs").hidden = !next || listed >= 1000;
  const summary = JSON.stringify([currentJob(), jobs.map((job) => [job.id, job.status])]);
  if (summary === drawn) return;
  drawn = summary;
  const focused = byId("jobs").contains(document.activeElement) && document.activeElement.hash;
  const links = jobs.map((job) => {
    const when = new Date(job.created).toLocaleString([], { dateStyle: "short", timeStyle: "short" });
    const link = make("a", { href: `#/jobs/${job.id}` }, job.label, make("small", {}, `${STATES[job.status] ?? job.status}, ${when}`));
    if (job.id === currentJob()) link.setAttribute("aria-current", "page");
    return link;
  });
  byId("jobs").replaceChildren(...(links.length ? links : [make("small", {}, "None yet")]).map((link) => make("li", {}, link)));
  links.find((link) => link.hash === focused)?.focus();
}

async function route() {
  const job = currentJob();
  leaveJob();
  byId("new-view").hidden = Boolean(job);
  byId("job-view").hidden = !job;
  document.querySelector("section:not([hidden]) h1").focus();
  await refreshJobs(false);
  if (job) await followJob(job, () => refreshJobs(true));
}

byId("change-key").onclick = guarded(async () => (await askForKey("It is kept until the tab closes.")) && route());
byId("more-jobs").onclick = guarded(() => {
  listed = Math.min(listed + PAGE, 1000);
  return refreshJobs(false);
});
addEventListener("hashchange", guarded(route));
setInterval(() => document.hidden || refreshJobs(true).catch(() => {}), 4000);
guarded(route)();
