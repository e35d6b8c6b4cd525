// The service's refusals, worded in the labels and units of the form that caused them.

import { fieldsIn, labelOf, rounded } from "./dom.js";

/** A least value under this, in a field's own unit, only stands for "more than 0". */
const NEXT_TO_ZERO = 1e-5;
/** An option's or a parameter's name, which no ordinary word looks like. */
const OPTION_NAME = /\b[a-z]+(?:[._][a-z]+)+\b/g;

export class Unreachable extends Error {}

export class Refusal extends Error {
  /**
   * @param {number} status
   * @param {Problem} problem
   */
  constructor(status, problem) {
    super(problem.detail ?? `The service answered ${status}.`);
    this.status = status;
    this.problem = problem;
  }
}

/**
 * A sentence with the fields' labels in place of the options' names, and its examples as they would be typed.
 * @param {string} text
 * @param {(name: string) => string | undefined} labelFor
 */
export function withLabels(text, labelFor) {
  const labelled = text.replace(OPTION_NAME, (name) => (labelFor(name) ? `“${labelFor(name)}”` : name));
  if (labelled === text) return text;
  return labelled
    .replace(/, such as \{.*?\}/g, "")
    .replace(/\[("[^\]]*)\]/g, (_, /** @type {string} */ list) => list.replaceAll('"', "").replaceAll("null", "-"));
}

/**
 * A field says which option it gives in `data-option`, which other name that goes by in `data-alias`, and which item
 * of a list it is in `data-item`.
 * @param {Element} scope
 * @param {string} name
 */
function fieldsFor(scope, name) {
  return fieldsIn(scope, "[data-option]").filter(({ dataset }) => name === dataset.option || name === dataset.alias);
}

/**
 * Null if the value did not come from a field, but from options that were typed as JSON.
 * @param {Fault} fault
 * @param {HTMLElement} scope
 */
function faultSentence({ name, item, reason, least, most }, scope) {
  if (name === scope.dataset.group) return `${reason[0].toUpperCase()}${reason.slice(1)}.`;
  const field = fieldsFor(scope, name).find(
    ({ value, dataset }) => value && [undefined, `${item}`].includes(dataset.item),
  );
  if (!field) return null;
  const scale = Number(field.dataset.scale ?? 1);
  const amount = (/** @type {number} */ limit) => `${rounded(limit / scale, 6)} ${field.dataset.unit ?? ""}`.trim();
  let rule = reason.replace(/^Input /, "it ");
  if (most !== null) rule = `it must be at most ${amount(most)}`;
  if (least !== null) {
    const isPositive = least > 0 && least / scale < NEXT_TO_ZERO;
    rule = isPositive ? "it must be more than 0" : `it must be at least ${amount(least)}`;
  }
  return `${labelOf(field)}: ${rule}.`;
}

/**
 * What to tell the user of an error.
 * @param {unknown} error
 * @param {HTMLElement | null} [scope] Holds the fields that the request was made from.
 */
export function explain(error, scope) {
  if (!(error instanceof Refusal) || !scope) return error instanceof Error ? error.message : String(error);
  const sentences = (error.problem.invalid ?? []).map((fault) => faultSentence(fault, scope));
  const text = sentences.length && sentences.every(Boolean) ? [...new Set(sentences)].join(" ") : error.message;
  return withLabels(text, (name) => fieldsFor(scope, name).map(labelOf)[0]);
}
