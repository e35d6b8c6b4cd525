// The range's errors: the budget, the drift curve, the rejected samples, and a sweep's echoes with the gate on them.

import { onClick } from "./actions.js";
import { byId, millimetres, tableRow } from "./dom.js";
import { jobStem } from "./names.js";
import { BLUE, LEGEND, ORANGE, axis, draw, titled } from "./plots.js";
import { rerun, rerunName } from "./rerun.js";
import { shown, shownJob } from "./state.js";

/** The result lists no more rejected samples than this. */
const MOST_LISTED = 1000;

/** Of the time response. Its foot is under a good range's noise. */
const POWER_RANGE_DB = [-80, 3];

/** @param {Entry} found */
export function showBudget({ words, rejected, drift }) {
  byId("budget").hidden = !words.budget.length;
  byId("budget-terms").replaceChildren(
    ...words.budget.map(([term, state, effect, size]) => tableRow("td", [term, state, effect || "–", size], state)),
  );
  // The list first: the plot takes the width that it leaves.
  listRejected(rejected ?? []);
  Plotly.purge(byId("drift-plot"));
  byId("drift-plot").hidden = !drift;
  if (drift) drawDrift(drift, words.drift_title);
}

/** @param {RejectedSample[]} samples */
function listRejected(samples) {
  byId("rejected").hidden = !samples.length;
  byId("rejected-title").textContent =
    `Rejected samples (${samples.length < MOST_LISTED ? "" : "the first "}${samples.length})`;
  /** @param {RejectedSample} sample */
  const cells = (sample) => [
    String(sample.index),
    ...[sample.x_m, sample.y_m, sample.z_m].map((metres) => millimetres(metres, 2)),
  ];
  byId("rejected-samples").replaceChildren(...samples.map((sample) => tableRow("td", cells(sample))));
}

/**
 * @param {Drift} drift
 * @param {string} title
 */
function drawDrift(drift, title) {
  const [span, across] = drift.duration_s
    ? [drift.duration_s / 60, "Time (min)"]
    : [100, "Progress through the scan (%)"];
  const x = drift.progress.map((progress) => span * progress);
  /** @type {(y: number[], name: string, color: string, yaxis: string, unit: string) => object} */
  const curve = (y, name, color, yaxis, unit) => ({
    x,
    y,
    name,
    yaxis,
    mode: "lines",
    line: { color },
    hovertemplate: `%{y:.2f}${unit}`,
  });
  const layout = {
    ...titled(title),
    showlegend: false,
    hovermode: "x unified",
    xaxis: axis(across, { anchor: "y2", hoverformat: ".1f" }),
    yaxis: axis("Phase (°)", { domain: [0.46, 1] }),
    yaxis2: axis("Gain (dB)", { domain: [0, 0.38] }),
  };
  draw(
    byId("drift-plot"),
    [curve(drift.phase_deg, "Phase", BLUE, "y", "°"), curve(drift.gain_db, "Gain", ORANGE, "y2", " dB")],
    layout,
  );
}

/** That of the beam which is shown. Only an even sweep has one. */
export function showTimeResponse() {
  const { stored, found } = shown();
  const response = stored.time_responses.find(({ beam }) => beam === (found.beam ?? null));
  byId("time-response").hidden = !response;
  if (!response) return;
  byId("time-caption").textContent = response.caption;
  byId("gate-now").hidden = Boolean(stored.options.gate) || response.echo_db === null;
  const x = response.delay_s.map((seconds) => 1e9 * seconds);
  /** @type {(y: number[], name: string, line: object) => object} */
  const curve = (y, name, line) => ({ x, y, name, line, mode: "lines", hovertemplate: "%{y:.1f} dB" });
  const curves = [
    curve(response.level_db, "As measured", { color: BLUE }),
    curve(response.gated_db, "After that gate", { color: ORANGE, dash: response.is_gated ? "solid" : "dot" }),
  ];
  const gate = {
    type: "rect",
    name: response.is_gated ? "Gate" : "The gate that “Automatic” would set",
    showlegend: true,
    x0: 1e9 * response.start_s,
    x1: 1e9 * response.stop_s,
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor: "rgba(27, 110, 55, 0.15)",
    line: { width: 0 },
    layer: "below",
    legendrank: 1,
  };
  const layout = {
    margin: { l: 55, r: 15, t: 30, b: 45 },
    hovermode: "x unified",
    legend: { ...LEGEND },
    xaxis: axis("Delay after the direct arrival (ns)", { range: [x[0], x.at(-1)], hoverformat: ".2f" }),
    yaxis: axis("Power (dB)", { range: POWER_RANGE_DB }),
    shapes: [gate],
  };
  draw(byId("time-plot"), curves, layout);
}

onClick("gate-now", () => rerun({ gate: "auto" }, rerunName(jobStem(shownJob()), "gated")), "gate-problem");
