// The figures against frequency and beam, as a table and a plot.
import { guarded, onClick } from "./actions.js";
import { download, jobPath } from "./api.js";
import { byId, fillSelect, make, makeButton, selectById, tableRow } from "./dom.js";
import { whyUndefined } from "./figure_cards.js";
import { FORWARD, figure, has, intervalOf, isCircular, isRolled } from "./figures.js";
import { entryName, fileName } from "./job_names.js";
import { FONT, PLOT_CONFIG, axis, escaped } from "./plots.js";
import { shown } from "./state.js";

/**
 * A column is shown if any pattern has its figure, and `suits` it.
 * @typedef {{ name: string, title: string, digits?: number, scale?: number, suits?: (found: Entry) => boolean }} Column
 */

/** @param {Entry} found */
const isShaped = (found) => found.metrics.beam_shape === "shaped";
/** @param {Entry} found */
const hasOnePeak = (found) => intervalOf(found, "peak_theta_deg").state !== "undefined";
/** @param {Entry} found */
const isSquare = (found) => !isRolled(found);

/** @type {Column[]} */
const COLUMNS = [
  { name: "directivity_dbi", title: `Directivity, ${FORWARD} (dBi)`, digits: 2 },
  { name: "realised_gain_dbi", title: "Gain (dBi)", digits: 2 },
  { name: "eirp_dbm", title: "EIRP (dBm)", digits: 2 },
  { name: "peak_theta_deg", title: "Peak θ (°)", suits: hasOnePeak },
  { name: "peak_phi_deg", title: "Peak φ (°)", suits: hasOnePeak },
  { name: "center_theta_deg", title: "Centre θ (°)", suits: isShaped },
  { name: "center_phi_deg", title: "Centre φ (°)", suits: isShaped },
  { name: "null_depth_db", title: "Null (dB)" },
  { name: "null_theta_deg", title: "Null θ (°)" },
  { name: "null_phi_deg", title: "Null φ (°)" },
  { name: "beamwidth_x_deg", title: "Beamwidth in x (°)", suits: isSquare },
  { name: "beamwidth_y_deg", title: "Beamwidth in y (°)", suits: isSquare },
  { name: "beamwidth_minor_deg", title: "Narrowest width (°)", suits: isRolled },
  { name: "beamwidth_major_deg", title: "Widest width (°)", suits: isRolled },
  { name: "first_sidelobe_db", title: "First sidelobe (dB)" },
  { name: "highest_sidelobe_db", title: "Highest sidelobe (dB)" },
  { name: "cross_polar_db", title: "Cross-polar (dB)" },
  { name: "opposite_hand_db", title: "Opposite hand (dB)", suits: isCircular },
  { name: "axial_ratio_db", title: "Axial ratio (dB)", suits: isCircular },
  { name: "group_delay_s", title: "Group delay (ns)", digits: 3, scale: 1e9 },
  { name: "trusted_angle_deg", title: "Trusted to θ (°)", digits: 0 },
  ...["x", "y", "z"].map((along) => ({
    name: `phase_center_${along}_m`,
    title: `Phase centre ${along} (mm)`,
    scale: 1000,
  })),
];
/** Of the y axis, in the figure's unit. Left to itself, it would magnify rounding into a trend. */
const LEAST_RANGE = 1;

export function markEntry() {
  [...byId("summary-rows").children].forEach(
    (row, index) => (row.ariaCurrent = index === shown().index ? "true" : null),
  );
}

/**
 * @param {Entry} found
 * @param {Column} column
 */
function cell(found, { name, digits = 1, scale = 1 }) {
  if (intervalOf(found, name).state !== "undefined") return figure(found, name, "", digits, scale);
  return make("span", { title: whyUndefined(found, name) }, "–");
}

/** @param {(index: number) => unknown} choose Is called for an entry that is clicked. */
export function showSummary(choose) {
  const { entries } = shown();
  const columns = COLUMNS.filter(({ name, suits }) =>
    entries.some((found) => has(found, name) && (suits?.(found) ?? true)),
  );
  /** @type {(found: Entry, index: number) => HTMLElement} */
  const row = (found, index) => {
    const button = makeButton(entryName(found), () => choose(index), { className: "link" });
    const codes = [...new Set(found.warnings.map((warning) => warning.code))];
    // Under the name, where they are seen without scrolling sideways.
    const named = make("div", {}, button, make("small", {}, codes.join(", ")));
    return tableRow("td", [named, ...columns.map((column) => cell(found, column))]);
  };
  byId("summary-head").replaceChildren(
    tableRow("th", ["Pattern, and its warnings", ...columns.map((column) => column.title)]),
  );
  byId("summary-rows").replaceChildren(...entries.map(row));
  markEntry();
  fillSelect(
    selectById("trend-figure"),
    columns.map((column) => [column.name, column.title]),
  );
  selectById("trend-figure").value = has(entries[0], "realised_gain_dbi") ? "realised_gain_dbi" : COLUMNS[0].name;
  byId("trend").hidden = entries.length < 2;
  if (entries.length > 1) drawTrend();
}

/**
 * Only what was measured is a point: a bound or an untrusted figure would pass for one.
 * @param {Entry} found
 * @param {Column} column
 */
function point(found, column) {
  const { state, low, high } = intervalOf(found, column.name);
  if (!has(found, column.name) || state !== "measured") return { value: null, under: 0, over: 0 };
  const [value, scale] = [found.metrics[column.name], column.scale ?? 1];
  return { value: scale * value, under: scale * (value - (low ?? value)), over: scale * ((high ?? value) - value) };
}

/** A curve for each beam against frequency; at one frequency, a point for each beam. */
function drawTrend() {
  const { entries } = shown();
  const column = COLUMNS.find(({ name }) => name === selectById("trend-figure").value) ?? COLUMNS[0];
  const beams = [...new Set(entries.map((found) => found.beam))];
  const isSweep = beams.length < entries.length;
  /** @param {Entry[]} group */
  const curve = (group) => {
    const points = group.map((found) => point(found, column));
    return {
      name: isSweep ? escaped(group[0].beam ?? "") : "",
      mode: isSweep ? "lines+markers" : "markers",
      hovertemplate: "%{x}: %{y:.2f}",
      x: group.map((found) => (isSweep ? found.frequency_hz / 1e9 : escaped(found.beam ?? ""))),
      y: points.map(({ value }) => value),
      error_y: { array: points.map(({ over }) => over), arrayminus: points.map(({ under }) => under), thickness: 1 },
    };
  };
  const curves = (isSweep ? beams.map((beam) => entries.filter((found) => found.beam === beam)) : [entries]).map(curve);
  const middle = curves.flatMap(({ y }) => y).find((value) => value !== null) ?? 0;
  const layout = {
    font: FONT,
    margin: { l: 55, r: 15, t: 15, b: 45 },
    showlegend: curves.length > 1,
    xaxis: isSweep ? axis("Frequency (GHz)") : axis("Beam", { type: "category" }),
    yaxis: axis(column.title, { autorangeoptions: { include: [middle - LEAST_RANGE / 2, middle + LEAST_RANGE / 2] } }),
  };
  Plotly.newPlot(byId("trend-plot"), curves, layout, PLOT_CONFIG);
}

function save() {
  return download(jobPath("results", { format: "summary", ...shown().gain?.standard }), fileName("summary.csv"));
}

byId("trend-figure").onchange = guarded(drawTrend);
onClick("save-summary", save);
