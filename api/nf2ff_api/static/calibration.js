// An array's elements: their amplitudes and phases, the dead ones, and the corrections.
import { download, query } from "./api.js";
import { elementOptions, fillArrayForm } from "./array_form.js";
import { byId, fixed, guarded, make, onSubmit, show, tableRow } from "./dom.js";
import { fileName } from "./job_names.js";
import { PHASE_COLOURS, PLOT_CONFIG, RED, axis, clearPlots, titled } from "./plots.js";
import { rerun } from "./rerun.js";

const MOST_NAMED = 40; // dead elements; the table marks them all
const DIVERGING = [
  [0, "#3f7fc1"],
  [0.5, "#f3f1ee"],
  [1, "#c1553f"],
];

// Each scale has a least range, or its colours would magnify noise into faults.
function levelColours(levels) {
  const cmax = Math.max(...levels);
  return { colorscale: "Viridis", cmin: Math.min(...levels, cmax - 3), cmax };
}
const correctionColours = (least) => (values) => {
  const reach = Math.max(least, ...values.map(Math.abs));
  return { colorscale: DIVERGING, cmin: -reach, cmax: reach };
};
const MEASURED = [
  ["amplitude_db", "Amplitude (dB)", levelColours],
  ["phase_deg", "Phase (°)", () => ({ colorscale: PHASE_COLOURS, cmin: -180, cmax: 180 })],
];
const CORRECTIONS = [
  ["correction_db", "Correction (dB)", correctionColours(1)],
  ["correction_deg", "Correction (°)", correctionColours(10)],
];

let shown = null;

export function resetCalibration(options) {
  fillArrayForm(options);
  byId("array").open = false;
  show(byId("array-problem"), null);
}

function drawElements(panel, elements, [name, title, colours]) {
  // A marker's size is in pixels, so it has to shrink as the rows grow in number.
  const mostInLine = Math.max(
    Math.sqrt(elements.length),
    ...["x_m", "y_m"].map((along) => elements.filter((each) => each[along] === elements[0][along]).length),
  );
  const size = Math.max(4, Math.min(26, 170 / mostInLine));
  const dots = (chosen, marker, hover) => ({
    mode: "markers",
    marker,
    x: chosen.map((each) => 1000 * each.x_m),
    y: chosen.map((each) => 1000 * each.y_m),
    customdata: chosen.map((each) => each.number),
    hovertemplate: `Element %{customdata}: ${hover}<extra></extra>`,
  });
  const live = elements.filter((each) => !each.dead);
  const color = live.map((each) => each[name]);
  const filled = {
    size,
    color,
    ...colours(color),
    line: { width: 0.5, color: "#566372" },
    colorbar: { thickness: 10, outlinewidth: 0 },
  };
  const crossed = { size: 0.7 * size, symbol: "x-thin", line: { width: 2, color: RED } };
  const traces = [
    dots(live, filled, "%{marker.color:.2f}"),
    dots(
      elements.filter((each) => each.dead),
      crossed,
      "dead",
    ),
  ];
  const layout = {
    ...titled(title),
    showlegend: false,
    xaxis: axis("x (mm)", { showgrid: false }),
    yaxis: axis("y (mm)", { showgrid: false, scaleanchor: "x" }),
  };
  Plotly.newPlot(panel, traces, layout, PLOT_CONFIG);
}

function deadSentence(elements) {
  const dead = elements.filter((each) => each.dead).map((each) => each.number);
  if (!dead.length) return `None of the ${elements.length} elements is dead.`;
  const more = dead.length > MOST_NAMED ? ", …" : "";
  return `Dead, and crossed out below: ${dead.length} of ${elements.length} elements (index ${dead.slice(0, MOST_NAMED).join(", ")}${more}).`;
}

function elementRow(element, hasCorrections) {
  const cells = [
    element.number,
    fixed(1000 * element.x_m, 2),
    fixed(1000 * element.y_m, 2),
    `${fixed(element.amplitude_db, 2)} ± ${fixed(element.amplitude_uncertainty_db, 2)}`,
    element.dead ? "dead" : `${fixed(element.phase_deg, 1)} ± ${fixed(element.phase_uncertainty_deg, 1)}`,
  ];
  const correction = (value, digits) => (value === null ? "–" : fixed(value, digits));
  if (hasCorrections) cells.push(correction(element.correction_db, 2), correction(element.correction_deg, 1));
  return tableRow("td", cells, element.dead ? "dead" : "");
}

export function showElements(entry) {
  shown = entry;
  const elements = (entry.found.elements ?? []).map((element, number) => ({ ...element, number }));
  clearPlots(byId("element-maps"));
  byId("elements").hidden = !elements.length;
  if (!elements.length) return;
  const hasCorrections = elements.some((element) => element.correction_db !== null);
  const kinds = hasCorrections ? [...MEASURED, ...CORRECTIONS] : MEASURED;
  byId("dead-elements").textContent =
    deadSentence(elements) + (hasCorrections ? " Add each correction to its element's setting." : "");
  byId("element-head").replaceChildren(
    tableRow("th", ["Index", "x (mm)", "y (mm)", ...kinds.map(([, title]) => title)]),
  );
  byId("element-rows").replaceChildren(...elements.map((element) => elementRow(element, hasCorrections)));
  byId("save-elements").textContent = `Save the ${hasCorrections ? "corrections" : "elements"} (CSV)`;
  // All the panels first: each plot takes the width that the others leave.
  const panels = kinds.map(() => byId("element-maps").appendChild(make("div", { className: "plot" })));
  kinds.forEach((kind, i) => drawElements(panels[i], elements, kind));
}

function save(route, parameters, ending) {
  const { job, index, found } = shown;
  return download(
    `v1/jobs/${job.id}/${route}?${query({ ...parameters, frequency_index: index })}`,
    fileName(job, found.beam, ending),
  );
}

byId("save-elements").onclick = guarded(() => save("results", { format: "elements" }, "elements.csv"));
byId("save-element-picture").onclick = guarded(() => save("plot", { kind: "elements" }, "elements.png"));
onSubmit(byId("array-form"), async () => rerun(shown.job, { elements: await elementOptions() }), "array-problem");
