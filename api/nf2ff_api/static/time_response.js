// A sweep over delay, with the gate on it.
import { onClick } from "./actions.js";
import { byId, fixed } from "./dom.js";
import { jobStem } from "./job_names.js";
import { BLUE, FONT, LEGEND, ORANGE, PLOT_CONFIG, axis } from "./plots.js";
import { rerun, rerunName } from "./rerun.js";
import { shown, shownJob } from "./state.js";

/** Its foot is under a good range's noise. */
const RANGE_DB = [-80, 3];

/** @param {number} seconds */
const nanoseconds = (seconds) => `${fixed(1e9 * seconds, 2)} ns`;

/** @param {TimeResponse} response */
function caption(response) {
  const { echo_db: level, echo_delay_s: delay } = response;
  const echoes =
    level === null || delay === null
      ? "No echo was found."
      : `The echoes have ${fixed(level, 0)} dB, and are strongest at ${nanoseconds(delay)}.`;
  const gate = `from ${nanoseconds(response.start_s)} to ${nanoseconds(response.stop_s)}`;
  return [
    echoes,
    response.is_gated ? `The readings were gated ${gate}.` : "The readings were not gated.",
    "The plot is the power over delay, summed over the samples, each about its own direct arrival.",
    `The cable's delay is ${nanoseconds(response.cable_delay_s)}, and the sweep resolves ${nanoseconds(response.resolution_s)}.`,
  ].join(" ");
}

/** That of the beam which is shown. Only an even sweep has one. */
export function showTimeResponse() {
  const { timeResponses, found, options } = shown();
  const response = timeResponses.find(({ beam }) => beam === (found.beam ?? null));
  byId("time-response").hidden = !response;
  if (!response) return;
  byId("time-caption").textContent = caption(response);
  byId("gate-now").hidden = Boolean(options.gate) || response.echo_db === null;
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
    font: FONT,
    margin: { l: 55, r: 15, t: 30, b: 45 },
    hovermode: "x unified",
    legend: { ...LEGEND },
    xaxis: axis("Delay after the direct arrival (ns)", { range: [x[0], x.at(-1)], hoverformat: ".2f" }),
    yaxis: axis("Power (dB)", { range: RANGE_DB }),
    shapes: [gate],
  };
  Plotly.newPlot(byId("time-plot"), curves, layout, PLOT_CONFIG);
}

onClick("gate-now", () => rerun({ gate: "auto" }, rerunName(jobStem(shownJob()), "gated")), "gate-problem");
