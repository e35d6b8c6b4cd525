// The figures that suit a beam, in the words of the terminal and the report. A test holds this to
// nf2ff/wording/figures.py.
import { fixed, rounded } from "./dom.js";
import { FORWARD, figure, has, intervalOf, isRolled } from "./figures.js";

/** @type {Record<string, string>} Why a figure has no meaning. */
const REASONS = {
  circular: "the polarisation is circular",
  linear: "the polarisation is not circular",
  "no-half-power": "the beam meets the horizon before half power",
  "no-sidelobe": "the pattern has no sidelobe",
  "on-axis": "the direction is on the axis",
  "one-polarisation": "it needs both polarisations, and the phase between them",
  "rival-peak": "another lobe is as high as the peak",
  "round-beam": "the beam is nearly round",
  "shaped-beam": "the beam is shaped",
  "single-beam": "the beam is not split",
  "split-beam": "the beam is split",
};

/** @type {(found: Entry, name: string) => string} */
export const whyUndefined = (found, name) => REASONS[intervalOf(found, name).reason ?? ""] ?? "";

/**
 * Why any of these figures is missing.
 * @param {Entry} found
 * @param {string[]} names
 */
function whyMissing(found, ...names) {
  const reasons = names.filter((name) => !has(found, name)).map((name) => whyUndefined(found, name));
  return [...new Set(reasons)].filter(Boolean).join(", ");
}

/**
 * The direction of the "peak", the "center" or the "null", without φ where that means nothing.
 * @param {Entry} found
 */
function pointing(found, of = "peak") {
  const theta = `θ = ${figure(found, `${of}_theta_deg`, "°")}`;
  const { state, reason } = intervalOf(found, `${of}_phi_deg`);
  if (state === "untrusted" || reason === "on-axis" || (state === "undefined" && !reason)) return theta;
  return `${theta}, φ = ${figure(found, `${of}_phi_deg`, "°")}`;
}

/** @type {(found: Entry) => Term[]} */
function frameCards({ frame }) {
  if (!frame) return [];
  const [azimuth, elevation, roll] = [frame.azimuth_deg, frame.elevation_deg, frame.roll_deg].map((a) => fixed(a, 2));
  const origin = `origin (${frame.origin_m.map((part) => fixed(1000 * part, 1)).join(", ")}) mm`;
  const angles = `azimuth ${azimuth}°,\nelevation ${elevation}°,\nroll ${roll}°`;
  return [["Antenna's frame", angles, frame.origin_m.some(Boolean) ? origin : ""]];
}

/** @type {(found: Entry) => Term[]} */
function gainCards(found) {
  if (!has(found, "realised_gain_dbi")) return [];
  const efficiency = `efficiency ${fixed(found.metrics.realised_gain_dbi - found.metrics.directivity_dbi, 2)} dB`;
  const isMeasured = intervalOf(found, "realised_gain_dbi").state === "measured";
  /** @type {Term[]} */
  const cards = [["Realised gain", figure(found, "realised_gain_dbi", " dBi", 2), isMeasured ? efficiency : ""]];
  if (has(found, "eirp_dbm")) cards.push(["EIRP", figure(found, "eirp_dbm", " dBm", 2)]);
  return cards;
}

/** @type {(found: Entry) => Term[]} */
function directionCards(found) {
  const peak = intervalOf(found, "peak_theta_deg");
  const hasOnePeak = peak.state !== "undefined";
  const detail = hasOnePeak ? `(${FORWARD})\nat ${pointing(found)}` : `(${FORWARD})`;
  /** @type {Term[]} */
  const cards = [["Directivity", figure(found, "directivity_dbi", " dBi", 2), detail]];
  if (intervalOf(found, "directivity_dbi").state === "untrusted") cards[0] = ["Directivity", "not trusted"];
  if (has(found, "null_depth_db"))
    cards.push(["Null", figure(found, "null_depth_db", " dB"), `at ${pointing(found, "null")}`]);
  else if (found.metrics.beam_shape === "shaped" && has(found, "center_theta_deg"))
    cards.push(["Beam's centre", pointing(found, "center")]);
  else if (!hasOnePeak) cards.push(["Peak", `perhaps at ${pointing(found)}`, REASONS[peak.reason ?? "rival-peak"]]);
  return cards;
}

