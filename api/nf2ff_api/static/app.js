// Which view is shown, and the list of jobs with its search.
import { askForKey, getJson, query } from "./api.js";
import { byId, guarded, make } from "./dom.js";
import { followJob, leaveJob } from "./job.js";
import { jobDate, jobTitle } from "./job_names.js";
import "./plan.js";
import "./upload.js";

const STATES = { accepted: "waiting", successful: "done", dismissed: "cancelled" };
const PAGE = 30;
let listed = PAGE;
let drawn = "";

const currentJob = () => location.hash.match(/^#\/jobs\/(\w+)$/)?.[1];

async function refreshJobs(quiet) {
  const q = byId("search").value.trim();
  const { jobs, next } = await getJson(`v1/jobs?${query({ limit: listed, q })}`, { quiet });
  if (q !== byId("search").value.trim()) return;
  byId("more-jobs").hidden = !next || listed >= 1000;
  const summary = JSON.stringify([currentJob(), q, jobs.map((job) => [job.id, job.status])]);
  if (summary === drawn) return;
  drawn = summary;
  const focused = byId("jobs").contains(document.activeElement) && document.activeElement.hash;
  const links = jobs.map((job) => {
    const state = make("small", {}, `${STATES[job.status] ?? job.status}, ${jobDate(job)}`);
    const link = make("a", { href: `#/jobs/${job.id}` }, jobTitle(job), state);
    if (job.id === currentJob()) link.setAttribute("aria-current", "page");
    return link;
  });
  byId("jobs").replaceChildren(...(links.length ? links : [make("small", {}, q ? "None found" : "None yet")]).map((link) => make("li", {}, link)));
  links.find((link) => link.hash === focused)?.focus();
}

async function route() {
  const job = currentJob();
  leaveJob();
  const otherView = location.hash === "#/plan" ? "plan-view" : "new-view";
  const view = byId(job ? "job-view" : otherView);
  for (const section of document.querySelectorAll("main > section")) section.hidden = section !== view;
  view.querySelector("h1").focus();
  await refreshJobs(false);
  if (job) await followJob(job, () => refreshJobs(true));
}

byId("change-key").onclick = guarded(async () => (await askForKey("It is kept until the tab closes.")) && route());
byId("more-jobs").onclick = guarded(() => {
  listed = Math.min(listed + PAGE, 1000);
  return refreshJobs(false);
});
byId("search").oninput = guarded(() => {
  listed = PAGE;
  return refreshJobs(false);
});
addEventListener("hashchange", guarded(route));
setInterval(() => document.hidden || refreshJobs(true).catch(() => {}), 4000);
guarded(route)();
