// A verdict's lines in words, as in nf2ff/wording/verdicts.py.
import { fixed, rounded } from "./dom.js";
import { gigahertz } from "./job_names.js";

export const WORST_FIRST = ["fail", "undecided", "pass"];
/** @type {Record<string, string>} */
export const POLARISATIONS = {
  co: "co-polar",
  cross: "cross-polar",
  rhcp: "right-hand",
  lhcp: "left-hand",
  total: "total",
};
/** @type {Record<string, string>} */
const DOUBTS = {
  straddles: "its interval lies on both sides of the bound",
  untrusted: "it reaches past the trusted angle",
  "no-interval": "it has no interval, as nothing has by the classical FFT",
  "no-figure": "this pattern has no such figure or polarisation",
  "not-measured": "the result lacks a beam or a frequency that it names",
  misread: "a warning says that the file may be misread",
};
/** @type {Record<string, string>} By the ending of a figure's name. */
const UNITS = { db: " dB", dbi: " dBi", dbm: " dBm", deg: "°", m: " m", s: " s" };

/** @param {{ verdict: string }[]} judged Gives such as "1 fail, 3 pass". */
export function counted(judged) {
  const counts = WORST_FIRST.map((outcome) => [judged.filter(({ verdict }) => verdict === outcome).length, outcome]);
  return counts.flatMap(([count, outcome]) => (count ? `${count} ${outcome}` : [])).join(", ");
}

/** @param {CheckedLine} line */
export function lineName({ limit, mask }) {
  if (mask) return mask.name || `${POLARISATIONS[mask.polarization]} mask at φ = ${mask.phi_deg}°`;
  return limit?.name ? `${limit.name}, ${limit.figure}` : (limit?.figure ?? "");
}

/** @param {CheckedLine} line */
const unitOf = ({ limit }) => (limit ? (UNITS[limit.figure.split("_").at(-1) ?? ""] ?? "") : " dB");

/**
 * To a hundredth of a decibel or a degree. Other units, and what would round to nothing, get significant digits.
 * @param {number} value
 * @param {string} unit
 */
function number(value, unit) {
  if (!/dB|°/.test(unit)) return rounded(value);
  return Math.abs(value) >= 0.005 ? fixed(value, 2) : rounded(value, 1);
}

/** @param {CheckedLine} line */
export function asked(line) {
  const { limit, worst } = line;
  const unit = unitOf(line);
  if (!limit)
    return worst.bound === null ? "" : `at ${worst.side === "upper" ? "most" : "least"} ${rounded(worst.bound)}${unit}`;
  if (limit.equals) return limit.equals;
  if (limit.min === null) return `at most ${limit.max}${unit}`;
  return limit.max === null ? `at least ${limit.min}${unit}` : `${limit.min} to ${limit.max}${unit}`;
}

/**
 * The value at the worst place, and its interval.
 * @param {CheckedLine} line
 */
export function measured(line) {
  const { worst } = line;
  const unit = unitOf(line);
  const [value, low, high] = [worst.value, worst.low, worst.high].map((each) => each !== null && number(each, unit));
  let ends = high ? `below ${high}` : low ? `above ${low}` : "";
  if (low && high) ends = worst.low === worst.high ? "" : `${low} to ${high}`;
  return value ? [value + unit, ends] : [ends && ends + unit, ""];
}

/** @param {CheckedLine} line */
export function margin(line) {
  const unit = unitOf(line).replace(/dB./, "dB");
  const margins = { "": line.worst.margin, "over ": line.worst.least_margin, "under ": line.worst.most_margin };
  for (const [words, value] of Object.entries(margins)) if (value !== null) return words + number(value, unit) + unit;
  return "";
}

/** @param {Finding} finding */
export function place({ theta_deg: theta, beam, frequency_hz }) {
  const parts = [theta !== null && `θ = ${fixed(theta, 1)}°`, beam, frequency_hz && gigahertz({ frequency_hz })];
  return parts.filter(Boolean).join(", ");
}

/** @param {Finding} finding */
export const doubt = ({ reason }) => (reason ? (DOUBTS[reason] ?? reason) : "");
