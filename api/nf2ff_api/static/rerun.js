// A new job on the files of the one that is shown.
import { getJson } from "./api.js";
import { byId, fillSelect, onSubmit, show } from "./dom.js";
import { SOLVERS } from "./job_names.js";
import { jsonOptions } from "./typed.js";

let offered = null;

export async function rerun(job, changes) {
  const headers = { "Content-Type": "application/json" };
  const again = await getJson(`v1/jobs/${job.id}/rerun`, { method: "POST", headers, body: JSON.stringify(changes) });
  location.hash = `#/jobs/${again.id}`;
}

export function offerRerun(job) {
  offered = job;
  byId("rerun-form").reset();
  show(byId("rerun-problem"), null);
  byId("rerun-solver-field").hidden = job.kind !== "transform";
  Object.assign(byId("rerun"), { hidden: false, open: false });
}

function submit() {
  const changes = jsonOptions(byId("rerun-options").value, "The options to change");
  if (byId("rerun-solver").value) changes.solver = byId("rerun-solver").value;
  return rerun(offered, changes);
}

fillSelect(byId("rerun-solver"), [["", "As before"], ["auto", "Automatic"], ...Object.entries(SOLVERS)]);
onSubmit(byId("rerun-form"), submit, "rerun-problem");
