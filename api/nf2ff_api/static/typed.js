// Reading what was typed into a field.
import { byId } from "./dom.js";

export const number =
  (scale = 1) =>
  (text) => {
    const value = Number(text.replace(",", ".").replace("−", "-"));
    if (!text.trim() || !Number.isFinite(value)) throw new Error(`“${text}” is not a number.`);
    return value * scale;
  };

/** A comma is a decimal mark only where something else parts the numbers. */
export const numbers =
  (scale = 1) =>
  (text) =>
    text
      .split(/[\s;]/.test(text) ? /,?[\s;]+/ : ",")
      .filter(Boolean)
      .map(number(scale));

/** A field's value, by `read`. With no `fallback` it must be filled in. An error names the field. */
export function field(id, read, fallback) {
  const text = byId(id).value.trim();
  const label = byId(id).labels[0].firstChild.textContent.split(":")[0].trim();
  if (!text && fallback === undefined) throw new Error(`Fill in “${label}”.`);
  try {
    return text ? read(text) : fallback;
  } catch (error) {
    throw new Error(`${label}: ${error.message}`);
  }
}

export function jsonOptions(text, name) {
  let options;
  try {
    options = JSON.parse(text.trim() || "{}");
  } catch (error) {
    throw new Error(`${name} are not valid JSON: ${error.message}`);
  }
  if (options?.constructor !== Object) throw new Error(`${name} must be a JSON object, such as {"seed": 1}.`);
  return options;
}
