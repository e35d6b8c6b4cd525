// A specification's mask on its cut, at the pattern where it is worst.
import { getJson, jobPath } from "./api.js";
import { byId } from "./dom.js";
import { isCircular } from "./figures.js";
import { cutCurves, cutLayout } from "./pattern_plots.js";
import { PLOT_CONFIG, RED } from "./plots.js";
import { begin, shown } from "./state.js";
import { components, decibels, pastTrust, traceOfCut } from "./traces.js";
import { POLARISATIONS } from "./verdict_words.js";

/** The scale reaches this far under a mask's lowest point. */
const DEPTH_UNDER_MASK_DB = 25;
/** A cut takes the widest of these that puts so many points across its beam. */
const STEPS_DEG = [0.25, 0.1, 0.05, 0.02, 0.01];
const POINTS_A_BEAM = 12;
/** The side of an edge that is out of bounds is shaded to here, past either end of any plot. */
const OUT_OF_SIGHT_DB = 1000;

/**
 * The index of the entry at which a line is worst, or -1 if the result lacks it.
 * @param {CheckedLine} line
 */
const worstEntry = ({ worst }) =>
  shown().entries.findIndex(
    (found) => found.frequency_hz === worst.frequency_hz && (found.beam ?? null) === worst.beam,
  );

/** @param {CheckedLine} line */
export const canBeDrawn = (line) => Boolean(line.mask) && line.worst.reason !== "no-figure" && worstEntry(line) >= 0;

/**
 * The upper and lower edges, with their mirror images if the mask is symmetric.
 * @param {Mask} mask
 */
function edgesOf(mask) {
  return [mask.upper_db, mask.lower_db].flatMap((points) => {
    if (!points) return [];
    const edge = {
      x: points.map(([theta]) => theta),
      y: points.map(([, db]) => db),
      isUpper: points === mask.upper_db,
    };
    return mask.symmetric ? [edge, { ...edge, x: edge.x.map((theta) => -theta) }] : [edge];
  });
}

/**
 * The level that a mask means. For a circular beam, co is its own hand.
 * @param {Trace} trace
 * @param {Entry} found
 * @param {string} polarisation
 * @returns {Component}
 */
function maskedPart(trace, found, polarisation) {
  const inBasis = (/** @type {string} */ basis) => components(trace, found.metrics, basis);
  if (polarisation === "total") {
    const { co, cross } = trace;
    const lengths = co.re.map((_, i) => Math.hypot(co.re[i], co.im[i], cross.re[i], cross.im[i]));
    const levels = lengths.map((length) => decibels(length / found.metrics.peak_field));
    return { ...inBasis("linear")[0], name: "Total", levels };
  }
  const hand = inBasis("circular").find(({ key }) => key === polarisation);
  return hand ?? inBasis(isCircular(found) ? "circular" : "linear")[polarisation === "co" ? 0 : 1];
}

/** @param {ReturnType<typeof edgesOf>[number]} edge */
function outOfBounds({ x, y, isUpper }) {
  const far = isUpper ? OUT_OF_SIGHT_DB : -OUT_OF_SIGHT_DB;
  const path = `M${x[0]},${far}${x.map((theta, i) => `L${theta},${y[i]}`).join("")}L${x.at(-1)},${far}Z`;
  return { type: "path", path, fillcolor: RED, opacity: 0.08, line: { width: 0 }, layer: "below" };
}

/** @param {CheckedLine} line One that can be drawn. */
export async function drawMask(line) {
  const { mask, worst } = line;
  const signal = begin("job/verdict/mask");
  Plotly.purge(byId("mask-plot"));
  if (!mask) return;
  const index = worstEntry(line);
  const found = shown().entries[index];
  const width = found.metrics.beamwidth_minor_deg ?? found.metrics.beamwidth_x_deg ?? Infinity;
  const step = STEPS_DEG.find((each) => each * POINTS_A_BEAM <= width) ?? STEPS_DEG.at(-1);
  const path = jobPath("results", { frequency_index: index, phi_deg: mask.phi_deg, theta_step_deg: step });
  const trace = traceOfCut((await getJson(path, { signal })).frequencies[0].cuts[0], found.reference_deg);

  const edges = edgesOf(mask);
  const floor = Math.min(...edges.flatMap(({ y }) => y)) - DEPTH_UNDER_MASK_DB;
  const curves = cutCurves(trace, [maskedPart(trace, found, mask.polarization)], found.metrics, "db");
  const style = { name: "Mask", legendgroup: "mask", line: { color: RED, width: 1.5 }, hoverinfo: "skip" };
  curves.push(...edges.map(({ x, y }, i) => ({ x, y, mode: "lines", showlegend: i === 0, ...style })));
  if (worst.theta_deg !== null && worst.value !== null) {
    const marker = { symbol: "circle-open", size: 11, color: "black", line: { width: 2 } };
    const at = { x: [worst.theta_deg], y: [Math.max(worst.value, floor)] };
    curves.push({ ...at, name: "Worst place", mode: "markers", marker, hoverinfo: "skip" });
  }

  const title = `dB relative to the peak (${POLARISATIONS[mask.polarization]})`;
  const layout = cutLayout(trace, pastTrust(trace, found), title, [floor, 0]);
  // Twice the mask's own span, so that a narrow beam can be seen.
  const [first, last] = [Math.min, Math.max].map((end) => end(...edges.flatMap(({ x }) => x)));
  const beside = (last - first) / 2 || 90;
  const xaxis = { ...layout.xaxis, range: [Math.max(first - beside, -90), Math.min(last + beside, 90)] };
  const shapes = [...layout.shapes, ...edges.map(outOfBounds)];
  Plotly.newPlot(byId("mask-plot"), curves, { ...layout, xaxis, shapes }, PLOT_CONFIG);
}
