// The far field as files. Each follows the view that is shown, as far as its format can.
import { onClick } from "./actions.js";
import { download, jobPath } from "./api.js";
import { byId, make, rounded } from "./dom.js";
import { FORWARD } from "./figures.js";
import { entryName, fileName, patternFileName } from "./job_names.js";
import { shown } from "./state.js";
import { cutChanges, cutFileParameters, peakPlane, reportParameters } from "./view.js";
import { saveViewPicture, saveViewTable } from "./view_files.js";

/** More planes than this are counted, not listed. */
const MOST_LISTED = 8;

/**
 * The level of a file's field. The other programs take for granted that |E|² is the directivity or the gain.
 * @param {string} format
 * @returns {Query}
 */
function levelFor(format) {
  const { view, gain } = shown();
  const scale = view.scale === "gain" ? "gain" : "directivity";
  return { scale: ["cut", "ffs", "ffd", "ffe"].includes(format) ? scale : null, ...gain?.standard };
}

function saveReport() {
  const { view, found, index, gain } = shown();
  const parameters = { format: "pdf", frequency_index: index, ...reportParameters(view), ...gain?.standard };
  return download(jobPath("plot", parameters), patternFileName(found, "report.pdf"));
}

/** @param {string} format */
function savePattern(format) {
  const { view, found, index } = shown();
  const parameters = { format, ...levelFor(format), frequency_index: index, ...cutFileParameters(view, found) };
  return download(jobPath("results", parameters), patternFileName(found, `far-field.${format}`));
}

/** @param {string} format */
function saveBeam(format) {
  const { view, found, contents } = shown();
  const cuts = format === "cut" ? cutFileParameters(view, found) : {};
  const ending = `far-field.${format}`;
  const isSweep = contents.frequencies_hz.length > 1;
  const name = isSweep ? fileName(found.beam, "all-frequencies", ending) : patternFileName(found, ending);
  return download(jobPath("results", { format, ...levelFor(format), beam: found.beam, ...cuts }), name);
}

/** @param {string} format */
function saveAll(format) {
  const { view, found, entries } = shown();
  const ending = `far-field.${format}`;
  const name = entries.length > 1 ? fileName("all-patterns", ending) : patternFileName(found, ending);
  return download(jobPath("results", { format, ...levelFor(format), ...cutChanges(view) }), name);
}

/** @param {number[]} planes */
function planesInWords(planes) {
  if (planes.length > MOST_LISTED) return `${planes.length} cuts`;
  return `the cuts at φ = ${planes.map((phi) => `${rounded(phi, 6)}°`).join(", ")}`;
}

/** Says what each group of files holds. */
export function describeDownloads() {
  const { view, found, entries, contents } = shown();
  const planes = planesInWords(view.phis && view.kind === "phi" ? view.phis : found.cuts.map((cut) => cut.phi_deg));
  const plane = peakPlane(view, found);
  const atPeak = plane === null ? "" : `, and the one through the peak at φ = ${plane}°`;
  byId("pattern-files-title").textContent = `This pattern: ${entryName(found)}`;
  byId("pattern-files-note").textContent =
    `The picture is the plot above, and the report has its cuts as levels. CSV and GRASP hold ${planes}${atPeak}.`;

  const frequencies = contents.frequencies_hz.length;
  const beam = found.beam ? `The beam ${found.beam}` : "The far field";
  byId("beam-files-title").textContent = frequencies > 1 ? `${beam} at all ${frequencies} frequencies` : beam;
  byId("save-grasp-sweep").hidden = frequencies === 1;

  byId("all-files-title").textContent = entries.length > 1 ? `All ${entries.length} patterns` : "The whole result";
  byId("all-files-note").textContent = `With ${planes}.`;
  byId("save-all-csv").hidden = entries.length === 1;

  const level = view.scale === "gain" ? "realised gain" : `directivity of the ${FORWARD}`;
  const frame = found.frame ? " All are in the antenna's frame." : "";
  byId("files-level").textContent =
    `In the GRASP, CST, HFSS and FEKO files |E|² is the ${level}. The others hold r·E.${frame}`;
}

/** @type {(group: string, text: string, action: () => unknown, id?: string) => void} */
function offer(group, text, action, id) {
  byId(group).append(onClick(make("button", { type: "button", ...(id && { id }) }, text), action, "download-problem"));
}

offer("pattern-files", "Report (PDF)", saveReport);
offer("pattern-files", "PNG", saveViewPicture);
offer("pattern-files", "CSV", () => savePattern("csv"));
offer("pattern-files", "GRASP", () => savePattern("cut"));
offer("beam-files", "CST", () => saveBeam("ffs"));
offer("beam-files", "HFSS", () => saveBeam("ffd"));
offer("beam-files", "FEKO", () => saveBeam("ffe"));
offer("beam-files", "GRASP sweep", () => saveBeam("cut"), "save-grasp-sweep");
offer("all-files", "JSON", () => saveAll("json"));
offer("all-files", "HDF5", () => saveAll("h5"));
offer("all-files", "MATLAB", () => saveAll("mat"));
offer("all-files", "CSV of all", () => saveAll("csv"), "save-all-csv");
onClick("save-view", saveViewTable, "view-problem");
