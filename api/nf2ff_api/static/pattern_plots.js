// Drawing a pattern: a cut, straight or polar, and a grid, flat or in 3D.

import { fixed } from "./dom.js";
import { BLANK, BLUE, COLOUR_BAR, LEGEND, ORANGE, PHASE_COLOURS, axis, draw } from "./plots.js";
import { pastTrust, radians, scaleOf } from "./traces.js";

/** How far under the peak each kind of plot reaches. */
const DEPTH_DB = { cut: 70, polar: 50, map: 50, solid: 40 };
/** @type {Record<string, string>} */
const AXES = {
  theta_deg: "θ",
  from_peak_deg: "Angle from the peak",
  azimuth_deg: "Azimuth",
  elevation_deg: "Elevation",
  u: "u",
  v: "v",
};
const BAND_FILL = "rgba(23, 99, 166, 0.2)";

/** @type {(name: string, more: object) => object} */
const angleAxis = (name, more) => axis(AXES[name], { ticksuffix: name.endsWith("_deg") ? "°" : "", ...more });
/** @param {number} order */
const lineStyle = (order) => ({ color: order ? ORANGE : BLUE, width: 2 });

/**
 * Grey over each stretch of `x` that is past the trusted angle.
 * @param {number[]} x
 * @param {boolean[]} isPast
 */
function untrustedShades(x, isPast) {
  /** @type {{ x0: number, x1: number }[]} */
  const stretches = [];
  x.forEach((value, i) => {
    if (!isPast[i]) return;
    if (!isPast[i - 1]) stretches.push({ x0: value, x1: value });
    stretches[stretches.length - 1].x1 = value;
  });
  const shade = {
    type: "rect",
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor: "rgba(90, 100, 110, 0.14)",
    line: { width: 0 },
    layer: "below",
  };
  return stretches.map((ends) => ({ ...shade, ...ends }));
}

/**
 * @param {Pick<Trace, "axes">} trace
 * @param {boolean[]} isPast Whether each direction is past the trusted angle.
 * @param {string} title
 * @param {Pair} range
 */
export function cutLayout(trace, isPast, title, [low, high]) {
  const [[name, x]] = Object.entries(trace.axes);
  return {
    margin: { l: 55, r: 15, t: 30, b: 45 },
    hovermode: "x unified",
    showlegend: true,
    legend: { ...LEGEND },
    xaxis: angleAxis(name, { range: [x[0], x.at(-1)] }),
    yaxis: axis(title, { range: [low, high + 3] }),
    shapes: untrustedShades(x, isPast),
  };
}

/** @type {(x: number[], y: Gapped, name: string, order: number, unit: string) => Json} */
export const levelCurve = (x, y, name, order, unit) => ({
  x,
  y,
  name,
  mode: "lines",
  line: lineStyle(order),
  hovertemplate: `%{y:.2f}${unit}`,
});

/**
 * @param {number[]} x
 * @param {Gapped[] | null} band Its lower and its upper edge.
 * @param {string} unit
 */
export function bandCurves(x, band, unit) {
  if (!band) return [];
  const [low, high] = band;
  const edge = { x, mode: "lines", line: { width: 0 } };
  const text = low.map((level) => (level === null || level < -200 ? "−∞" : level.toFixed(1)));
  const fill = { fill: "tonexty", fillcolor: BAND_FILL };
  return [
    { ...edge, y: low, name: "", showlegend: false, hoverinfo: "skip" },
    { ...edge, y: high, name: "Error band", ...fill, text, hovertemplate: `%{text} to %{y:.1f}${unit}` },
  ];
}

/**
 * A curve for each part, and the error band round the first.
 * @param {HTMLElement} element
 * @param {Trace} trace
 * @param {Component[]} parts
 * @param {Entry} found
 * @param {string} scaleName
 */
export function drawCut(element, trace, parts, found, scaleName) {
  const scale = scaleOf(scaleName, found.metrics);
  const [x] = Object.values(trace.axes);
  const curves = parts.map((part, order) => levelCurve(x, scale.values(part), part.name, order, scale.unit));
  if (scale.isPhase) {
    // Dots, since a line would draw each wrap as a wall.
    for (const curve of curves) Object.assign(curve, { mode: "markers", marker: { size: 4, color: curve.line.color } });
  }
  const layout = cutLayout(trace, pastTrust(trace, found), scale.title, scale.range(DEPTH_DB.cut));
  draw(element, [...curves, ...bandCurves(x, scale.band(trace, parts[0]), scale.unit)], layout);
}

/**
 * @param {HTMLElement} element
 * @param {Trace} trace
 * @param {Component[]} parts
 * @param {Metrics} metrics
 */
