// A finished transform: which of its patterns is shown, with its figures and warnings.
import { guarded } from "./actions.js";
import { readAddress } from "./address.js";
import { getPatiently, jobPath } from "./api.js";
import { showBudget } from "./budget.js";
import { resetCalibration, showElements } from "./calibration.js";
import { resetComparison, showComparison } from "./comparison.js";
import { resetDifference, showDifference } from "./difference.js";
import { byId, fillList, fillSelect, fillTerms, rounded, selectById, show } from "./dom.js";
import { figureCards } from "./figure_cards.js";
import { resetGain } from "./gain.js";
import { SOLVERS, gigahertz } from "./job_names.js";
import { showMaps } from "./maps.js";
import { assignments } from "./options.js";
import { resetOrigins } from "./origins.js";
import { resetPattern, showPattern } from "./pattern.js";
import { fillRerun } from "./rerun.js";
import { shown, state } from "./state.js";
import { markEntry, showSummary } from "./summary.js";
import { resetSurface, showSurface } from "./surface.js";
import { showOtherWarnings } from "./sweep.js";
import { showTimeResponse } from "./time_response.js";
import { dropVerdict } from "./verdict.js";
import { entryFrom, viewFrom } from "./view.js";

/** @param {AbortSignal} signal */
export async function showResult(signal) {
  const fetched = ["results", "options", "contents"].map((route) => getPatiently(jobPath(route), signal));
  const [result, given, contents] = await Promise.all(fetched);
  const { parameters } = readAddress();
  const entries = result.frequencies;
  const index = entryFrom(parameters, contents);
  const found = entries[index];
  state.shown = {
    entries,
    stored: entries,
    options: result.options,
    timeResponses: result.time_responses ?? [],
    contents,
    elementOptions: result.options.elements ?? null,
    index,
    found,
    view: viewFrom(parameters, found),
    drawn: null,
    farFieldFile: null,
    comparison: null,
    gain: null,
    verdict: null,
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

/** With the warnings and the assumptions that they rest on. */
function showFigures() {
  const { entries, index, found } = shown();
  fillList(
    byId("warnings"),
    found.warnings.map((warning) => warning.message),
  );
  fillList(byId("assumptions"), found.assumptions);
  fillTerms(byId("figures"), figureCards(found));
  showOtherWarnings(entries, index, guarded(showEntry));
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
  const { entries, contents } = shown();
  const found = entries[index];
  Object.assign(shown(), { index, found });
  selectById("beam").selectedIndex = Math.floor(index / contents.frequencies_hz.length);
  selectById("frequency").selectedIndex = index % contents.frequencies_hz.length;
  const { residual_db: residual } = found.fit;
  const { patches, kind, depth_m: depth = 0 } = found.model;
  const volume = kind === "volume" ? ` and sources ${rounded(1000 * depth, 3)} mm deep` : "";
  const fitted =
    residual === null ? "" : `, ${patches.join(" × ")} patches${volume}, residual ${residual.toFixed(1)} dB`;
  show(byId("job-message"), (SOLVERS[found.solver] ?? found.solver) + fitted);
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
