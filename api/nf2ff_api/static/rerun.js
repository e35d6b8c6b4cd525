// A new job on the files of the one that is shown.
import { onSubmit } from "./actions.js";
import { getJson, jobPath } from "./api.js";
import { byId, fieldById, fillSelect, formById, selectById, show } from "./dom.js";
import { startJob } from "./job_list.js";
import { SOLVERS, jobStem } from "./job_names.js";
import { assignments } from "./options.js";
import { shownJob, state } from "./state.js";
import { jsonOptions } from "./typed.js";
import { patternAddress } from "./view.js";

/** In characters: the service takes a name of 200. */
const LONGEST_STEM = 130;
const LONGEST_CHANGE = 60;

/** @type {(text: string, length: number) => string} */
const cutTo = (text, length) => [...text].slice(0, length).join("");

/**
 * A name for a rerun that says how it differs.
 * @param {string} stem
 * @param {string} change
 */
export const rerunName = (stem, change) => `${cutTo(stem, LONGEST_STEM)}, ${cutTo(change, LONGEST_CHANGE)}`;

/**
 * The new job opens on the pattern that is shown.
 * @param {Json} changes
 * @param {string} name
 * @param {string} [at] The id of the section to open it at.
 */
export function rerun(changes, name, at) {
  const send = () => getJson(jobPath("rerun", { name }), { method: "POST", json: changes });
  return startJob(name, send, { ...(state.shown && patternAddress()), at });
}

/** @param {Job} job */
export function offerRerun(job) {
  formById("rerun-form").reset();
  show(byId("rerun-problem"), null);
  byId("rerun-solver-field").hidden = job.kind !== "transform";
  Object.assign(byId("rerun"), { hidden: false, open: false });
}

function submit() {
  const changes = jsonOptions(fieldById("rerun-options").value, "The options to change");
  if (selectById("rerun-solver").value) changes.solver = selectById("rerun-solver").value;
  const name = rerunName(jobStem(shownJob()), assignments(changes).join(", ") || "again");
  return rerun(changes, fieldById("rerun-name").value.trim() || name);
}

fillSelect(selectById("rerun-solver"), [["", "As before"], ["auto", "Automatic"], ...Object.entries(SOLVERS)]);
onSubmit("rerun-form", submit, "rerun-problem");
