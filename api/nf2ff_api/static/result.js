// A finished transform: which of its patterns is shown, with its figures and warnings.

import { guarded } from "./actions.js";
import { readAddress } from "./address.js";
import { getPatiently, getResult, jobPath } from "./api.js";
import { resetCalibration, showElements } from "./calibration.js";
import { resetComparison, showComparison } from "./comparison.js";
import { byId, fillList, fillSelect, fillTerms, fillWarnings, rounded, selectById, show } from "./dom.js";
import { resetDifference, resetSurface, showDifference, showSurface } from "./faults.js";
import { resetGain } from "./gain.js";
import { showMaps } from "./maps.js";
import { SOLVERS, assignments, gigahertz } from "./names.js";
import { resetOrigins } from "./origins.js";
import { resetPattern, showPattern } from "./pattern.js";
import { showBudget, showTimeResponse } from "./range.js";
import { fillRerun } from "./rerun.js";
import { shown, state } from "./state.js";
import { markEntry, showOtherWarnings, showSummary } from "./summary.js";
import { dropVerdict } from "./verdict.js";
import { entryFrom, viewFrom } from "./view.js";

/** @param {AbortSignal} signal */
export async function showResult(signal) {
  const get = (/** @type {string} */ path) => getPatiently(path, signal);
  const [result, given, contents] = await Promise.all([
    getResult(get),
    get(jobPath("options")),
    get(jobPath("contents")),
  ]);
  const { parameters } = readAddress();
  const index = entryFrom(parameters, contents);
  const found = result.frequencies[index];
  state.shown = {
    result,
    stored: result,
    contents,
    index,
    found,
    view: viewFrom(parameters, found),
    drawn: null,
    farFieldFile: null,
    comparison: null,
    standard: null,
    reflector: null,
  };
  byId("options-used").textContent = `Options: ${assignments(given).join(", ") || "the defaults"}`;
  offerPatterns(contents);
  byId("no-phase").hidden = !contents.amplitude_only;
  byId("result").hidden = false;
  resetPattern();
  resetCalibration();
  resetComparison();
  resetOrigins();
  resetDifference();
  resetSurface();
  resetGain(followGain);
  dropVerdict();
  fillRerun(given);
  showSummary(guarded(showEntry));
  const showing = showEntry(index);
  if (parameters.get("at") === "calibration") byId("calibration").scrollIntoView();
  await showing;
}

/**
 * The parts of a value go one under another, and no line ends within a number.
 * @type {(term: [string, string, string]) => Term}
 */
const card = ([name, value, detail]) => [
  name,
  value.replaceAll(", ", ",\n"),
  detail.replace(/ ([±=]) /g, "\u00a0$1\u00a0"),
];

/** With the warnings and the assumptions that they rest on. */
function showFigures() {
  const { found } = shown();
  fillWarnings("warnings", found.warnings);
  fillList("assumptions", found.assumptions);
  fillTerms(byId("figures"), found.words.figures.map(card));
  showOtherWarnings(guarded(showEntry));
}

/** A gain by a standard has been found or dropped. */
function followGain() {
  showFigures();
  showSummary(guarded(showEntry));
  dropVerdict();
  showPattern();
}

/** @param {Contents} contents */
function offerPatterns({ beams, frequencies_hz: frequencies }) {
  fillSelect(selectById("beam"), [...(beams ?? [""]).entries()]);
  byId("beam-field").hidden = !beams;
  fillSelect(
    selectById("frequency"),
    frequencies.map((hertz, index) => [index, gigahertz({ frequency_hz: hertz })]),
  );
}

/** @param {number} index Entries come beam by beam. */
async function showEntry(index) {
  const { result, contents } = shown();
  const found = result.frequencies[index];
  Object.assign(shown(), { index, found });
  selectById("beam").selectedIndex = Math.floor(index / contents.frequencies_hz.length);
  selectById("frequency").selectedIndex = index % contents.frequencies_hz.length;
  const { residual_db: residual } = found.fit;
  const { patches, kind, depth_m: depth = 0 } = found.model;
  const volume = kind === "volume" ? ` and sources ${rounded(1000 * depth, 3)} mm deep` : "";
  const fitted =
    residual === null ? "" : `, ${patches.join(" × ")} patches${volume}, residual ${residual.toFixed(1)} dB`;
  show("job-message", (SOLVERS[found.solver] ?? found.solver) + fitted);
  showFigures();
  showBudget(found);
  showTimeResponse();
  markEntry();
  showElements();
  await Promise.all([showPattern(), showMaps(), showComparison(), showDifference(), showSurface()]);
}

byId("beam").onchange = byId("frequency").onchange = guarded(() => {
  const frequency = selectById("frequency");
  return showEntry(selectById("beam").selectedIndex * frequency.length + frequency.selectedIndex);
});
