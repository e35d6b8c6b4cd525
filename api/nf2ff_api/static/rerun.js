// A new job on the files of the one that is shown.

import { onSubmit } from "./actions.js";
import { getJson, jobPath } from "./api.js";
import { byId, closePanel, fieldById, fillSelect, selectById } from "./dom.js";
import { startJob } from "./job_list.js";
import { SOLVERS, assignments, jobStem } from "./names.js";
import { setupFields } from "./setup.js";
import { shownJob, state } from "./state.js";
import { jsonOptions } from "./typed.js";
import { patternAddress } from "./view.js";

/** In characters: the service takes a name of 200. */
const LONGEST_STEM = 130;
const LONGEST_CHANGE = 60;

const setup = setupFields(byId("rerun-setup"));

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
  closePanel("rerun");
  setup.fill({});
  byId("rerun-setup").hidden = true;
  byId("rerun-solver-field").hidden = job.kind !== "transform";
  byId("rerun").hidden = false;
}

/**
 * The fields start from the job's own options.
 * @param {Json} given
 */
export function fillRerun(given) {
  // A frame that was given by its axes is shown by its angles, which only a result has.
  const hasAxes = given.frame?.x_axis || given.frame?.z_axis;
  setup.fill(given, hasAxes ? { frame: state.shown?.stored.frequencies[0].frame ?? {} } : {});
  byId("rerun-setup").hidden = false;
}

/**
 * The nulls within an option only clear the way for the rest of it, unless there is nothing else.
 * @param {Json} changes
 */
function described(changes) {
  const all = assignments(changes);
  const given = all.filter((text) => !/^\w+\.\w+=null$/.test(text));
  return given.length ? given : all;
}

function submit() {
  const typed = jsonOptions(fieldById("rerun-options").value, "The options to change");
  const changes = { ...typed, ...setup.changes() };
  if (selectById("rerun-solver").value) changes.solver = selectById("rerun-solver").value;
  const name = rerunName(jobStem(shownJob()), described(changes).join(", ") || "again");
  return rerun(changes, fieldById("rerun-name").value.trim() || name);
}

fillSelect(selectById("rerun-solver"), [["", "As before"], ["auto", "Automatic"], ...Object.entries(SOLVERS)]);
onSubmit("rerun-form", submit, "rerun-problem");
