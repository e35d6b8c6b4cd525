// Choosing a file, showing what was understood, and asking for what is missing.
import { postScan, request } from "./api.js";
import { byId, fillList, fillTerms, guarded, make, rounded, show } from "./dom.js";

const number = (scale) => (text) => {
  const value = Number(text.replace(",", "."));
  if (!Number.isFinite(value)) throw new Error(`“${text}” is not a number.`);
  return value * scale;
};
const words = (text) => text.split(/[\s,]+/).filter(Boolean).map((word) => (word === "-" ? null : word));
const pairs = (text) => Object.fromEntries(text.split(",").map((pair) => pair.split("=").map((side) => side.trim())));

/** A refusal names the `input` options that would settle it; these are the fields for them. */
const QUESTIONS = {
  frequency_hz: { label: "Frequency (GHz)", read: number(1e9) },
  distance_m: { label: "Distance from the antenna (mm)", read: number(1e-3) },
  length_unit: { label: "Unit of the positions", choices: ["mm", "cm", "m", "um", "in"] },
  frequency_unit: { label: "Unit of the frequency", choices: ["GHz", "MHz", "kHz", "Hz"] },
  amplitude_unit: { label: "Amplitude", choices: ["dB", "linear"] },
  phase_unit: { label: "Phase", choices: ["deg", "rad"] },
  decimal: { label: "Decimal mark", choices: [".", ","] },
  array_order: { label: "Order of the indices", choices: ["yx", "xy"] },
  components: { label: "Component in each file", hint: "ey, ex", read: words },
  axes: { label: "The file's axes for x, y and z", hint: "y, z, x", read: words },
  columns: { label: "Role of each column (- skips one)", hint: "x, y, -, amplitude, phase", read: words, wide: true },
  names: { label: "Role of each name", hint: "xCor = x, yCor = y, mag = amplitude, phase = phase", read: pairs, wide: true },
};

let files = [];
let understood = false;
let turn = 0;

function options() {
  let chosen;
  try {
    chosen = JSON.parse(byId("more-options").value.trim() || "{}");
  } catch (error) {
    throw new Error(`The other options are not valid JSON: ${error.message}`);
  }
  for (const field of byId("questions").querySelectorAll("[name]")) {
    const text = field.value.trim();
    if (text) chosen.input = { ...chosen.input, [field.name]: (QUESTIONS[field.name].read ?? String)(text) };
  }
  if (byId("solver").value) chosen.solver = byId("solver").value;
  if (!byId("corrections").checked) chosen.corrections = false;
  if (byId("probe").value.trim()) chosen.probe = { ...chosen.probe, waveguide: byId("probe").value.trim() };
  return chosen;
}

function ask(message) {
  const fresh = [];
  for (const [, name] of message.matchAll(/input\.(\w+)/g)) {
    if (!Object.hasOwn(QUESTIONS, name) || byId("questions").querySelector(`[name=${name}]`)) continue;
    const { label, choices, hint = "", wide } = QUESTIONS[name];
    const field = choices
      ? make("select", { name }, ...["", ...choices].map((choice) => make("option", {}, choice)))
      : make("input", { name, placeholder: hint });
    byId("questions").append(make("label", { className: wide ? "wide" : "" }, label, field));
    fresh.push(field);
  }
  fresh[0]?.focus();
}

function describe(scan) {
  const span = (ends, scale) => [...new Set([Math.min(...ends), Math.max(...ends)].map((end) => rounded(end * scale)))].join(" to ");
  const layout = scan.grid ? `a ${scan.grid.join(" × ")} grid` : "not on one regular grid";
  const missing = scan.missing_fraction ? `, ${rounded(100 * scan.missing_fraction, 2)} % missing` : "";
  const count = scan.frequencies_hz.length;
  return [
    ["Format", scan.formats.join(" + ")],
    ["Samples", `${scan.samples.toLocaleString("en")}, ${layout}${missing}`],
    ["Extent", `x ${span(scan.x_m, 1e3)} mm, y ${span(scan.y_m, 1e3)} mm`],
    ["Step", `${scan.step_wavelengths.map((step) => rounded(step, 3)).join(" × ")} wavelengths`],
    ["Distance", `${span(scan.z_m, 1e3)} mm`],
    [count > 1 ? `${count} frequencies` : "Frequency", `${span(scan.frequencies_hz, 1e-9)} GHz`],
    ...(scan.beams ? [["Beams", `${scan.beams.length}: ${scan.beams.slice(0, 8).join(", ")}${scan.beams.length > 8 ? ", …" : ""}`]] : []),
    ["Components", `${scan.components.join(", ")} (${scan.field_unit})`],
    ["Edge level", `${scan.edge_level_db.toFixed(1)} dB`],
  ];
}

function settle(scan, problem) {
  understood = Boolean(scan);
  fillTerms(byId("understood"), scan ? describe(scan) : []);
  fillList(byId("scan-notes"), scan?.notes ?? []);
  show(byId("scan-problem"), problem);
  byId("run").textContent = understood ? "Transform" : "Read again";
  if (problem) ask(problem);
}

async function inspect() {
  const mine = ++turn;
  byId("run").disabled = true;
  try {
    const scan = await postScan("/v1/inspect", files, options());
    if (mine === turn) settle(scan);
  } catch (error) {
    if (mine === turn) settle(null, error.message);
  }
  byId("run").disabled = mine !== turn && byId("run").disabled;
  if (understood && mine === turn) byId("run").focus();
}

async function take(chosen) {
  if (!chosen.length) return;
  files = [...chosen];
  location.hash = "";
  byId("scan-name").textContent = files.map((file) => file.name).join(" + ");
  byId("questions").replaceChildren();
  settle(null);
  byId("run").textContent = "Reading…";
  byId("scan-form").hidden = false;
  await inspect();
}

async function start(scanFiles, chosen) {
  location.hash = `#/jobs/${(await postScan("/v1/jobs", scanFiles, chosen)).id}`;
}

byId("scan-form").onsubmit = guarded(async (event) => {
  event.preventDefault();
  if (!understood) return inspect();
  byId("run").disabled = true;
  try {
    await start(files, options());
    show(byId("scan-problem"), null);
  } catch (error) {
    show(byId("scan-problem"), error.message);
  }
  byId("run").disabled = false;
});
// What is shown as understood must be what would be run.
byId("questions").oninput = () => understood && settle(null);
byId("choose").onclick = () => byId("files").click();
byId("files").onchange = guarded(async ({ target }) => {
  const chosen = [...target.files];
  target.value = "";
  await take(chosen);
});
byId("try-example").onclick = guarded(async () => start([new File([await (await request("/v1/example")).blob()], "example.h5")], {}));
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    event.preventDefault();
    byId("drop").classList.toggle("over", type === "dragover");
    if (type === "drop") guarded(() => take(event.dataTransfer.files))();
  });
}
