// The aperture field less a reference unit's: its maps, and the places where it exceeds the band.
import { guarded, onClick, onSubmit } from "./actions.js";
import { download, getJson, jobPath } from "./api.js";
import { byId, fillList, fillTerms, fixed, formById, rounded, selectById, show, tableRow } from "./dom.js";
import { patternFileName } from "./job_names.js";
import { jobPicker } from "./job_picker.js";
import { RED, drawMap, drawSignedMap, emptyPanels } from "./plots.js";
import { abandon, begin, shown } from "./state.js";
import { numberIn } from "./typed.js";

/** The least reach of the colours either way, or they would magnify noise into faults. */
const LEAST_DB = 0.5;
const LEAST_DEG = 3;
/** How far the difference's colours reach under its largest value. */
const DEPTH_DB = 30;

const picker = jobPicker("good-unit", "difference-problem");

export function resetDifference() {
  formById("difference-form").reset();
  byId("difference").toggleAttribute("open", false);
  show(byId("difference-problem"), null);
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

/** @param {number} metres */
const millimetres = (metres) => fixed(1000 * metres, 1);

/**
 * @param {Difference} found
 * @returns {Term[]}
 */
function cards(found) {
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
function drawMaps(found) {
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

async function load() {
  dropDifference();
  if (!selectById("good-unit").value) return;
  /** @type {Difference[]} */
  const [found] = (await getJson(differencePath(), { signal: begin("job/difference") })).frequencies;
  byId("differed").hidden = false;
  fillList(
    byId("difference-warnings"),
    found.warnings.map((warning) => warning.message),
  );
  fillTerms(byId("difference-cards"), cards(found));
  byId("places").hidden = !found.places.length;
  byId("place-rows").replaceChildren(...found.places.map(placeRow));
  drawMaps(found);
}

export const showDifference = guarded(load, "difference-problem");

byId("difference-form").oninput = ({ target }) => target !== byId("good-unit-search") && dropDifference();
onSubmit(
  "difference-form",
  () => {
    if (!selectById("good-unit").value) throw new Error("Choose the job of a unit that is known to be good.");
    return load();
  },
  "difference-problem",
);
const save = () => download(differencePath("pdf"), patternFileName(shown().found, "difference.pdf"));
onClick("save-difference", save, "difference-problem");
