// An array's elements: their amplitudes and phases, the dead ones, and the corrections.

import { onClick, onSubmit } from "./actions.js";
import { download, jobPath } from "./api.js";
import { elementOptions, fillArrayForm, markShownBeam } from "./array_form.js";
import { byId, closePanel, fillList, fixed, millimetres, show, tableRow } from "./dom.js";
import { entryName, jobStem, patternFileName } from "./names.js";
import { COLOUR_BAR, DIVERGING, PHASE_COLOURS, RED, axis, clearPlots, draw, emptyPanels, titled } from "./plots.js";
import { withLabels } from "./problems.js";
import { rerun, rerunName } from "./rerun.js";
import { shown, shownJob } from "./state.js";

/**
 * @typedef {ArrayElement & { number: number }} Numbered
 * @typedef {"amplitude_db" | "phase_deg" | "correction_db" | "correction_deg"} Name
 * @typedef {[name: Name, title: string, colours: (values: number[]) => object]} Quantity
 */

/** Of the dead elements. The table marks them all. */
const MOST_NAMED = 40;
const UNFIT = "elements-unfit";
const STEERING = "elements-steering";

/**
 * Each scale has a least range, or its colours would magnify noise into faults.
 * @param {number[]} levels
 */
function levelColours(levels) {
  const cmax = Math.max(...levels);
  return { colorscale: "Viridis", cmin: Math.min(...levels, cmax - 3), cmax };
}
/** @type {(least: number) => Quantity[2]} */
const correctionColours = (least) => (values) => {
  const reach = Math.max(least, ...values.map(Math.abs));
  return { colorscale: DIVERGING, cmin: -reach, cmax: reach };
};
/** @type {Quantity[]} */
const MEASURED = [
  ["amplitude_db", "Amplitude (dB)", levelColours],
  ["phase_deg", "Phase (°)", () => ({ colorscale: PHASE_COLOURS, cmin: -180, cmax: 180 })],
];
/** @type {Quantity[]} */
const CORRECTIONS = [
  ["correction_db", "Correction (dB)", correctionColours(1)],
  ["correction_deg", "Correction (°)", correctionColours(10)],
];

export function resetCalibration() {
  closePanel("array");
  fillArrayForm();
}

/**
 * @param {HTMLElement} panel
 * @param {Numbered[]} elements
 * @param {Quantity} quantity
 */
function drawElements(panel, elements, [name, title, colours]) {
  // A marker's size is in pixels, so it has to shrink as the rows grow in number.
  const inColumn = elements.filter((each) => each.x_m === elements[0].x_m).length;
  const inRow = elements.filter((each) => each.y_m === elements[0].y_m).length;
  const size = Math.max(4, Math.min(26, 170 / Math.max(Math.sqrt(elements.length), inColumn, inRow)));
  /** @type {(chosen: Numbered[], marker: object, hover: string) => object} */
  const dots = (chosen, marker, hover) => ({
    mode: "markers",
    marker,
    x: chosen.map((each) => 1000 * each.x_m),
    y: chosen.map((each) => 1000 * each.y_m),
    customdata: chosen.map((each) => each.number),
    hovertemplate: `Element %{customdata}: ${hover}<extra></extra>`,
  });
  const live = elements.filter((each) => !each.dead && each[name] !== null);
  const dead = elements.filter((each) => each.dead);
  const color = live.map((each) => Number(each[name]));
  const filled = {
    size,
    color,
    ...colours(color),
    line: { width: 0.5, color: "#566372" },
    colorbar: { ...COLOUR_BAR },
  };
  const crossed = { size: 0.7 * size, symbol: "x-thin", line: { width: 2, color: RED } };
  const layout = {
    ...titled(title),
    showlegend: false,
    xaxis: axis("x (mm)", { showgrid: false }),
    yaxis: axis("y (mm)", { showgrid: false, scaleanchor: "x" }),
  };
  draw(panel, [dots(live, filled, "%{marker.color:.2f}"), dots(dead, crossed, "dead")], layout);
}

