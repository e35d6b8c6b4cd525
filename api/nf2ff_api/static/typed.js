// Reading the fields of a form, and showing under it how they were understood.
// A field of numbers names its shape in `data-read`, and in `data-scale` the size of its unit in the service's.

import { fieldById, fieldsIn, labelOf, make, makeButton, rounded } from "./dom.js";
import { Ambiguous, abridged, readNumbers } from "./numbers.js";

/** Of a longer list, only the first values and the last are repeated. */
const MOST_REPEATED = 8;
/** All that a double holds, less its rounding. */
const DIGITS = 15;

/** @param {string | Field} target */
const asField = (target) => (typeof target === "string" ? fieldById(target) : target);

/**
 * A field's numbers in the service's units, or null if it is blank. An error names the field.
 * @param {string | Field} target A field, or its id.
 */
export function numbersIn(target) {
  const field = asField(target);
  if (!field.value.trim()) return null;
  try {
    const values = readNumbers(field.value, field.dataset.read ?? "number");
    return values.map((value) => Number(rounded(value * Number(field.dataset.scale ?? 1), DIGITS)));
  } catch (error) {
    throw new Error(`${labelOf(field)}: ${/** @type {Error} */ (error).message}`);
  }
}

/** @param {string | Field} target */
export const numberIn = (target) => numbersIn(target)?.[0] ?? null;

/**
 * The same as `read`, for a field that must be filled in.
 * @template T
 * @param {(target: string | Field) => T | null} read
 * @param {string | Field} target
 */
export function needed(read, target) {
  const value = read(target);
  if (value === null) throw new Error(`Fill in “${labelOf(asField(target))}”.`);
  return value;
}

/**
 * @param {string} text
 * @param {string} name What an error calls them.
 * @returns {Json}
 */
export function jsonOptions(text, name) {
  let options;
  try {
    options = JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw new Error(`${name} are not valid JSON: ${/** @type {Error} */ (error).message}`);
  }
  if (options?.constructor !== Object) throw new Error(`${name} must be a JSON object, such as {"seed": 1}.`);
  return options;
}

/** @param {number[]} values */
function inWords(values) {
  const texts = values.map((value) => rounded(value, 12));
  if (texts.length === 1) return texts[0];
  const repeated = texts.length > MOST_REPEATED ? [...texts.slice(0, MOST_REPEATED - 2), "…", texts.at(-1)] : texts;
  return `${texts.length} values: ${repeated.join("; ")}`;
}

/**
 * @param {Field} field
 * @param {string} spelling
 */
function choice(field, spelling) {
  const text = inWords(readNumbers(spelling, field.dataset.read ?? "number"));
  return makeButton(text, () => {
    field.value = spelling;
    field.focus();
    field.dispatchEvent(new Event("input", { bubbles: true }));
  });
}

/**
 * A line on how a field is read, unless it is one plain number. Other faults wait until the form is sent.
 * @param {Field} field
 */
function reading(field) {
  if (!/[,;:\s]/.test(field.value.trim())) return [];
  try {
    const values = readNumbers(field.value, field.dataset.read ?? "number");
    return [make("li", {}, `${labelOf(field)}: read as ${inWords(values)}`)];
  } catch (error) {
    if (!(error instanceof Ambiguous)) return [];
    const choices = error.spellings.map((spelling) => choice(field, spelling));
    return [make("li", { className: "asking" }, `${labelOf(field)}: which is “${abridged(field.value)}”?`, ...choices)];
  }
}

/**
 * A form may have several lists, and each field goes to the nearest.
 * @param {HTMLFormElement} form
 */
export function showReadings(form) {
  const visible = fieldsIn(form, "[data-read]").filter((field) => !field.closest("[hidden]"));
  for (const list of form.querySelectorAll(".readings")) {
    const near = visible.filter((field) => field.closest(":has(> .readings)") === list.parentElement);
    list.replaceChildren(...near.flatMap(reading));
  }
}

for (const form of document.forms) {
  form.addEventListener("input", () => showReadings(form));
  form.addEventListener("reset", () => form.querySelectorAll(".readings").forEach((list) => list.replaceChildren()));
}
