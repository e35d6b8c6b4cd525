// The range's errors: the budget, the drift curve and the rejected samples.
import { byId, tableRow } from "./dom.js";
import { drawDrift } from "./plots.js";

const STATES = ["corrected", "bounded", "unobservable"];
/** The result lists no more rejected samples than this. */
const MOST_LISTED = 1000;

/**
 * A result that an earlier release stored has none of the budget's fields.
 * @param {Entry} found
 */
const errorsOf = (found) => found.range_errors ?? [];
/** @param {RangeErrorTerm} error */
const termName = (error) => error.term.replaceAll("_", " ");

/**
 * @param {RangeErrorTerm} a
 * @param {RangeErrorTerm} b
 */
function byStateThenEffect(a, b) {
  /** @param {RangeErrorTerm} error */
  const level = (error) => error.level_db ?? -Number.MAX_VALUE;
  return STATES.indexOf(a.state) - STATES.indexOf(b.state) || level(b) - level(a);
}

/** @param {Entry} found */
export function showBudget(found) {
  const errors = [...errorsOf(found)].sort(byStateThenEffect);
  byId("budget").hidden = !errors.length;
  /** @param {RangeErrorTerm} error */
  const effect = (error) => (error.level_db === null ? "–" : `${error.level_db.toFixed(1)} dB`);
  byId("budget-terms").replaceChildren(
    ...errors.map((error) => tableRow("td", [termName(error), error.state, effect(error), error.message], error.state)),
  );
  // The list first: the plot takes the width that it leaves.
  listRejected(found.rejected ?? []);
  Plotly.purge(byId("drift-plot"));
  byId("drift-plot").hidden = !found.drift;
  const corrected = errors.some((error) => error.term === "drift" && error.state === "corrected");
  if (found.drift)
    drawDrift(byId("drift-plot"), found.drift, `Drift, ${corrected ? "taken out" : "left in the readings"}`);
}

/** @param {RejectedSample[]} samples */
function listRejected(samples) {
  byId("rejected").hidden = !samples.length;
  byId("rejected-title").textContent =
    `Rejected samples (${samples.length < MOST_LISTED ? "" : "the first "}${samples.length})`;
  /** @param {RejectedSample} sample */
  const cells = (sample) => [
    String(sample.index),
    ...[sample.x_m, sample.y_m, sample.z_m].map((metres) => (1000 * metres).toFixed(2)),
  ];
  byId("rejected-samples").replaceChildren(...samples.map((sample) => tableRow("td", cells(sample))));
}

/** @param {Entry} found */
export function bandSentence(found) {
  if (!found.cuts[0].uncertainty) return "The classical method has no error band.";
  if (!errorsOf(found).length)
    return "The error band covers noise, truncation and the choice of model, not the range's systematic errors.";
  const hidden = errorsOf(found)
    .filter((error) => error.state === "unobservable")
    .map(termName);
  const holds =
    "The error band covers noise, what the scan did not see or aliased, what is still unknown of the range's errors, and any bounds that you gave.";
  return hidden.length ? `${holds} It leaves out the unobservable terms: ${hidden.join(", ")}.` : holds;
}
