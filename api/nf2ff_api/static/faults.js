// What is wrong with a unit: its aperture field less a reference unit's, and a reflector's surface error.

import { guarded, onClick, onSubmit } from "./actions.js";
import { download, getJson, jobPath } from "./api.js";
import { byId, closePanel, fillTerms, fillWarnings, fixed, millimetres, rounded, selectById, tableRow } from "./dom.js";
import { jobPicker } from "./job_picker.js";
import { patternFileName } from "./names.js";
import { RED, drawMap, drawSignedMap, emptyPanels } from "./plots.js";
import { abandon, begin, shown } from "./state.js";
import { needed, numberIn } from "./typed.js";

/** The least reach of the colours either way, or they would magnify noise into faults. */
const LEAST_DB = 0.5;
const LEAST_DEG = 3;
/** How far the difference's colours reach under its largest value. */
const DEPTH_DB = 30;

/** @type {Pair} */
const ILLUMINATION_DB = [-30, 0];

const picker = jobPicker("good-unit", "difference-problem");

// ---- The difference from a reference unit

export function resetDifference() {
  closePanel("difference");
  picker.reset();
}

/** @param {string} [format] */
const differencePath = (format) =>
  jobPath("difference", {
    reference: selectById("good-unit").value,
    z_m: numberIn("difference-z"),
    frequency_index: shown().index,
    format,
  });

/**
 * @param {Difference} found
 * @returns {Term[]}
 */
function differenceCards(found) {
  const where = `of the peak, at\nx = ${millimetres(found.peak_x_m)} mm, y = ${millimetres(found.peak_y_m)} mm`;
  const places = found.band ? String(found.places.length || "none") : "no error band";
  return [
    ["Places over the band", places, found.band ? "" : "Fit both units by least squares to get one."],
    ["Largest difference", `${fixed(found.peak_db, 1)} dB`, where],
    ["Taken out", `${fixed(found.gain_db, 2)} dB, ${fixed(found.phase_deg, 1)}°`, "the common gain and phase"],
    ["The maps resolve", `${rounded(1000 * found.resolution_m, 3)} mm`, `at z = ${millimetres(found.z_m)} mm`],
  ];
}

/** @type {(place: Place, index: number) => HTMLElement} */
function placeRow(place, index) {
  const levels = [place.over_band_db, place.amplitude_db, place.phase_deg].map((each) =>
    each === null ? "–" : fixed(each, 1),
  );
  return tableRow("td", [String(index + 1), millimetres(place.x_m), millimetres(place.y_m), ...levels]);
}

/** @param {Difference} found */
function drawDifference(found) {
  const places = {
    name: "Places",
    mode: "markers+text",
    showlegend: false,
    hoverinfo: "skip",
    x: found.places.map((place) => 1000 * place.x_m),
    y: found.places.map((place) => 1000 * place.y_m),
    text: found.places.map((_, index) => String(index + 1)),
    textposition: "top right",
    marker: { symbol: "cross-thin-open", size: 10, color: "black" },
  };
  const [amplitude, phase, length] = emptyPanels(byId("difference-maps"), 3);
  drawSignedMap(amplitude, found.amplitude, "Amplitude (dB)", LEAST_DB, [places]);
  drawSignedMap(phase, found.phase, "Phase (°)", LEAST_DEG, [places]);
  const marks = [{ ...places, textfont: { color: RED }, marker: { ...places.marker, color: RED } }];
  drawMap(length, found.difference, "Difference (dB)", [found.peak_db - DEPTH_DB, found.peak_db], { marks });
}

function dropDifference() {
  abandon("job/difference");
  byId("differed").hidden = true;
}

async function loadDifference() {
  dropDifference();
  if (!selectById("good-unit").value) return;
  /** @type {Difference[]} */
  const [found] = (await getJson(differencePath(), { signal: begin("job/difference") })).frequencies;
  byId("differed").hidden = false;
  fillWarnings("difference-warnings", found.warnings);
  fillTerms(byId("difference-cards"), differenceCards(found));
  byId("places").hidden = !found.places.length;
  byId("place-rows").replaceChildren(...found.places.map(placeRow));
  drawDifference(found);
}

export const showDifference = guarded(loadDifference, "difference-problem");

byId("difference-form").oninput = ({ target }) => target !== byId("good-unit-search") && dropDifference();
onSubmit(
  "difference-form",
  () => {
    if (!selectById("good-unit").value) throw new Error("Choose the job of a unit that is known to be good.");
    return loadDifference();
  },
  "difference-problem",
);
const saveDifference = () => download(differencePath("pdf"), patternFileName(shown().found, "difference.pdf"));
onClick("save-difference", saveDifference, "difference-problem");

// ---- A reflector's surface

export function resetSurface() {
  closePanel("surface");
  dropSurface();
}

/** @param {string} [format] */
const surfacePath = (format) => jobPath("surface", { ...shown().reflector, frequency_index: shown().index, format });

/**
 * @param {Surface} found
 * @returns {Term[]}
 */
function surfaceCards(found) {
  const doubt =
    found.uncertainty_mm === null ? "" : `\nthe scan's errors could give ${rounded(found.uncertainty_mm, 2)} mm`;
  const side = found.defocus_mm > 0 ? "too far from" : "too near";
  return [
    ["Surface error", `${rounded(found.rms_mm, 3)} mm rms`, `costs ${fixed(found.gain_loss_db, 2)} dB of gain${doubt}`],
    ["Pointing", `θ = ${fixed(found.pointing_theta_deg, 3)}°`, `at φ = ${fixed(found.pointing_phi_deg, 0)}°`],
    [
      "Defocus",
      `${rounded(Math.abs(found.defocus_mm), 3)} mm`,
      `the feed is ${side} the vertex, which costs ${fixed(found.defocus_loss_db, 2)} dB`,
    ],
    ["The map resolves", `${rounded(1000 * found.resolution_m, 3)} mm`, "a rim that wide is left out"],
  ];
}

function dropSurface() {
  abandon("job/surface");
  shown().reflector = null;
  byId("surfaced").hidden = true;
}

async function loadSurface() {
  byId("surfaced").hidden = true;
  if (!shown().reflector) return;
  /** @type {Surface} */
  const found = await getJson(surfacePath(), { signal: begin("job/surface") });
  byId("surfaced").hidden = false;
  fillWarnings("surface-warnings", found.warnings);
  fillTerms(byId("surface-cards"), surfaceCards(found));
  const [error, illumination] = emptyPanels(byId("surface-maps"), 2);
  drawSignedMap(error, found.error_mm, "Toward the feed (mm)", found.uncertainty_mm ?? 0);
  drawMap(illumination, found.illumination, "Illumination (dB)", ILLUMINATION_DB);
}

export const showSurface = guarded(loadSurface, "surface-problem");

function submitSurface() {
  dropSurface();
  shown().reflector = {
    focal_length_m: needed(numberIn, "focal-length"),
    diameter_m: needed(numberIn, "diameter"),
    center_m: [numberIn("dish-x") ?? 0, numberIn("dish-y") ?? 0],
    vertex_z_m: numberIn("vertex"),
    blockage_m: numberIn("blockage"),
  };
  return loadSurface();
}

byId("surface-form").oninput = dropSurface;
onSubmit("surface-form", submitSurface, "surface-problem");
const saveSurface = () => download(surfacePath("pdf"), patternFileName(shown().found, "surface.pdf"));
onClick("save-surface", saveSurface, "surface-problem");
