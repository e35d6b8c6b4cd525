// The far field as files. Each follows the view that is shown, as far as its format can.

import { onClick } from "./actions.js";
import { download, jobPath, save } from "./api.js";
import { byId, make, rounded } from "./dom.js";
import { entryName, fileName, jobTitle, patternFileName } from "./names.js";
import { escaped } from "./plots.js";
import { shown, shownJob } from "./state.js";
import { FORWARD, components, scaleOf } from "./traces.js";
import { cutChanges, cutFileParameters, isGrid, peakPlane, reportParameters } from "./view.js";

/** In pixels, before the scale. The title takes the top margin. */
const PICTURE = { format: "png", width: 1000, height: 640, scale: 2 };
const TITLE_MARGIN = 130;
/** In characters: a longer name would run off the picture. */
const LONGEST_TITLE = 110;

/** More planes than this are counted, not listed. */
const MOST_LISTED = 8;

function drawnTraces() {
  const { drawn } = shown();
  if (!drawn) throw new Error("There is no plot to save yet.");
  return drawn;
}

/**
 * As the service writes it: in quotes, with an apostrophe wherever a spreadsheet would take it for a formula.
 * @param {string} text
 */
function textCell(text) {
  const safe = /^[-+]\d+(\.\d+)?$/.test(text) ? text : text.replace(/(^|;)(?=[\s"]*[-+=@])/g, "$1'");
  return `"${safe.replaceAll('"', '""')}"`;
}

/**
 * What is plotted first, and then the complex field behind it.
 * @param {Trace} trace
 */
function columnsOf(trace) {
  const { view, found } = shown();
  const scale = scaleOf(view.scale, found.metrics);
  const parts = components(trace, found.metrics, view.basis);
  /** @type {Record<string, (number | null)[]>} */
  const columns = { ...trace.axes, theta_deg: trace.theta_deg, phi_deg: trace.phi_deg };
  for (const part of parts) columns[`${part.key}_${scale.ending}`] = scale.values(part);
  const band = scale.band(trace, parts[0]);
  if (band) [columns[`band_low_${scale.ending}`], columns[`band_high_${scale.ending}`]] = band;
  for (const { key, field } of parts) [columns[`${key}_re`], columns[`${key}_im`]] = [field.re, field.im];
  if (trace.uncertainty) columns.uncertainty = trace.uncertainty;
  return columns;
}

/** @param {string} extension */
function viewFileName(extension) {
  const { view, found } = shown();
  return patternFileName(found, `${view.kind}-${view.scale}.${extension}`);
}

/** From the very numbers that are on the screen: a row for each direction of each cut, or of the grid. */
function saveViewTable() {
  const { found } = shown();
  const { traces, polarization, reference_deg: reference } = drawnTraces();
  const tables = traces.map(columnsOf);
  const axes = traces.flatMap((trace) => Object.keys(trace.axes));
  const headings = [...new Set([...axes, ...Object.keys(tables[0])])];
  const rows = traces.flatMap((trace, index) => {
    const beam = found.beam ? textCell(found.beam) : "";
    const start = [beam, found.frequency_hz, polarization, reference, textCell(trace.name)];
    return trace.theta_deg.map((_, i) => {
      const values = headings.map((heading) => tables[index][heading]?.[i] ?? null);
      return [...start, ...values.map((value) => (value === null ? "" : rounded(value, 12)))];
    });
  });
  const lines = [["beam", "frequency_hz", "polarization", "reference_deg", "trace", ...headings], ...rows];
  // The mark makes Excel read φ and ° as UTF-8.
  const text = ["\uFEFF", ...lines.map((cells) => `${cells.join(",")}\n`)];
  save(new Blob(text, { type: "text/csv" }), viewFileName("csv"));
}

/** What a reader who has only the picture needs to know. */
function pictureTitle() {
  const { view, found, contents } = shown();
  const { traces, polarization, reference_deg: reference } = drawnTraces();
  const trace = traces[view.cut];
  const facts = [entryName(found)];
  facts.push(isGrid(view) ? components(trace, found.metrics, view.basis)[view.component].name : `cut ${trace.name}`);
  if (view.basis === "linear") facts.push(`${polarization}, reference ${rounded(reference, 6)}°`);
  if (found.frame) facts.push("antenna's frame");
  facts.push(`trusted to ${found.words.trusted_to}`);
  if (contents.amplitude_only) facts.push("no absolute phase");
  const lines = [jobTitle(shownJob()).slice(0, LONGEST_TITLE), facts.join("; ")];
  if (found.warnings.length) lines.push(`Warnings: ${found.warnings.map(({ code }) => code).join(", ")}`);
  return lines.map(escaped).join("<br>");
}

async function saveViewPicture() {
  const title = { text: pictureTitle(), font: { size: 14 }, y: 0.96, yanchor: "top" };
  const name = viewFileName("png");
  const { data, layout } = /** @type {HTMLElement & { data: object[], layout: Json }} */ (byId("cut-plot"));
  const figure = { data, layout: { ...layout, title, margin: { ...layout.margin, t: TITLE_MARGIN } } };
  const [, base64] = (await Plotly.toImage(figure, PICTURE)).split(",");
  save(new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], { type: "image/png" }), name);
}

/**
 * The level of a file's field. The other programs take for granted that |E|² is the directivity or the gain.
 * @param {string} format
 * @returns {Query}
 */
function levelFor(format) {
  const { view, standard } = shown();
  const scale = view.scale === "gain" ? "gain" : "directivity";
  return { scale: ["cut", "ffs", "ffd", "ffe"].includes(format) ? scale : null, ...standard };
}

function saveReport() {
  const { view, found, index, standard } = shown();
  const parameters = { format: "pdf", frequency_index: index, ...reportParameters(view), ...standard };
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
  const { view, found, result } = shown();
  const ending = `far-field.${format}`;
  const name = result.frequencies.length > 1 ? fileName("all-patterns", ending) : patternFileName(found, ending);
  return download(jobPath("results", { format, ...levelFor(format), ...cutChanges(view) }), name);
}

/** @param {number[]} planes */
function planesInWords(planes) {
  if (planes.length > MOST_LISTED) return `${planes.length} cuts`;
  return `the cuts at φ = ${planes.map((phi) => `${rounded(phi, 6)}°`).join(", ")}`;
}

/** Says what each group of files holds. */
export function describeDownloads() {
  const { view, found, result, contents } = shown();
  const patterns = result.frequencies.length;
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

  byId("all-files-title").textContent = patterns > 1 ? `All ${patterns} patterns` : "The whole result";
  byId("all-files-note").textContent = `With ${planes}.`;
  byId("save-all-csv").hidden = patterns === 1;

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