export function drawPolar(element, trace, parts, metrics) {
  const scale = scaleOf("db", metrics);
  const range = scale.range(DEPTH_DB.polar);
  const [[name, theta]] = Object.entries(trace.axes);
  // A level under the floor would come out on the far side of the centre.
  /** @param {number[]} levels */
  const floored = (levels) => levels.map((level) => Math.max(level, range[0]));
  /** @type {(r: number[], label: string, line: object) => Json} */
  const curve = (r, label, line) => ({
    type: "scatterpolar",
    mode: "lines",
    theta,
    r: floored(r),
    name: label,
    line,
    hovertemplate: "%{r:.2f} dB",
  });
  const curves = parts.map((part, order) => curve(part.levels, part.name, lineStyle(order)));
  const band = scale.band(trace, parts[0]);
  if (band) {
    const [low, high] = band;
    const outline = curve([...high, ...low.reverse()], "Error band", { width: 0 });
    curves.push({
      ...outline,
      theta: [...theta, ...[...theta].reverse()],
      fill: "toself",
      fillcolor: BAND_FILL,
      hoveron: "points",
    });
  }
  const ticks = Array.from({ length: 12 }, (_, step) => 30 * step - 150);
  const isHalf = theta[0] >= -90 && theta[theta.length - 1] <= 90;
  // Plotly counts a half circle from -90°, and a whole one from 0°.
  const tickvals = isHalf ? ticks : ticks.map((tick) => (tick + 360) % 360);
  // The peak is then at the top, wherever the beam points, so the ticks must not pass for θ.
  const isFromPeak = name === "from_peak_deg";
  const ticktext = ticks.map((tick) => (isFromPeak ? (tick ? `${tick > 0 ? "+" : ""}${tick}°` : "peak") : `${tick}°`));
  const peak = `, which is at θ = ${fixed(metrics.peak_theta_deg, 1)}°, φ = ${fixed(metrics.peak_phi_deg, 1)}°`;
  const axisTitle = {
    text: AXES[name] + (isFromPeak ? peak : ""),
    showarrow: false,
    y: 0,
    yanchor: "top",
    yshift: -24,
  };
  const polar = {
    sector: isHalf ? [0, 180] : [0, 360],
    angularaxis: { rotation: 90, direction: "clockwise", tickvals, ticktext },
    radialaxis: { range, dtick: 10, ticksuffix: " dB", showticksuffix: "last" },
  };
  draw(element, curves, {
    margin: { l: 40, r: 40, t: 55, b: 50 },
    showlegend: true,
    legend: { ...LEGEND, y: 1.08 },
    polar,
    annotations: [{ ...axisTitle, xref: "paper", yref: "paper", x: 0.5 }],
  });
}

/**
 * A grid's two axes, and a function that lays its flat values out in rows. Null is behind the plane.
 * @param {Trace} trace
 */
function gridOf(trace) {
  const [across, up] = Object.values(trace.axes);
  const [x, y] = [across, up].map((values) => [...new Set(values)].sort((a, b) => a - b));
  const [column, row] = [x, y].map((values) => new Map(values.map((value, i) => [value, i])));
  /** @param {(number | null)[]} values */
  const rows = (values) => {
    /** @type {(number | null)[][]} */
    const table = y.map(() => x.map(() => null));
    values.forEach((value, i) => (table[row.get(up[i]) ?? 0][column.get(across[i]) ?? 0] = value));
    return table;
  };
  return { x, y, rows };
}

/** @param {ReturnType<typeof scaleOf>} scale */
function colours(scale) {
  const colorbar = { ...COLOUR_BAR, title: { text: scale.title, side: "right" } };
  return { colorscale: scale.isPhase ? PHASE_COLOURS : "Viridis", colorbar };
}

/**
 * @param {HTMLElement} element
 * @param {Trace} trace
 * @param {Component} part
 * @param {Metrics} metrics
 * @param {string} scaleName
 */
export function drawGrid(element, trace, part, metrics, scaleName) {
  const scale = scaleOf(scaleName, metrics);
  const { x, y, rows } = gridOf(trace);
  const [zmin, zmax] = scale.range(DEPTH_DB.map);
  const map = {
    type: "heatmap",
    x,
    y,
    z: rows(scale.values(part)),
    zmin,
    zmax,
    ...colours(scale),
    hoverongaps: false,
    hovertemplate: `%{x:.4~g}, %{y:.4~g}: %{z:.1f}${scale.unit}<extra></extra>`,
  };
  const [across, up] = Object.keys(trace.axes);
  const plain = { showgrid: false, constrain: "domain" };
  const plot_bgcolor = scaleName === "phase" ? BLANK : "white";
  const axes = { xaxis: angleAxis(across, plain), yaxis: angleAxis(up, { ...plain, scaleanchor: "x" }) };
  draw(element, [map], { plot_bgcolor, ...axes });
}

/**
 * The distance from the origin is the level, in decibels over the floor.
 * @param {HTMLElement} element
 * @param {Trace} trace
 * @param {Component} part
 * @param {Metrics} metrics
 * @param {string} scaleName
 */
export function drawSolid(element, trace, part, metrics, scaleName) {
  const scale = scaleOf(scaleName, metrics);
  const { rows } = gridOf(trace);
  const radii = part.levels.map((level) => Math.max(1 + level / DEPTH_DB.solid, 0));
  /** @param {(theta: number, phi: number) => number} cosine */
  const along = (cosine) =>
    rows(radii.map((radius, i) => radius * cosine(radians(trace.theta_deg[i]), radians(trace.phi_deg[i]))));
  const [cmin, cmax] = scale.range(DEPTH_DB.solid);
  const surface = {
    type: "surface",
    surfacecolor: rows(scale.values(part).map((value) => Math.max(value ?? 0, cmin))),
    cmin,
    cmax,
    ...colours(scale),
    x: along((theta, phi) => Math.sin(theta) * Math.cos(phi)),
    y: along((theta, phi) => Math.sin(theta) * Math.sin(phi)),
    z: along(Math.cos),
    hovertemplate: `%{surfacecolor:.1f}${scale.unit}<extra></extra>`,
  };
  /** @param {string} text */
  const bare = (text) => ({ title: { text }, showticklabels: false, showspikes: false });
  const scene = {
    xaxis: bare("x"),
    yaxis: bare("y"),
    zaxis: bare("z"),
    aspectmode: "data",
    camera: { eye: { x: 1.3, y: -1.9, z: 0.9 } },
  };
  draw(element, [surface], { margin: { l: 0, r: 0, t: 0, b: 0 }, scene });
}
