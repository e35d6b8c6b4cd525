// What was understood of a scan, with a way to correct each fact.
import { byId, fillList, fillTerms, make, makeButton, rounded } from "./dom.js";
import { goTo, inFormWords } from "./questions.js";

const MOST_BEAMS_NAMED = 8;

/** @type {(values: number[], scale: number) => string} */
function span(values, scale) {
  const ends = [Math.min(...values), Math.max(...values)].map((end) => rounded(end * scale, 6));
  return [...new Set(ends)].join(" to ");
}

/** @param {Inspection} scan */
function samples(scan) {
  const layout = scan.grid ? `a ${scan.grid.join(" × ")} grid` : "not on one regular grid";
  const empty = scan.empty_grid_points ? ` with ${scan.empty_grid_points.toLocaleString("en")} points empty` : "";
  const missing = scan.missing_fraction ? `, ${rounded(100 * scan.missing_fraction, 2)} % missing` : "";
  return `${scan.samples.toLocaleString("en")}, ${layout}${empty}${missing}`;
}

/** @param {string[]} labels */
const beams = (labels) =>
  `${labels.length}: ${labels.slice(0, MOST_BEAMS_NAMED).join(", ")}${labels.length > MOST_BEAMS_NAMED ? ", …" : ""}`;

/**
 * @param {Inspection} scan
 * @returns {[name: string, value: string | null, options: string[]][]} Each with the `input` options that change it.
 */
function facts(scan) {
  const count = scan.frequencies_hz.length;
  const phase = scan.amplitude_only ? ", with no phase" : "";
  return [
    ["Format", scan.formats.join(" + "), ["columns", "names", "decimal", "sheet", "s_parameter", "encoding"]],
    ["Samples", samples(scan), ["array_order", "plane_m"]],
    ["Extent", `x ${span(scan.x_m, 1e3)} mm, y ${span(scan.y_m, 1e3)} mm`, ["length_unit", "origin_m", "axes"]],
    [
      "Step",
      `${scan.step_wavelengths.map((step) => rounded(step, 3)).join(" × ")} wavelengths`,
      ["length_unit", "frequency_hz"],
    ],
    ["Distance", `${span(scan.z_m, 1e3)} mm`, scan.formats.length > 1 ? ["distance_m", "distances_m"] : ["distance_m"]],
    [
      count > 1 ? `${count} frequencies` : "Frequency",
      `${span(scan.frequencies_hz, 1e-9)} GHz`,
      ["frequency_hz", "frequency_unit"],
    ],
    ["Beams", scan.beams && beams(scan.beams), []],
    [
      "Components",
      `${scan.components.join(", ")} (${scan.field_unit})${phase}`,
      ["amplitude_unit", "phase_unit", "time_convention", "amplitude_only", "field_axes", "negate"],
    ],
    [
      "Probe",
      scan.probe_tilt_deg === null
        ? null
        : `has a pose at each sample, and looks up to ${scan.probe_tilt_deg.toFixed(1)}° from -z`,
      ["rotation", "angle_unit", "tool_axes"],
    ],
    ["Edge level", `${scan.edge_level_db.toFixed(1)} dB`, []],
  ];
}

/** @param {Inspection | null} scan */
export function showScanSummary(scan) {
  /** @type {Term[]} */
  const terms = [];
  for (const [name, value, options] of scan ? facts(scan) : []) {
    if (value === null) continue;
    const ariaLabel = `Change the ${name.toLowerCase()}`;
    const change = options.length ? makeButton("Change", () => goTo(options), { className: "link", ariaLabel }) : "";
    terms.push([name, make("span", {}, make("span", { className: "fact" }, value), " ", change)]);
  }
  fillTerms(byId("understood"), terms);
  fillList(byId("scan-notes"), scan?.notes.map(inFormWords) ?? []);
}

/** The rows stay, so that the field which is being typed in does not move. */
export function blankScanSummary() {
  for (const fact of byId("understood").querySelectorAll(".fact")) fact.textContent = "…";
}
