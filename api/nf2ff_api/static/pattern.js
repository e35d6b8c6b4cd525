// The pattern's plot: choosing a view, and re-cutting it.

import { guarded, onSubmit } from "./actions.js";
import { getPatiently, jobPath } from "./api.js";
import { byId, fieldById, fillSelect, formById, rounded, selectById } from "./dom.js";
import { describeDownloads } from "./downloads.js";
import { drawCut, drawGrid, drawPolar, drawSolid } from "./pattern_plots.js";
import { begin, shown } from "./state.js";
import { components, pastTrust, traceOfCut } from "./traces.js";
import { numberIn, numbersIn, showReadings } from "./typed.js";
import { hasGain, hasHands, isGrid, keepViewInAddress, possible, traceRequest } from "./view.js";

/** For a new job, whose view may have come from the address. */
export function resetPattern() {
  const { phis, span, step, reference } = shown().view;
  formById("recut-form").reset();
  for (const [id, value] of Object.entries({ phis: phis?.join(", "), span, step, reference })) {
    fieldById(id).value = String(value ?? "");
  }
}

export const showPattern = guarded(() => load({}), "view-problem");

/**
 * Every change of the view passes through here, so the controls, the address and the downloads all follow it.
 * @param {Partial<View>} changes
 */
function changeView(changes) {
  const { found } = shown();
  const view = possible({ ...shown().view, ...changes }, found);
  shown().view = view;
  selectById("view").value = view.kind;
  selectById("scale").value = view.scale;
  selectById("basis").value = view.basis;
  byId("phis-field").hidden = view.kind !== "phi";
  byId("span-field").hidden = view.kind === "phi";
  byId("cut-field").hidden = isGrid(view);
  byId("component-field").hidden = !isGrid(view);
  byId("polar").toggleAttribute("disabled", isGrid(view));
  byId("as-gain").toggleAttribute("disabled", !hasGain(found));
  byId("circular").toggleAttribute("disabled", !hasHands(found));
  showReadings(formById("recut-form"));
  keepViewInAddress();
  describeDownloads();
}

/**
 * @param {AbortSignal} signal
 * @returns {Promise<Traces>}
 */
async function fetchTraces(signal) {
  const [route, parameters] = traceRequest(shown().view);
  const answer = await getPatiently(jobPath(route, { ...parameters, frequency_index: shown().index }), signal);
  if (route === "view") return answer;
  /** @type {Entry} */
  const { cuts, reference_deg } = answer.frequencies[0];
  return { polarization: "Ludwig 3", reference_deg, traces: cuts.map((cut) => traceOfCut(cut, reference_deg)) };
}

/** @param {Partial<View>} changes */
async function load(changes) {
  const signal = begin("job/view");
  changeView(changes);
  // The last plot would pass for the one that was asked for.
  shown().drawn = null;
  Plotly.purge(byId("cut-plot"));
  byId("cut-caption").textContent = "";
  shown().drawn = await fetchTraces(signal);
  redraw({});
}

/**
 * Offers these, and gives the one that the view has chosen; or the first, if there are now too few.
 * @template {{ name: string }} T
 * @param {"cut" | "component"} id
 * @param {T[]} choices
 */
function chosenOf(id, choices) {
  if (shown().view[id] >= choices.length) changeView({ [id]: 0 });
  fillSelect(selectById(id), [...choices.map((choice) => choice.name).entries()]);
  selectById(id).selectedIndex = shown().view[id];
  return choices[shown().view[id]];
}

/** @param {Partial<View>} changes Only such as need no other traces. */
function redraw(changes) {
  changeView(changes);
  const { drawn, view, found } = shown();
  if (!drawn) return;
  const trace = chosenOf("cut", drawn.traces);
  const parts = components(trace, found.metrics, view.basis);
  const part = chosenOf("component", parts);
  const plot = byId("cut-plot");
  if (view.kind === "solid") drawSolid(plot, trace, part, found.metrics, view.scale);
  else if (isGrid(view)) drawGrid(plot, trace, part, found.metrics, view.scale);
  else if (view.scale === "polar") drawPolar(plot, trace, parts, found.metrics);
  else drawCut(plot, trace, parts, found, view.scale);
  byId("cut-caption").textContent = caption(drawn, trace);
}

/**
 * @param {Traces} drawn
 * @param {Trace} trace
 */
function caption(drawn, trace) {
  const { view, found, contents } = shown();
  const sentences = [];
  if (found.frame) sentences.push("The angles are in the antenna's frame; any behind the scan's plane are left out.");
  if (view.basis === "linear")
    sentences.push(`Co and cross: ${drawn.polarization}, reference ${rounded(drawn.reference_deg, 6)}° from x.`);
  if (view.scale === "phase") {
    sentences.push(
      `The phase is about the ${found.frame ? "frame" : "scan"}'s origin, and is left out where there is no signal.`,
    );
    if (contents.amplitude_only) sentences.push("It was found from amplitudes, and is set to zero at the peak.");
  } else if (!isGrid(view)) sentences.push(found.words.band);
  if (pastTrust(trace, found).includes(true)) {
    const isShaded = !isGrid(view) && view.scale !== "polar";
    sentences.push(
      isShaded ? "Grey angles are not to be trusted." : `Angles past ${found.words.trusted_to} are not to be trusted.`,
    );
  }
  return sentences.join(" ");
}

/**
 * The angles that have been typed for this kind of view. Until they are applied, they are no part of it.
 * @param {string} kind
 */
const typedAngles = (kind) => ({
  phis: kind === "phi" ? numbersIn("phis") : null,
  span: kind === "phi" ? null : numberIn("span"),
  step: numberIn("step"),
  reference: numberIn("reference"),
});

function changeKind() {
  const kind = selectById("view").value;
  // Until the angles have been read: if they cannot be, the view stays as it is.
  selectById("view").value = shown().view.kind;
  // A cut's step would make a grid of millions of directions.
  fieldById("step").value = "";
  return load({ kind, cut: 0, ...typedAngles(kind) });
}

byId("view").onchange = guarded(changeKind, "view-problem");
for (const id of ["scale", "basis"]) byId(id).onchange = guarded(() => redraw({ [id]: selectById(id).value }));
for (const id of ["cut", "component"])
  byId(id).onchange = guarded(() => redraw({ [id]: selectById(id).selectedIndex }));
onSubmit("recut-form", () => load(typedAngles(shown().view.kind)), "view-problem");
