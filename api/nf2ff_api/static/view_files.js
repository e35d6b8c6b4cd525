// The view as files, made from the very numbers and the very plot that are on the screen.
import { save } from "./api.js";
import { byId, rounded } from "./dom.js";
import { trustedAngle } from "./figures.js";
import { entryName, jobTitle, patternFileName } from "./job_names.js";
import { escaped } from "./plots.js";
import { shown, shownJob } from "./state.js";
import { components, scaleOf } from "./traces.js";
import { isGrid } from "./view.js";

/** In pixels, before the scale. The title takes the top margin. */
const PICTURE = { format: "png", width: 1000, height: 640, scale: 2 };
const TITLE_MARGIN = 130;
/** In characters: a longer name would run off the picture. */
const LONGEST_TITLE = 110;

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

/** A row for each direction of each cut, or of the grid. */
export function saveViewTable() {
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
  facts.push(`trusted to ${trustedAngle(found)}`);
  if (contents.amplitude_only) facts.push("no absolute phase");
  const lines = [jobTitle(shownJob()).slice(0, LONGEST_TITLE), facts.join("; ")];
  if (found.warnings.length) lines.push(`Warnings: ${found.warnings.map(({ code }) => code).join(", ")}`);
  return lines.map(escaped).join("<br>");
}

export async function saveViewPicture() {
  const title = { text: pictureTitle(), font: { size: 14 }, y: 0.96, yanchor: "top" };
  const name = viewFileName("png");
  const { data, layout } = /** @type {HTMLElement & { data: object[], layout: Json }} */ (byId("cut-plot"));
  const figure = { data, layout: { ...layout, title, margin: { ...layout.margin, t: TITLE_MARGIN } } };
  const [, base64] = (await Plotly.toImage(figure, PICTURE)).split(",");
  save(new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))], { type: "image/png" }), name);
}
