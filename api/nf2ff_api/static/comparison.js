// The pattern beside another job's, a far-field file's, or the classical method's.

import { guarded } from "./actions.js";
import { getJson, jobPath, postFiles } from "./api.js";
import { byId, fillList, fillSelect, fillTerms, fixed, inputById, selectById } from "./dom.js";
import { jobPicker } from "./job_picker.js";
import { SOLVERS } from "./names.js";
import { cutLayout } from "./pattern_plots.js";
import { BLUE, RED, draw, escaped } from "./plots.js";
import { abandon, begin, shown } from "./state.js";
import { decibels } from "./traces.js";

/** @type {Pair} Deeper than a pattern's plot, to reach the band. */
const RANGE_DB = [-90, 0];

const picker = jobPicker("other", "comparison-problem");

export function resetComparison() {
  byId("other-file").hidden = true;
  // The FFT method needs a phase.
  const { amplitude_only: hasNoPhase } = shown().contents;
  Object.assign(byId("other-classical"), { hidden: hasNoPhase, disabled: hasNoPhase });
  picker.reset();
}

/**
 * The same samples by both methods have one scale, so there is nothing to align.
 * @param {AbortSignal} signal
 * @returns {Promise<Comparison>}
 */
async function withClassical(signal) {
  const { index, found } = shown();
  /** @type {Entry[]} */
  const [theirs] = (await getJson(jobPath("classical", { frequency_index: index }), { signal })).frequencies;
  const level = (/** @type {Cut} */ { e_theta: a, e_phi: b }) =>
    a.re.map((re, i) =>
      re === null
        ? null
        : decibels(
            Math.hypot(...[a, b].flatMap((part) => [part.re[i] ?? 0, part.im[i] ?? 0])) / found.metrics.peak_field,
          ),
    );
  const cuts = found.cuts.map((cut, i) => ({
    phi_deg: cut.phi_deg,
    theta_deg: cut.theta_deg,
    ours_db: level(cut),
    theirs_db: level(theirs.cuts[i]),
  }));
  const notes = [`The classical method is trusted to θ = ${fixed(theirs.metrics.trusted_angle_deg, 0)}°.`];
  return { cuts, notes, trusted_angle_deg: found.metrics.trusted_angle_deg };
}

/**
 * @param {string} choice
 * @param {AbortSignal} signal
 * @returns {Promise<Comparison>}
 */
function fetchComparison(choice, signal) {
  const { index, farFieldFile } = shown();
  if (choice === "classical") return withClassical(signal);
  if (choice === "file" && farFieldFile)
    return postFiles(jobPath("comparison", { frequency_index: index }), [farFieldFile], {}, signal);
  const parameters = { other: choice, other_beam: selectById("other-beam").value, frequency_index: index };
  return getJson(jobPath("comparison", parameters), { signal });
}

/**
 * @param {Comparison} comparison
 * @returns {Term[]}
 */
function agreementCards(comparison) {
  const { alignment, largest_difference_db: largest = null, share_within_band: share = null } = comparison;
  if (!alignment) return [];
  const turned = alignment.phase_deg === null ? "" : `, ${fixed(alignment.phase_deg, 1)}°`;
  return [
    [
      "Largest difference",
      largest === null ? "none" : `${fixed(largest, 1)} dB`,
      `an equivalent error level, out to θ = ${fixed(comparison.trusted_angle_deg, 0)}°`,
    ],
    [
      "In the error band",
      share === null ? "no error band" : `${Math.floor(100 * share)} %`,
      share === null ? "" : "of those directions",
    ],
    [
      "Aligned by",
      `${fixed(alignment.level_db, 2)} dB${turned}`,
      `applied to the other; ${alignment.compared} are compared`,
    ],
  ];
}

/**
 * The cut that holds the most of our beam.
 * @param {ComparedCut[]} cuts
 */
function strongestCut(cuts) {
  const peaks = cuts.map((cut) =>
    cut.ours_db.filter((level) => level !== null).reduce((a, b) => Math.max(a, b), -Infinity),
  );
  return peaks.indexOf(Math.max(...peaks));
}

function dropComparison() {
  abandon("job/comparison");
  byId("compared").hidden = byId("compared-cut-field").hidden = true;
}

async function load() {
  dropComparison();
  const choice = selectById("other").value;
  if (!choice) return;
  const comparison = await fetchComparison(choice, begin("job/comparison"));
  shown().comparison = comparison;
  byId("compared").hidden = byId("compared-cut-field").hidden = false;
  fillTerms(byId("agreement"), agreementCards(comparison));
  fillList("comparison-notes", ["Levels are of the whole field, both polarisations together.", ...comparison.notes]);
  fillSelect(
    selectById("compared-cut"),
    comparison.cuts.map((cut, index) => [index, `φ = ${cut.phi_deg}°`]),
  );
  selectById("compared-cut").selectedIndex = strongestCut(comparison.cuts);
  redraw();
}

function otherName() {
  const beam = selectById("other-beam").value;
  const otherJob = beam ? `Other job, ${escaped(beam)}` : "Other job";
  return { classical: SOLVERS.pws, file: "The file" }[selectById("other").value] ?? otherJob;
}

function redraw() {
  const { comparison } = shown();
  if (!comparison) return;
  const cut = comparison.cuts[selectById("compared-cut").selectedIndex];
  const lines = [
    [cut.ours_db, "This job", { color: BLUE, width: 2 }],
    [cut.theirs_db, otherName(), { color: "#333", width: 1.3, dash: "dash" }],
    [cut.difference_db, "Difference", { color: RED, width: 1.3 }],
    [cut.band_db, "Error band", { color: BLUE, width: 1.3, dash: "dot" }],
  ];
  const curves = lines
    .filter(([y]) => y)
    .map(([y, name, line]) => ({ x: cut.theta_deg, y, name, line, mode: "lines", hovertemplate: "%{y:.2f} dB" }));
  const isPast = cut.theta_deg.map((theta) => Math.abs(theta) > comparison.trusted_angle_deg);
  draw(
    byId("comparison-plot"),
    curves,
    cutLayout({ axes: { theta_deg: cut.theta_deg } }, isPast, "dB relative to this job's peak", RANGE_DB),
  );
}

export const showComparison = guarded(load, "comparison-problem");

const changeOther = guarded(async () => {
  dropComparison();
  await picker.offerBeams();
  await load();
}, "comparison-problem");

byId("other").onchange = changeOther;
byId("other-beam").onchange = showComparison;
byId("compared-cut").onchange = guarded(redraw);
byId("choose-far-field").onclick = () => byId("far-field").click();
byId("far-field").onchange = () => {
  const [file] = inputById("far-field").files ?? [];
  if (!file) return;
  shown().farFieldFile = file;
  inputById("far-field").value = "";
  Object.assign(byId("other-file"), { hidden: false, textContent: file.name, selected: true });
  changeOther();
};
