// The files of a new scan, each with its polarisation, and what was understood of them, with a way to correct it.

import { isReadable } from "./api.js";
import { byId, fillList, fillSelect, fillTerms, make, makeButton, rounded } from "./dom.js";
import { goTo, inFormWords } from "./questions.js";
import { state } from "./state.js";

/** @type {[string, string][]} */
const POLARISATIONS = [
  ["ex", "Ex"],
  ["ey", "Ey"],
  ["-ex", "−Ex"],
  ["-ey", "−Ey"],
  ["ez", "Ez"],
  ["ed", "Diagonal"],
];

const MOST_BEAMS_NAMED = 8;

/**
 * A file that has changed on disk is replaced by the new choice of its name. Others add up, even with the same name:
 * two polarisations may come from two folders.
 * @param {File[]} files
 */
export async function addFiles(files) {
  for (const file of files) {
    const namesakes = state.files.filter((chosen) => chosen.file.name === file.name);
    const readable = await Promise.all(namesakes.map((chosen) => isReadable(chosen.file)));
    const outdated = namesakes.find((_, index) => !readable[index]);
    if (outdated) outdated.file = file;
    else state.files.push({ file, channels: null, corrected: [] });
  }
}

/**
 * @param {(Channels | null)[]} stated What each file says of itself.
 */
export function noteChannels(stated) {
  state.files.forEach((chosen, index) => (chosen.channels = stated[index] ?? null));
}

/** @param {ChosenFile} chosen */
const polarisationsOf = ({ channels, corrected }) =>
  channels ? channels.map((stated, index) => corrected[index] || stated) : corrected.filter(Boolean);

/** The option `input.components`. Null while the files speak for themselves, or some channel has no name yet. */
export function chosenComponents() {
  const named = state.files.map(polarisationsOf);
  const isCorrected = state.files.some(({ channels }, index) => named[index].join() !== (channels ?? []).join());
  return isCorrected && named.every((names) => names.length && names.every(Boolean)) ? named.flat() : null;
}

/**
 * @param {ChosenFile} chosen
 * @param {Channels} channels
 * @param {() => unknown} onChange
 */
function polarisationFields(chosen, channels, onChange) {
  return channels.map((stated, index) => {
    const which = channels.length > 1 ? ` ${index + 1}` : "";
    const select = make("select", { ariaLabel: `Polarisation${which} of ${chosen.file.name}` });
    fillSelect(select, stated ? POLARISATIONS : [["", "Polarisation?"], ...POLARISATIONS]);
    select.value = chosen.corrected[index] || (stated ?? "");
    select.onchange = () => {
      chosen.corrected[index] = select.value;
      onChange();
    };
    return select;
  });
}

/**
 * @param {() => unknown} onChange Is called when a file is removed or its polarisation is changed.
 * @param {{ isAsked?: boolean, isSetElsewhere?: boolean }} polarisations Whether a refusal asks for them, and whether
 *   the options that were typed as JSON give them.
 */
export function showFiles(onChange, { isAsked = false, isSetElsewhere = false } = {}) {
  const focused = [...byId("scan-files").querySelectorAll("select")].findIndex((each) => each.matches(":focus"));
  const rows = state.files.map((chosen) => {
    // A file that cannot be read until its channels are named may have one or two.
    const channels = chosen.channels ?? (isAsked || chosen.corrected.length ? [null, null] : []);
    const remove = () => {
      state.files = state.files.filter((other) => other !== chosen);
      onChange();
    };
    return make(
      "li",
      { className: "bar" },
      make("strong", {}, chosen.file.name),
      ...(isSetElsewhere ? [] : polarisationFields(chosen, channels, onChange)),
      makeButton("Remove", remove, { className: "link", ariaLabel: `Remove ${chosen.file.name}` }),
    );
  });
  byId("scan-files").replaceChildren(...rows);
  byId("scan-files").querySelectorAll("select")[focused]?.focus();
}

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
  fillList("scan-notes", scan?.notes.map(inFormWords) ?? []);
}

/** The rows stay, so that the field which is being typed in does not move. */
export function blankScanSummary() {
  for (const fact of byId("understood").querySelectorAll(".fact")) fact.textContent = "…";
}
