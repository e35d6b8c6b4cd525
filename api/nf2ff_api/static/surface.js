// A reflector's surface error, with its pointing and defocus.
import { guarded, onClick, onSubmit } from "./actions.js";
import { download, getJson, jobPath } from "./api.js";
import { byId, fillList, fillTerms, fixed, formById, rounded, show } from "./dom.js";
import { patternFileName } from "./job_names.js";
import { drawMap, drawSignedMap, emptyPanels } from "./plots.js";
import { abandon, begin, shown } from "./state.js";
import { needed, numberIn } from "./typed.js";

/** @type {Pair} */
const ILLUMINATION_DB = [-30, 0];

export function resetSurface() {
  formById("surface-form").reset();
  byId("surface").toggleAttribute("open", false);
  show(byId("surface-problem"), null);
  dropSurface();
}

/** @param {string} [format] */
const surfacePath = (format) => jobPath("surface", { ...shown().reflector, frequency_index: shown().index, format });

/**
 * @param {Surface} found
 * @returns {Term[]}
 */
function cards(found) {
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

async function load() {
  byId("surfaced").hidden = true;
  if (!shown().reflector) return;
  /** @type {Surface} */
  const found = await getJson(surfacePath(), { signal: begin("job/surface") });
  byId("surfaced").hidden = false;
  fillList(
    byId("surface-warnings"),
    found.warnings.map((warning) => warning.message),
  );
  fillTerms(byId("surface-cards"), cards(found));
  const [error, illumination] = emptyPanels(byId("surface-maps"), 2);
  drawSignedMap(error, found.error_mm, "Toward the feed (mm)", found.uncertainty_mm ?? 0);
  drawMap(illumination, found.illumination, "Illumination (dB)", ILLUMINATION_DB);
}

export const showSurface = guarded(load, "surface-problem");

function submit() {
  dropSurface();
  shown().reflector = {
    focal_length_m: needed(numberIn, "focal-length"),
    diameter_m: needed(numberIn, "diameter"),
    center_m: [numberIn("dish-x") ?? 0, numberIn("dish-y") ?? 0],
    vertex_z_m: numberIn("vertex"),
    blockage_m: numberIn("blockage"),
  };
  return load();
}

byId("surface-form").oninput = dropSurface;
onSubmit("surface-form", submit, "surface-problem");
const save = () => download(surfacePath("pdf"), patternFileName(shown().found, "surface.pdf"));
onClick("save-surface", save, "surface-problem");
