// The job against a specification: the verdict line by line, each mask on its cut, and the sheet.
import { guarded, onClick, onSubmit } from "./actions.js";
import { download, getJson, jobPath } from "./api.js";
import { byId, fieldById, fillSelect, formById, inputById, make, selectById, show, tableRow } from "./dom.js";
import { fileName } from "./job_names.js";
import { canBeDrawn, drawMask } from "./mask_plot.js";
import { abandon, begin, shown } from "./state.js";
import { WORST_FIRST, asked, counted, doubt, lineName, margin, measured, place } from "./verdict_words.js";

/** In bytes. A larger file is a scan that was chosen by mistake, and would freeze the field. */
const LARGEST_FILE = 1e6;

/** The specification stays, as the next job is often another unit of the same lot. */
export function dropVerdict() {
  abandon("job/verdict");
  shown().verdict = null;
  byId("verdict").hidden = true;
  show(byId("verdict-problem"), null);
}

/**
 * The route `check`, and how to send it the specification.
 * @param {Query} [parameters]
 * @returns {[string, { method: string, text: string }]}
 */
const checking = (parameters) => [
  jobPath("check", { ...parameters, ...shown().gain?.standard }),
  { method: "POST", text: fieldById("specification").value },
];

/** @type {(text: string, detail: string) => HTMLElement} */
const withDetail = (text, detail) => make("div", {}, text, make("small", {}, detail));

/** @param {CheckedLine} line */
function lineRow(line) {
  const [value, interval] = measured(line);
  const cells = [
    make("strong", {}, line.verdict.toUpperCase()),
    withDetail(lineName(line), doubt(line.worst)),
    asked(line),
    withDetail(value, interval),
    margin(line),
    withDetail(place(line.worst), line.findings.length > 1 ? `patterns: ${counted(line.findings)}` : ""),
  ];
  return tableRow("td", cells, line.verdict);
}

/** @param {Verdict} verdict */
function showVerdict({ verdict, specification, lines, warnings }) {
  const against = specification === null ? "the specification" : `“${specification}”`;
  byId("verdict-heading").className = verdict;
  byId("verdict-heading").replaceChildren(
    make("strong", {}, verdict.toUpperCase()),
    ` against ${against} (lines: ${counted(lines)})`,
  );
  byId("verdict-lines").replaceChildren(...lines.map(lineRow));
  show(byId("verdict-warnings"), warnings.length ? `Read the warnings before you sign: ${warnings.join(", ")}.` : null);
  const masks = [...lines.entries()]
    .filter(([, line]) => canBeDrawn(line))
    .sort(([, a], [, b]) => WORST_FIRST.indexOf(a.verdict) - WORST_FIRST.indexOf(b.verdict));
  fillSelect(
    selectById("mask"),
    masks.map(([index, line]) => [index, `${line.verdict.toUpperCase()}: ${lineName(line)}`]),
  );
  byId("masks").hidden = !masks.length;
  byId("verdict").hidden = false;
}

async function showMask() {
  const line = shown().verdict?.lines[parseInt(selectById("mask").value)];
  if (!line) return;
  const pattern = place({ ...line.worst, theta_deg: null });
  byId("mask-caption").textContent =
    `The cut at φ = ${line.mask?.phi_deg}° of ${pattern}, where this mask is worst. Grey angles are not to be trusted.`;
  await drawMask(line);
}

async function check() {
  dropVerdict();
  if (!fieldById("specification").value.trim()) throw new Error("Paste a specification, or choose its file.");
  const [path, asking] = checking();
  const verdict = await getJson(path, { ...asking, signal: begin("job/verdict") });
  shown().verdict = verdict;
  showVerdict(verdict);
  await showMask();
}

async function takeFile() {
  const [file] = inputById("specification-file").files ?? [];
  if (!file) return;
  inputById("specification-file").value = "";
  if (file.size > LARGEST_FILE) throw new Error(`“${file.name}” is too large to be a specification.`);
  fieldById("specification").value = await file.text();
  formById("verdict-form").requestSubmit();
}

/** @param {string} format */
function saveSheet(format) {
  const [path, asking] = checking({ format, frequency_index: shown().index });
  return download(path, fileName(`verdict.${format}`), asking);
}

onSubmit("verdict-form", check, "verdict-problem");
// The verdict that is shown must be that of the specification that is shown.
byId("specification").oninput = dropVerdict;
byId("choose-specification").onclick = () => byId("specification-file").click();
byId("specification-file").onchange = guarded(takeFile, "verdict-problem");
byId("mask").onchange = guarded(showMask, "verdict-problem");
onClick("save-verdict-report", () => saveSheet("pdf"), "verdict-problem");
onClick("save-verdict-picture", () => saveSheet("png"), "verdict-problem");
