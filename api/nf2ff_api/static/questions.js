// Asking for the `input` options that a refusal names, and reading the answers.
import { byId, make } from "./dom.js";
import { number, numbers } from "./typed.js";

const MOST_IN_RANGE = 100_000; // keeps a slip in the step from freezing the tab

const words = (text) =>
  text
    .split(/[\s,]+/)
    .filter(Boolean)
    .map((word) => (word === "-" ? null : word));
const pairs = (text) => Object.fromEntries(text.split(",").map((pair) => pair.split("=").map((side) => side.trim())));

/** A list, or first:step:last. */
function frequencies(text) {
  if (!text.includes(":")) return numbers(1e9)(text);
  const [first, step, last, ...extra] = text.split(":").map(number(1e9));
  const steps = Math.round((last - first) / step);
  const reachesLast = Math.abs(first + steps * step - last) < 0.01 * Math.abs(step);
  if (extra.length || !reachesLast || steps < 0 || steps > MOST_IN_RANGE) {
    throw new Error(`“${text}” is not a range: write first:step:last, with whole steps from the first to the last.`);
  }
  return Array.from({ length: steps + 1 }, (_, index) => first + index * step);
}

/** One step stands for both. */
function grid(stepX, stepY, countX, countY) {
  if (!stepX && !stepY) throw new Error("The grid needs its step.");
  if (!countX !== !countY) throw new Error("Give the number of points in both x and y, or in neither.");
  const answer = { step_m: [stepX || stepY, stepY || stepX].map(number(1e-3)) };
  if (countX) answer.shape = [countX, countY].map(number(1));
  return answer;
}

/** A question is one field, or several `parts`, whose texts are the arguments of `read`. */
const QUESTIONS = {
  frequency_hz: { label: "Frequency (GHz)", read: number(1e9) },
  frequencies_hz: { label: "Frequencies, in the file's order (GHz)", hint: "8, 9, 10 or 8:0.5:12", read: frequencies },
  grid: {
    parts: [
      { label: "Step in x (mm)" },
      { label: "Step in y (mm)", hint: "As in x" },
      { label: "Points in x", hint: "For a flat list" },
      { label: "Points in y", hint: "For a flat list" },
    ],
    read: grid,
  },
  distance_m: { label: "Distance from the antenna (mm)", read: number(1e-3) },
  distances_m: { label: "Distance for each file, in their order (mm)", hint: "90, 240", read: numbers(1e-3) },
  sheet: { label: "Sheet of the workbook" },
  hyphens: { label: "A hyphen before a number in a file's name is a", choices: ["minus", "separator"] },
  s_parameter: { label: "S-parameter that the probe measured", hint: "S21" },
  constant_phase: {
    label: "The phase is truly the same everywhere",
    choices: ["yes", "no"],
    read: (text) => text === "yes",
  },
  length_unit: { label: "Unit of the positions", choices: ["mm", "cm", "m", "um", "in", "mil"] },
  frequency_unit: { label: "Unit of the frequency", choices: ["GHz", "MHz", "kHz", "Hz"] },
  amplitude_unit: { label: "Amplitude", choices: ["dB", "linear", "W", "mW"] },
  phase_unit: { label: "Phase", choices: ["deg", "rad"] },
  decimal: { label: "Decimal mark", choices: [".", ","] },
  array_order: { label: "Order of the indices", choices: ["yx", "xy"] },
  components: { label: "Component in each file", hint: "ey, ex", read: words },
  axes: { label: "The file's axes for x, y and z", hint: "y, z, x", read: words },
  columns: { label: "Role of each column (- skips one)", hint: "x, y, -, amplitude, phase", read: words, wide: true },
  names: {
    label: "Role of each name",
    hint: "xCor = x, yCor = y, mag = amplitude, phase = phase",
    read: pairs,
    wide: true,
  },
};

const fieldsOf = (name) => [...byId("questions").querySelectorAll(`[name=${name}]`)];

export function ask(message) {
  const fresh = [];
  for (const [, name] of message.matchAll(/input\.(\w+)/g)) {
    if (!Object.hasOwn(QUESTIONS, name) || fieldsOf(name).length) continue;
    for (const { label, choices, hint = "", wide } of QUESTIONS[name].parts ?? [QUESTIONS[name]]) {
      const field = choices
        ? make("select", { name }, ...["", ...choices].map((choice) => make("option", {}, choice)))
        : make("input", { name, placeholder: hint });
      byId("questions").append(make("label", { className: wide ? "wide" : "" }, label, field));
      fresh.push(field);
    }
  }
  fresh[0]?.focus();
}

/** The `input` options that have been filled in. */
export function answers() {
  const given = {};
  for (const [name, { read = String }] of Object.entries(QUESTIONS)) {
    const texts = fieldsOf(name).map((field) => field.value.trim());
    if (texts.some(Boolean)) given[name] = read(...texts);
  }
  return given;
}
