// A field for each `input` option: shown when a refusal lacks it or the user corrects a fact, and then read.

import { byId, fieldsIn, make } from "./dom.js";
import { withLabels } from "./problems.js";
import { needed, numberIn, numbersIn } from "./typed.js";

/**
 * One field. `numbers` is the shape that it takes, and `scale` the size of its unit in the option's.
 * @typedef {object} Part
 * @property {string} label
 * @property {string} [hint]
 * @property {string[]} [choices]
 * @property {string} [numbers]
 * @property {number} [scale]
 * @property {boolean} [wide]
 * @property {string} [key] Within an option that is a group.
 * @property {number} [item] Within a list.
 *
 * @typedef {{ parts: Part[], read: (...fields: Field[]) => unknown }} Question
 */

const EULER_ORDERS = ["zyx", "xyz", "zyz", "zxz", "xzy", "yxz", "yzx", "zxy", "xyx", "xzx", "yxy", "yzy"];
/** A quaternion's two orders, a rotation vector, none to leave the rotation out, and Euler angles. */
const ROTATIONS = [
  ...["wxyz", "xyzw", "vector", "none"],
  ...EULER_ORDERS.flatMap((order) => [`intrinsic-${order}`, `extrinsic-${order}`]),
];
const MILLIMETRES = { numbers: "number", scale: 1e-3 };

/**
 * Words in a row, which may also be written as a JSON list. A dash skips one.
 * @param {Field} field
 */
const words = ({ value }) =>
  value
    .split(/[\s,;"'[\]]+/)
    .filter(Boolean)
    .map((word) => (word === "-" || word === "null" ? null : word));

/**
 * Pairs such as `name = role`, or a JSON object.
 * @param {Field} field
 */
function roles({ value }) {
  const unquoted = (/** @type {string} */ text) => text.trim().replace(/^"(.*)"$/, "$1");
  const pairs =
    value
      .trim()
      .replace(/^\{|\}$/g, "")
      .match(/("[^"]*"|[^,])+/g) ?? [];
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, name, role] = pair.match(/^(.+)[=:](.+)$/) ?? [];
      if (!role) throw new Error(`“${pair.trim()}” gives no role: write it as name = role.`);
      return [unquoted(name), unquoted(role)];
    }),
  );
}

/**
 * One step stands for both.
 * @param {Field[]} fields
 */
function grid(...[stepX, stepY, countX, countY]) {
  const step = numberIn(stepY) ?? needed(numberIn, stepX);
  const hasShape = countX.value.trim() || countY.value.trim();
  const shape = hasShape ? [needed(numberIn, countX), needed(numberIn, countY)] : undefined;
  return { step_m: [numberIn(stepX) ?? step, step], shape };
}

/** @type {(part: Part, read?: Question["read"]) => Question} */
const single = (part, read = ({ value }) => value.trim()) => ({ parts: [part], read });
/** @param {string} label */
const yesOrNo = (label) => single({ label, choices: ["yes", "no"] }, ({ value }) => value === "yes");

