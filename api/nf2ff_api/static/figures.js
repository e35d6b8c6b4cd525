// A pattern's figures in the words of the terminal and the report. A test holds this to nf2ff/wording/figures.py.
import { fixed, rounded } from "./dom.js";

/**
 * Results stored by older releases have no intervals.
 * @type {(found: Entry, name: string) => Interval}
 */
export const intervalOf = (found, name) => found.intervals?.[name] ?? { state: "measured", low: null, high: null };

/**
 * One of the metrics, with no more certainty than its interval allows. `scale` turns it into `unit`.
 * @param {Entry} found
 * @param {string} name
 * @param {string} unit
 */
export function figure(found, name, unit, digits = 1, scale = 1) {
  const { state, ...ends } = intervalOf(found, name);
  const [value, low, high] = [found.metrics[name] ?? null, ends.low, ends.high].map((each) =>
    each === null ? null : each * scale,
  );
  if (value === null) return "none";
  if (state === "untrusted") return "not trusted";
  if (state === "below" && high !== null) return `below ${Math.ceil(high)}${unit}`;
  if (state === "above" && low !== null) return `above ${Math.floor(low)}${unit}`;
  if (low === null || high === null) return `${fixed(value, digits)}${unit}`;
  // Rounded up, so that a narrow interval never reads as none.
  const reach = Math.ceil(Math.max(value - low, high - value) * 10 ** digits) / 10 ** digits;
  return `${fixed(value, digits)} ± ${fixed(reach, digits)}${unit}`;
}

/** @param {Entry} found */
const reference = (found) => `Ludwig 3, reference ${rounded(found.reference_deg, 6)}°`;

/**
 * @param {Entry} found
 * @returns {Term}
 */
function directivityCard(found) {
  if (intervalOf(found, "directivity_dbi").state === "untrusted") return ["Directivity", "not trusted"];
  let pointing = `at θ = ${figure(found, "peak_theta_deg", "°")}`;
  if (intervalOf(found, "peak_phi_deg").state === "measured") pointing += `, φ = ${figure(found, "peak_phi_deg", "°")}`;
  return ["Directivity", figure(found, "directivity_dbi", " dBi", 2), pointing];
}

/**
 * @param {Entry} found
 * @returns {Term[]}
 */
function polarisationCards(found) {
  const { sense, tilt_deg: tilt = null } = found.metrics;
  if (!sense) return [];
  /** @param {string} name */
  const level = (name) => figure(found, name, " dB");
  return [
    [
      "Cross-polar",
      level("cross_polar_db"),
      `at the peak, highest ${level("highest_cross_polar_db")}\n(${reference(found)})`,
    ],
    ["Axial ratio", level("axial_ratio_db")],
    [
      "Polarisation",
      sense === "linear" ? sense : `${sense}-hand`,
      tilt === null ? "" : `tilted ${figure(found, "tilt_deg", "°")} from x`,
    ],
  ];
}

/**
 * @param {Entry} found
 * @returns {Term[]}
 */
function phaseCentreCards(found) {
  if ((found.metrics.phase_center_x_m ?? null) === null) return [];
  /** @param {string} axis */
  const along = (axis) => `${axis} = ${figure(found, `phase_center_${axis}_m`, " mm", 1, 1000)}`;
  return [["Phase centre", ["x", "y", "z"].map(along).join(",\n")]];
}

/**
 * @param {Entry} found
 * @returns {Term[]}
 */
export function figureCards(found) {
  const { trusted_angle_deg: trusted, geometric_angle_deg: geometric } = found.metrics;
  /** @type {(name: string, unit: string) => string} */
  const shown = (name, unit) => figure(found, name, unit);
  return [
    directivityCard(found),
    ["Beamwidths", `${shown("beamwidth_x_deg", "°")} in x\n${shown("beamwidth_y_deg", "°")} in y`],
    ["Sidelobes", `first ${shown("first_sidelobe_db", " dB")}`, `highest ${shown("highest_sidelobe_db", " dB")}`],
    ...polarisationCards(found),
    ...phaseCentreCards(found),
    ["Trusted to", `θ = ${trusted.toFixed(0)}°`, `geometric angle ${geometric.toFixed(0)}°`],
  ];
}
