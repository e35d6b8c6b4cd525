// What may be said of one figure, given its interval.
import { fixed } from "./dom.js";

/** The directivity leaves out what goes behind the scan's plane, and says so wherever it is shown. */
export const FORWARD = "forward hemisphere";
/** A pattern with a lower axial ratio is described by its two circular polarisations. */
const CIRCULAR_BELOW_DB = 6;
const LEAST_ROLL_DEG = 3;

/** @type {(found: Entry, name: string) => boolean} */
export const has = (found, name) => (found.metrics[name] ?? null) !== null;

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
export const isCircular = (found) => (found.metrics.axial_ratio_db ?? Infinity) < CIRCULAR_BELOW_DB;

/**
 * Whether an elongated beam's widths toward x and y would give a wrong idea of it.
 * @param {Entry} found
 */
export function isRolled(found) {
  const roll = Math.abs(found.metrics.major_axis_deg ?? 0) % 90;
  return Math.min(roll, 90 - roll) >= LEAST_ROLL_DEG;
}

/**
 * Where the trusted cone ends, in words.
 * @param {Entry} found
 */
export const trustedAngle = ({ frame, metrics }) =>
  frame
    ? `${fixed(frame.scan_trusted_angle_deg, 0)}° from the scan's axis`
    : `θ = ${fixed(metrics.trusted_angle_deg, 0)}°`;