/** @type {Record<string, Question>} */
const QUESTIONS = {
  frequency_hz: single({ label: "Frequency (GHz)", numbers: "number", scale: 1e9 }, numberIn),
  frequencies_hz: single(
    { label: "Frequencies, in the file's order (GHz)", hint: "8, 9, 10 or 8:0.5:12", numbers: "range", scale: 1e9 },
    numbersIn,
  ),
  grid: {
    parts: [
      { label: "Step in x (mm)", ...MILLIMETRES, key: "step_m", item: 0 },
      { label: "Step in y (mm)", hint: "As in x", ...MILLIMETRES, key: "step_m", item: 1 },
      { label: "Points in x", hint: "For a flat list", numbers: "number", key: "shape", item: 0 },
      { label: "Points in y", hint: "For a flat list", numbers: "number", key: "shape", item: 1 },
    ],
    read: grid,
  },
  distance_m: single({ label: "Distance from the antenna (mm)", ...MILLIMETRES }, numberIn),
  distances_m: single(
    { label: "Distance for each file, in their order (mm)", hint: "90, 240", numbers: "list", scale: 1e-3 },
    numbersIn,
  ),
  plane_m: single({ label: "Keep only the plane at z (mm)", ...MILLIMETRES }, numberIn),
  origin_m: single(
    { label: "New origin, as x and y, and perhaps z (mm)", hint: "150, 150", numbers: "list", scale: 1e-3 },
    numbersIn,
  ),
  sheet: single({ label: "Sheet of the workbook" }),
  s_parameter: single({ label: "S-parameter that the probe measured", hint: "S21" }),
  hyphens: single({ label: "A hyphen before a number in a file's name is a", choices: ["minus", "separator"] }),
  encoding: single({ label: "Code page of the text", hint: "cp1251" }),
  amplitude_only: yesOrNo("Use the amplitudes alone"),
  constant_phase: yesOrNo("The phase is truly the same everywhere"),
  time_convention: single({ label: "Time convention", choices: ["+jwt", "-iwt"] }),
  length_unit: single({ label: "Unit of the positions", choices: ["mm", "cm", "m", "um", "in", "mil"] }),
  frequency_unit: single({ label: "Unit of the frequency", choices: ["GHz", "MHz", "kHz", "Hz"] }),
  amplitude_unit: single({ label: "Unit of the amplitude", choices: ["dB", "linear", "W", "mW"] }),
  phase_unit: single({ label: "Unit of the phase", choices: ["deg", "rad"] }),
  decimal: single({ label: "Decimal mark", choices: [".", ","] }),
  array_order: single({ label: "Order of the indices", choices: ["yx", "xy"] }),
  axes: single({ label: "The file's axes for x, y and z", hint: "y, z, x" }, words),
  field_axes: single({ label: "The field's axes for x, y and z", hint: "y, -x, z" }, words),
  negate: single({ label: "Components whose sign to flip", hint: "ey" }, words),
  rotation: single({ label: "The tool's rotation is given as", choices: ROTATIONS }),
  angle_unit: single({ label: "Unit of its angles", choices: ["deg", "rad"] }),
  tool_axes: single({ label: "The tool's axes along which the probe looks, and is polarised", hint: "z, x" }, words),
  columns: single(
    { label: "Role of each column: a dash skips one", hint: "x, y, -, amplitude, phase", wide: true },
    words,
  ),
  names: single(
    { label: "Role of each name", hint: "xCor = x, yCor = y, mag = amplitude, phase = phase", wide: true },
    roles,
  ),
};

/** @param {string} name */
const fieldsOf = (name) => fieldsIn(byId("questions"), `[name=${name}]`);

/**
 * @param {string} name
 * @param {Part} part
 */
function makeField(name, { label, choices, hint = "", wide, numbers, scale, key, item }) {
  const field = choices
    ? make("select", { name }, ...["", ...choices].map((choice) => make("option", {}, choice)))
    : make("input", { name, placeholder: hint });
  const option = `input.${name}`;
  const data = { option: key ? `${option}.${key}` : option, alias: option, read: numbers, scale, item };
  for (const [each, value] of Object.entries(data)) if (value !== undefined) field.dataset[each] = String(value);
  return make("label", { className: wide ? "wide" : "" }, label, field);
}

/**
 * Adds the fields of these `input` options, and moves to the first new one.
 * @param {string[]} names
 */
export function ask(names = Object.keys(QUESTIONS)) {
  const fresh = [...new Set(names)].filter((name) => Object.hasOwn(QUESTIONS, name) && !fieldsOf(name).length);
  for (const name of fresh) byId("questions").append(...QUESTIONS[name].parts.map((part) => makeField(name, part)));
  if (fresh.length) fieldsOf(fresh[0])[0].focus();
}

/**
 * The same, but moves to the first of them even if it was there already.
 * @param {string[]} names
 */
export function goTo(names) {
  ask(names);
  fieldsOf(names[0])[0].focus();
}

/** The `input` options that have been filled in. */
export function answers() {
  const answered = Object.keys(QUESTIONS).filter((name) => fieldsOf(name).some((field) => field.value.trim()));
  return Object.fromEntries(answered.map((name) => [name, QUESTIONS[name].read(...fieldsOf(name))]));
}

/**
 * With each `input` option called as its field is, whether or not that is shown yet.
 * @param {string} text
 */
export function inFormWords(text) {
  const labels = new Map(Object.entries(QUESTIONS).map(([name, { parts }]) => [`input.${name}`, parts[0].label]));
  labels.set("input.components", "Polarisation");
  return withLabels(text, (name) => labels.get(name)?.split(":")[0]);
}