/** @type {(found: Entry) => Term} */
function widthCard(found) {
  const title = found.metrics.beam_shape === "split" ? "Lobe's widths" : "Beamwidths";
  const names = (isRolled(found) ? ["minor", "major"] : ["x", "y"]).map((along) => `beamwidth_${along}_deg`);
  const [first, second] = names.map((name) => figure(found, name, "°"));
  const text = isRolled(found)
    ? `${first} by ${second},\nlong at ${figure(found, "major_axis_deg", "°")} from x`
    : `${first} in x\n${second} in y`;
  return [title, text, whyMissing(found, ...names)];
}

/** @type {(found: Entry) => Term} */
function sidelobeCard(found) {
  if (intervalOf(found, "highest_sidelobe_db").reason === "shaped-beam")
    return ["Sidelobes", "not defined, so judge them by a mask", whyMissing(found, "highest_sidelobe_db")];
  const [first, highest] = ["first", "highest"].map((lobe) => `${lobe} ${figure(found, `${lobe}_sidelobe_db`, " dB")}`);
  return ["Sidelobes", first, highest];
}

/** @type {(found: Entry) => Term[]} */
function polarisationCards(found) {
  const { sense } = found.metrics;
  if (!sense) return [];
  /** @param {string} name */
  const level = (name) => figure(found, name, " dB");
  /** @type {Term[]} */
  const cards = [];
  if (has(found, "highest_opposite_hand_db"))
    cards.push([
      "Opposite hand",
      level("opposite_hand_db"),
      `at the peak, highest ${level("highest_opposite_hand_db")}`,
    ]);
  if (has(found, "cross_polar_db")) {
    const reference = `(Ludwig 3, reference ${rounded(found.reference_deg, 6)}°)`;
    const detail = `at the peak, highest ${level("highest_cross_polar_db")}\n${reference}`;
    cards.push(["Cross-polar", level("cross_polar_db"), detail]);
  }
  const tilt = has(found, "tilt_deg") ? `tilted ${figure(found, "tilt_deg", "°")} from x` : "";
  cards.push(["Axial ratio", level("axial_ratio_db")]);
  cards.push(["Polarisation", sense === "linear" ? sense : `${sense}-hand`, tilt]);
  return cards;
}

/** @type {(found: Entry) => Term[]} */
function phaseCards(found) {
  /** @param {string} axis */
  const along = (axis) => `${axis} = ${figure(found, `phase_center_${axis}_m`, " mm", 1, 1000)}`;
  /** @type {Term[]} */
  const cards = [];
  if (has(found, "phase_center_z_m")) cards.push(["Phase centre", ["x", "y", "z"].map(along).join(",\n")]);
  if (has(found, "group_delay_s")) cards.push(["Group delay", figure(found, "group_delay_s", " ns", 3, 1e9)]);
  return cards;
}

/** @type {(found: Entry) => Term} */
function trustCard({ metrics, frame }) {
  const detail = frame
    ? `in every plane, and ${fixed(frame.scan_trusted_angle_deg, 0)}° from the scan's axis`
    : `geometric angle ${fixed(metrics.geometric_angle_deg, 0)}°`;
  return ["Trusted to", `θ = ${fixed(metrics.trusted_angle_deg, 0)}°`, detail];
}

/** @type {(found: Entry) => Term[]} */
export const figureCards = (found) => [
  ...frameCards(found),
  ...gainCards(found),
  ...directionCards(found),
  widthCard(found),
  sidelobeCard(found),
  ...polarisationCards(found),
  ...phaseCards(found),
  trustCard(found),
];
