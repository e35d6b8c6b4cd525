// The job against a specification: the verdict line by line, each mask on its cut, and the sheet.

import { guarded, onClick, onSubmit } from "./actions.js";
import { download, getJson, jobPath } from "./api.js";
import { byId, fieldById, fillSelect, formById, inputById, make, selectById, show, tableRow } from "./dom.js";
import { fileName } from "./names.js";
import { bandCurves, cutLayout, levelCurve } from "./pattern_plots.js";
import { RED, draw } from "./plots.js";
import { abandon, begin, shown } from "./state.js";

/** In bytes. A larger file is a scan that was chosen by mistake, and would freeze the field. */
const LARGEST_FILE = 1e6;
/** The side of a mask's edge that is out of bounds is shaded to here, past either end of any plot. */
const OUT_OF_SIGHT_DB = 1000;
const WORST_FIRST = ["fail", "undecided", "pass"];

/** The specification stays, as the next job is often another unit of the same lot. */
export function dropVerdict() {
  abandon("job/verdict");
  byId("verdict").hidden = true;
  show("verdict-problem", null);
}

const withSpecification = () => ({ method: "POST", text: fieldById("specification").value });

/** @type {(text: string, detail: string) => HTMLElement} */
const withDetail = (text, detail) => make("div", {}, text, make("small", {}, detail));

/** @param {CheckedLine} line */
function lineRow({ worst, parts }) {
  const cells = [
    make("strong", {}, worst.verdict.toUpperCase()),
    withDetail(parts.subject, parts.doubt),
    parts.asked,
    withDetail(parts.value, parts.interval),
    parts.margin,
    withDetail(parts.place, parts.patterns),
  ];
  return tableRow("td", cells, worst.verdict);
}

/** @param {Verdict} verdict */
function showVerdict({ verdict, against, lines, rule, warnings }) {
  byId("verdict-heading").className = verdict;
  byId("verdict-heading").replaceChildren(make("strong", {}, verdict.toUpperCase()), ` ${against}`);
  byId("verdict-lines").replaceChildren(...lines.map(lineRow));
  byId("verdict-rule").textContent = rule;
  show("verdict-warnings", warnings.length ? `Read the warnings before you sign: ${warnings.join(", ")}.` : null);
  const masks = WORST_FIRST.flatMap((outcome) => lines.filter(({ cut, worst }) => cut && worst.verdict === outcome));
  const titles = masks.map(({ worst, parts }) => `${worst.verdict.toUpperCase()}: ${parts.subject}`);
  fillSelect(selectById("mask"), [...titles.entries()]);
  byId("mask").onchange = guarded(() => drawMask(masks[selectById("mask").selectedIndex]), "verdict-problem");
  byId("masks").hidden = !masks.length;
  byId("verdict").hidden = false;
  if (masks.length) drawMask(masks[0]);
}

/** @param {MaskEdge} edge */
function outOfBounds({ theta_deg: x, level_db: y, is_upper: isUpper }) {
  const far = isUpper ? OUT_OF_SIGHT_DB : -OUT_OF_SIGHT_DB;
  const path = `M${x[0]},${far}${x.map((theta, i) => `L${theta},${y[i]}`).join("")}L${x.at(-1)},${far}Z`;
  return { type: "path", path, fillcolor: RED, opacity: 0.08, line: { width: 0 }, layer: "below" };
}

/** @param {CheckedLine} line */
function drawMask({ worst, cut, cut_name: name, caption }) {
  if (!cut) return;
  const { theta_deg, edges, floor_db: floor } = cut;
  const curves = [levelCurve(theta_deg, cut.level_db, name, 0, " dB"), ...bandCurves(theta_deg, cut.band_db, " dB")];
  const style = {
    name: "Mask",
    mode: "lines",
    legendgroup: "mask",
    line: { color: RED, width: 1.5 },
    hoverinfo: "skip",
  };
  curves.push(...edges.map((edge, i) => ({ x: edge.theta_deg, y: edge.level_db, showlegend: i === 0, ...style })));
  if (worst.theta_deg !== null && worst.value !== null) {
    const marker = { symbol: "circle-open", size: 11, color: "black", line: { width: 2 } };
    const at = { x: [worst.theta_deg], y: [Math.max(worst.value, floor)] };
    curves.push({ ...at, name: "Worst place", mode: "markers", marker, hoverinfo: "skip" });
  }
  const isPast = cut.is_trusted.map((isTrusted) => !isTrusted);
  const layout = cutLayout({ axes: { theta_deg } }, isPast, `${name}, dB relative to the peak`, [floor, 0]);
  draw(byId("mask-plot"), curves, { ...layout, shapes: [...layout.shapes, ...edges.map(outOfBounds)] });
  byId("mask-caption").textContent = `${caption} Grey angles are not to be trusted.`;
}

async function check() {
  dropVerdict();
  if (!fieldById("specification").value.trim()) throw new Error("Paste a specification, or choose its file.");
  const path = jobPath("check/words", { ...shown().standard });
  showVerdict(await getJson(path, { ...withSpecification(), signal: begin("job/verdict") }));
}

/**
 * As the service reads a specification: Windows' editors and shells also write UTF-16, or their own code page.
 * @param {Uint8Array} bytes
 */
function decoded(bytes) {
  const encoding = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()] ?? "utf-8";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

async function takeFile() {
  const [file] = inputById("specification-file").files ?? [];
  if (!file) return;
  inputById("specification-file").value = "";
  if (file.size > LARGEST_FILE) throw new Error(`“${file.name}” is too large to be a specification.`);
  fieldById("specification").value = decoded(new Uint8Array(await file.arrayBuffer()));
  formById("verdict-form").requestSubmit();
}

/** @param {string} format */
function saveSheet(format) {
  const path = jobPath("check", { format, frequency_index: shown().index, ...shown().standard });
  return download(path, fileName(`verdict.${format}`), withSpecification());
}

onSubmit("verdict-form", check, "verdict-problem");
// The verdict that is shown must be that of the specification that is shown.
byId("specification").oninput = dropVerdict;
byId("choose-specification").onclick = () => byId("specification-file").click();
byId("specification-file").onchange = guarded(takeFile, "verdict-problem");
onClick("save-verdict-report", () => saveSheet("pdf"), "verdict-problem");
onClick("save-verdict-picture", () => saveSheet("png"), "verdict-problem");
