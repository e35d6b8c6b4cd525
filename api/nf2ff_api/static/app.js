// Which view is shown.

import { guarded } from "./actions.js";
import { readAddress } from "./address.js";
import { getJson } from "./api.js";
import { byId } from "./dom.js";
import { checkJob, followJob, leaveJob } from "./job.js";
import { refreshJobs, refreshJobsQuietly } from "./job_list.js";
import { askForKey } from "./key.js";
import "./plan.js";
import "./upload.js";

/** How often the page asks again, to show what other tabs and users have done. */
const REFRESH_MS = 4000;

function route() {
  const { section, jobId } = readAddress();
  leaveJob();
  for (const id of ["new-view", "plan-view", "job-view"]) byId(id).hidden = id !== section;
  byId(section).querySelector("h1")?.focus();
  if (!jobId) return refreshJobs();
  refreshJobsQuietly();
  return followJob(jobId);
}

async function warnIfOpenToAll() {
  const health = await getJson("healthz", { quiet: true });
  byId("open-to-all").hidden = health.open_to_all !== true;
}

/** A failure is left to the next round. That waits for this one, which it would otherwise replace on a slow line. */
async function refresh() {
  if (!document.hidden) await Promise.allSettled([refreshJobsQuietly(), checkJob()]);
  setTimeout(refresh, REFRESH_MS);
}

/** Until the service answers once. */
function checkHealth() {
  warnIfOpenToAll().catch(() => setTimeout(checkHealth, REFRESH_MS));
}

byId("change-key").onclick = async () => {
  if (await askForKey("It is kept until the tab closes.")) await guarded(route)();
};
addEventListener("hashchange", guarded(route));
setTimeout(refresh, REFRESH_MS);
checkHealth();
guarded(route)();
