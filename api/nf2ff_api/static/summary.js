// All of a job's patterns: their figures as a table and a plot, and their warnings.

import { guarded, onClick } from "./actions.js";
import { download, jobPath } from "./api.js";
import { byId, fillSelect, make, makeButton, selectById, tableRow } from "./dom.js";
import { entryName, fileName } from "./names.js";
import { axis, draw, escaped } from "./plots.js";
import { shown } from "./state.js";
import { hasGain } from "./view.js";

/** For one kind of warning. */
const MOST_BUTTONS = 12;

/** Of the y axis, in the figure's unit. Left to itself, it would magnify rounding into a trend. */
const LEAST_RANGE = 1;

/**
 * The other patterns' warnings, so that choosing one pattern hides none. There is one item for each kind,
 * with a button that calls `choose` for each entry that has it.
 * @param {(index: number) => unknown} choose
 */
export function showOtherWarnings(choose) {
  const { result, index: shownIndex } = shown();
  const entries = result.frequencies;
  const kinds = new Map();
  entries.forEach((found, index) => {
    if (index === shownIndex) return;
    for (const { code, message } of found.warnings) {
      if (!kinds.has(code)) kinds.set(code, { example: `${entryName(found)}: ${message}`, indices: new Set() });
      kinds.get(code).indices.add(index);
    }
  });
  const alreadyShown = new Set(entries[shownIndex].warnings.map((warning) => warning.code));
  /** @param {number} index */
  const button = (index) => makeButton(entryName(entries[index]), () => choose(index));
  const items = [...kinds].map(([code, { example, indices }]) => {
    const buttons = [...indices].slice(0, MOST_BUTTONS).map(button);
    const more = indices.size > MOST_BUTTONS ? `and ${indices.size - MOST_BUTTONS} more` : "";
    const where = make("div", { className: "bar" }, make("strong", {}, code), ...buttons, more);
    return make("li", {}, where, alreadyShown.has(code) ? "" : example);
  });
  byId("other-warnings").replaceChildren(...items);
  byId("elsewhere").hidden = !items.length;
}

export function markEntry() {
  [...byId("summary-rows").children].forEach(
    (row, index) => (row.ariaCurrent = index === shown().index ? "true" : null),
  );
}

/** @param {(index: number) => unknown} choose Is called for an entry that is clicked. */
export function showSummary(choose) {
  const { frequencies: entries, columns } = shown().result;
  /** @type {(found: Entry, index: number) => HTMLElement} */
  const row = (found, index) => {
    const button = makeButton(entryName(found), () => choose(index), { className: "link" });
    const codes = [...new Set(found.warnings.map((warning) => warning.code))];
    // Under the name, where they are seen without scrolling sideways.
    const named = make("div", {}, button, make("small", {}, codes.join(", ")));
    const cells = found.words.cells.map(([text, why]) => text || make("span", { title: why }, "–"));
    return tableRow("td", [named, ...cells]);
  };
  byId("summary-head").replaceChildren(
    tableRow("th", ["Pattern, and its warnings", ...columns.map(([, title]) => title)]),
  );
  byId("summary-rows").replaceChildren(...entries.map(row));
  markEntry();
  fillSelect(
    selectById("trend-figure"),
    columns.map(([name, title]) => [name, title]),
  );
  if (hasGain(entries[0])) selectById("trend-figure").value = "realised_gain_dbi";
  byId("trend").hidden = entries.length < 2;
  if (entries.length > 1) drawTrend();
}

/**
 * Only what was measured is a point: a bound or an untrusted figure would pass for one.
 * @param {Entry} found
 * @param {Column} column
 */
function point({ metrics, intervals }, [name, , scale]) {
  // Results stored by older releases have no intervals.
  const { state, low, high } = intervals?.[name] ?? { state: "measured" };
  const value = metrics[name] ?? null;
  if (value === null || state !== "measured") return { value: null, under: 0, over: 0 };
  return { value: scale * value, under: scale * (value - (low ?? value)), over: scale * ((high ?? value) - value) };
}

/** A curve for each beam against frequency; at one frequency, a point for each beam. */
function drawTrend() {
  const { frequencies: entries, columns } = shown().result;
  const column = columns[selectById("trend-figure").selectedIndex];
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
    showlegend: curves.length > 1,
    xaxis: isSweep ? axis("Frequency (GHz)") : axis("Beam", { type: "category" }),
    yaxis: axis(column[1], { autorangeoptions: { include: [middle - LEAST_RANGE / 2, middle + LEAST_RANGE / 2] } }),
  };
  draw(byId("trend-plot"), curves, layout);
}

function save() {
  return download(jobPath("results", { format: "summary", ...shown().standard }), fileName("summary.csv"));
}

byId("trend-figure").onchange = guarded(drawTrend);
onClick("save-summary", save);
