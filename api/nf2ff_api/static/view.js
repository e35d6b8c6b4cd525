// The one description of how a pattern is shown, as the address and the service's routes spell it.

import { jobAddress, keepAddress } from "./address.js";
import { selectById } from "./dom.js";
import { shown, shownJob } from "./state.js";
import { radians } from "./traces.js";

/** A cut that passes within this angle of the peak is taken to hold it. */
const AT_PEAK_DEG = 0.05;
/** A job with more cuts than this has one near any peak. */
const MANY_CUTS = 90;

/**
 * For each kind of view, the kind that the route `view` takes, and the nearest that the report can draw.
 * @type {Record<string, { route?: string, report: string, isGrid?: boolean }>}
 */
const KINDS = {
  beam: { route: "beam", report: "beam" },
  phi: { report: "cuts" },
  azimuth_elevation: { route: "azimuth_elevation", report: "azimuth_elevation" },
  azimuth_elevation_grid: { route: "azimuth_elevation_grid", report: "azimuth_elevation", isGrid: true },
  uv_grid: { route: "uv_grid", report: "beam", isGrid: true },
  solid: { route: "azimuth_elevation_grid", report: "azimuth_elevation", isGrid: true },
};

/** @param {View} view */
export const isGrid = (view) => Boolean(KINDS[view.kind].isGrid);
/**
 * With amplitudes alone, the phase between Ex and Ey may be unknown.
 * @param {Entry} found
 */
export const hasHands = (found) => Boolean(found.cuts[0].rhcp_db);

/** @param {Entry} found */
export const hasGain = (found) => (found.metrics.realised_gain_dbi ?? null) !== null;

/**
 * @param {Entry} found
 * @returns {View}
 */
function usualView(found) {
  const basis = found.words.is_circular ? "circular" : "linear";
  return {
    kind: "beam",
    cut: 0,
    component: 0,
    scale: "db",
    basis,
    phis: null,
    span: null,
    step: null,
    reference: null,
  };
}

/**
 * Without what this kind of view, or this pattern, cannot show.
 * @param {View} view
 * @param {Entry} found
 * @returns {View}
 */
export function possible(view, found) {
  const isImpossible = { polar: isGrid(view), gain: !hasGain(found) }[view.scale];
  const scale = isImpossible ? "db" : view.scale;
  return { ...view, scale, basis: hasHands(found) ? view.basis : "linear" };
}

/**
 * What an address does not give, or gives wrongly, is as usual.
 * @param {URLSearchParams} address
 * @param {Entry} found
 */
export function viewFrom(address, found) {
  const usual = usualView(found);
  /** @type {(name: "kind" | "scale" | "basis", id: string) => string} */
  const choice = (name, id) =>
    [...selectById(id).options].find(({ value }) => value === address.get(name))?.value ?? usual[name];
  const numbers = (/** @type {string} */ name) => address.getAll(name).map(parseFloat).filter(Number.isFinite);
  const place = (/** @type {string} */ name) => Math.max(Math.trunc(numbers(name)[0] ?? 0), 0);
  const view = {
    kind: choice("kind", "view"),
    scale: choice("scale", "scale"),
    basis: choice("basis", "basis"),
    cut: place("cut"),
    component: place("component"),
    phis: numbers("phis").length ? numbers("phis") : null,
    span: numbers("span")[0] ?? null,
    step: numbers("step")[0] ?? null,
    reference: numbers("reference")[0] ?? null,
  };
  return possible(view, found);
}

/**
 * The index of the entry that an address names. With none named, the first beam in the middle of its band: a band's
 * edges are where an antenna and a scan are least typical.
 * @param {URLSearchParams} address
 * @param {Contents} contents
 */
export function entryFrom(address, { beams, frequencies_hz: frequencies }) {
  const beam = Math.max(beams?.indexOf(address.get("beam") ?? "") ?? 0, 0);
  const gaps = frequencies.map((hertz) => Math.abs(hertz - parseFloat(address.get("hz") ?? "")));
  const nearest = gaps.indexOf(Math.min(...gaps));
  return beam * frequencies.length + (nearest < 0 ? Math.floor((frequencies.length - 1) / 2) : nearest);
}

/** @returns {Query} */
export function patternAddress() {
  const { found, contents } = shown();
  return { beam: found.beam, hz: contents.frequencies_hz.length > 1 ? found.frequency_hz : null };
}

export function keepViewInAddress() {
  const { view, found } = shown();
  const usual = new Map(Object.entries(usualView(found)));
  const changed = Object.entries(view).filter(([name, value]) => value !== usual.get(name));
  keepAddress(jobAddress(shownJob().id, { ...patternAddress(), ...Object.fromEntries(changed) }));
}

/**
 * The cuts at fixed φ and the reference that the view asks for, as `results` and `plot` take them.
 * @param {View} view
 * @returns {Query}
 */
export function cutChanges({ kind, phis, step, reference }) {
  return { reference_deg: reference, ...(kind === "phi" && { phi_deg: phis, theta_step_deg: step }) };
}

/**
 * The route and the parameters that give the view's traces.
 * @param {View} view
 * @returns {[string, Query]}
 */
export function traceRequest(view) {
  const kind = KINDS[view.kind].route;
  if (!kind) return ["results", cutChanges(view)];
  return ["view", { kind, span_deg: view.span, step_deg: view.step, reference_deg: view.reference }];
}

/**
 * @param {View} view
 * @returns {Query}
 */
export function reportParameters(view) {
  const roundPeak = view.kind !== "phi" && { span_deg: view.span, step_deg: isGrid(view) ? null : view.step };
  const levels = view.scale === "dbi" ? "dbi" : "db";
  return { kind: KINDS[view.kind].report, basis: view.basis, levels, ...cutChanges(view), ...roundPeak };
}

/**
 * The plane that a file of cuts at fixed φ needs beside the job's own, to hold the peak that a view is centred on.
 * @param {View} view
 * @param {Entry} found
 */
export function peakPlane(view, { metrics, cuts }) {
  if (view.kind === "phi" || cuts.length > MANY_CUTS) return null;
  const sine = (/** @type {number} */ degrees) => Math.sin(radians(degrees));
  const misses = cuts.map((cut) => Math.abs(sine(metrics.peak_theta_deg) * sine(metrics.peak_phi_deg - cut.phi_deg)));
  return Math.min(...misses) < sine(AT_PEAK_DEG) ? null : Number((metrics.peak_phi_deg % 180).toFixed(2));
}

/**
 * For a file of one pattern's cuts at fixed φ.
 * @param {View} view
 * @param {Entry} found
 * @returns {Query}
 */
export function cutFileParameters(view, found) {
  if (view.kind === "phi") return cutChanges(view);
  const plane = peakPlane(view, found);
  const phis = plane === null ? null : [...found.cuts.map((cut) => cut.phi_deg), plane];
  return { ...cutChanges(view), phi_deg: phis, theta_step_deg: isGrid(view) ? null : view.step };
}