/** @param {Numbered[]} elements */
function deadSentence(elements) {
  const dead = elements.filter((each) => each.dead).map((each) => each.number);
  if (!dead.length) return `None of the ${elements.length} elements is dead.`;
  const more = dead.length > MOST_NAMED ? ", …" : "";
  return `Dead, and crossed out below: ${dead.length} of ${elements.length} elements (index ${dead.slice(0, MOST_NAMED).join(", ")}${more}).`;
}

/**
 * @param {Numbered} element
 * @param {boolean} hasCorrections
 */
function elementRow(element, hasCorrections) {
  const cells = [
    String(element.number),
    millimetres(element.x_m, 2),
    millimetres(element.y_m, 2),
    `${fixed(element.amplitude_db, 2)} ± ${fixed(element.amplitude_uncertainty_db, 2)}`,
    element.dead ? "dead" : `${fixed(element.phase_deg, 1)} ± ${fixed(element.phase_uncertainty_deg, 1)}`,
  ];
  /** @type {(value: number | null, digits: number) => string} */
  const correction = (value, digits) => (value === null ? "–" : fixed(value, digits));
  if (hasCorrections) cells.push(correction(element.correction_db, 2), correction(element.correction_deg, 1));
  return tableRow("td", cells, element.dead ? "dead" : "");
}

export function showElements() {
  const { found } = shown();
  markShownBeam();
  const doubts = found.warnings.filter(({ code }) => code === UNFIT || code === STEERING);
  const isUnfit = doubts.some(({ code }) => code === UNFIT);
  // Earlier releases stored advice even for a fit that they knew to be bad.
  const withheld = isUnfit && { dead: false, correction_db: null, correction_deg: null };
  const elements = (found.elements ?? []).map((element, number) => ({ ...element, number, ...withheld }));
  clearPlots(byId("element-maps"));
  byId("elements").hidden = !elements.length;
  if (!elements.length) return;
  const labelFor = (/** @type {string} */ name) =>
    name === "elements.beam_steer_deg" ? "Describe the array" : undefined;
  fillList(
    "element-warnings",
    doubts.map(({ message }) => withLabels(message, labelFor)),
  );
  const hasCorrections = elements.some((element) => element.correction_db !== null);
  const advice = hasCorrections && !doubts.length ? " Add each correction to its element's setting." : "";
  show(
    "dead-elements",
    isUnfit ? null : `${found.beam ? "Beam " : ""}${entryName(found)}. ${deadSentence(elements)}${advice}`,
  );
  const quantities = hasCorrections ? [...MEASURED, ...CORRECTIONS] : MEASURED;
  byId("element-head").replaceChildren(
    tableRow("th", ["Index", "x (mm)", "y (mm)", ...quantities.map(([, title]) => title)]),
  );
  byId("element-rows").replaceChildren(...elements.map((element) => elementRow(element, hasCorrections)));
  byId("save-elements").textContent = `Save the ${hasCorrections ? "corrections" : "elements"} (CSV)`;
  const panels = emptyPanels(byId("element-maps"), quantities.length);
  quantities.forEach((quantity, i) => drawElements(panels[i], elements, quantity));
}

/** @type {(route: string, parameters: Query, ending: string) => Promise<void>} */
function save(route, parameters, ending) {
  const { index, found } = shown();
  return download(jobPath(route, { ...parameters, frequency_index: index }), patternFileName(found, ending));
}

async function calibrate() {
  const elements = await elementOptions();
  const array = elements.lattice?.shape.join(" × ") ?? `${elements.positions_m?.length} elements`;
  const forBeam = shown().found.beam ? ` for ${shown().found.beam}` : "";
  const name = rerunName(jobStem(shownJob()).replace(/, calibrated as .*$/, ""), `calibrated as ${array}${forBeam}`);
  return rerun({ elements }, name, "calibration");
}

onClick("save-elements", () => save("results", { format: "elements" }, "elements.csv"));
onClick("save-element-picture", () => save("plot", { kind: "elements" }, "elements.png"));
onSubmit("array-form", calibrate, "array-problem");
