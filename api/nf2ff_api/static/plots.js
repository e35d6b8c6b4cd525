// Drawing, by Plotly: what all plots share, and the pictures of the scan and the fit.

import { make } from "./dom.js";

export const BLUE = "#1763a6";
export const ORANGE = "#d9730d";
export const RED = "#e8112d";
export const PHASE_COLOURS = [
  [0, "#2b2238"],
  [0.25, "#3f7fc1"],
  [0.5, "#f3f1ee"],
  [0.75, "#c1553f"],
  [1, "#2b2238"],
];
export const DIVERGING = [
  [0, "#3f7fc1"],
  [0.5, "#f3f1ee"],
  [1, "#c1553f"],
];
/** Behind a map. White would pass for a phase of zero. */
export const BLANK = "#c9ced4";
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2733" };
const PLOT_CONFIG = { responsive: true, displayModeBar: false };

/** @type {(text: string, more?: object) => object} */
export const axis = (text, more) => ({ title: { text, standoff: 6 }, zeroline: false, automargin: true, ...more });
/** @param {string} text */
export const titled = (text) => ({
  title: { text, font: { size: 13 } },
  margin: { l: 50, r: 10, t: 34, b: 40 },
});
export const COLOUR_BAR = { thickness: 10, outlinewidth: 0 };

export const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" };
/**
 * Plotly reads its labels as markup, and a user's text must stay text.
 * @param {string} text
 */
export const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/**
 * @param {HTMLElement} element
 * @param {object[]} traces
 * @param {object} layout Laid over what all plots share.
 */
export function draw(element, traces, layout) {
  const usual = { font: FONT, margin: { l: 55, r: 15, t: 15, b: 45 } };
  Plotly.newPlot(element, traces, { ...usual, ...layout }, PLOT_CONFIG);
}

/** @param {HTMLElement} container */
export function clearPlots(container) {
  for (const plot of container.children) Plotly.purge(plot);
  container.replaceChildren();
}

/**
 * All at once, so that each plot is drawn at its final width.
 * @param {HTMLElement} container
 * @param {number} count
 */
export function emptyPanels(container, count) {
  clearPlots(container);
  return Array.from({ length: count }, () => container.appendChild(make("div", { className: "plot" })));
}

/**
 * @param {HTMLElement} element
 * @param {Picture} picture
 * @param {string} title
 * @param {Pair} range
 * @param {{ axes?: string[], colours?: unknown[], marks?: object[], layout?: object }} [look] The axes are u and v,
 *   or lengths. The marks are traces to lay over the map.
 */
export function drawMap(
  element,
  picture,
  title,
  [zmin, zmax],
  { axes = ["x", "y"], colours, marks = [], layout } = {},
) {
  const inCosines = axes[0] === "u";
  /** @param {number[]} values */
  const scaled = (values) => values.map((value) => (inCosines ? value : 1000 * value));
  const trace = {
    type: "heatmap",
    x: scaled(picture.x),
    y: scaled(picture.y),
    z: picture.values,
    zmin,
    zmax,
    colorscale: colours ?? "Viridis",
    colorbar: { ...COLOUR_BAR },
    hoverongaps: false,
    hovertemplate: "%{x:.4~g}, %{y:.4~g}: %{z:.3~r}<extra></extra>",
  };
  const [across, up] = axes.map((name) => (inCosines ? name : `${name} (mm)`));
  const plain = { showgrid: false, constrain: "domain" };
  const whole = {
    ...titled(title),
    plot_bgcolor: colours ? BLANK : "white",
    xaxis: axis(across, plain),
    yaxis: axis(up, { ...plain, scaleanchor: "x" }),
    ...layout,
  };
  draw(element, [trace, ...marks], whole);
}

/**
 * A map whose colours reach equally far on both sides of zero.
 * @param {HTMLElement} element
 * @param {Picture} picture
 * @param {string} title
 * @param {number} leastReach
 * @param {object[]} [marks]
 */
export function drawSignedMap(element, picture, title, leastReach, marks) {
  const reach = picture.values
    .flat()
    .reduce((/** @type {number} */ most, value) => Math.max(most, Math.abs(value ?? 0)), leastReach);
  drawMap(element, picture, title, [-reach, reach], { colours: DIVERGING, marks });
}

/**
 * @param {HTMLElement} element
 * @param {number[]} x
 * @param {number[]} costs
 * @param {string} across
 */
export function drawConvergence(element, x, costs, across) {
  const trace = {
    x: [...x],
    y: [...costs],
    mode: "lines",
    line: { color: BLUE },
    hovertemplate: "%{y:.2f} dB<extra></extra>",
  };
  // Left to itself, the axis would magnify the last millionths of a decibel.
  const range = [costs.reduce((a, b) => Math.min(a, b)) - 0.5, costs.reduce((a, b) => Math.max(a, b)) + 0.5];
  Plotly.react(
    element,
    [trace],
    { font: FONT, ...titled("Convergence"), xaxis: axis(across), yaxis: axis("Cost (dB)", { range }) },
    PLOT_CONFIG,
  );
}
