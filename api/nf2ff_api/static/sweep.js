// The warnings of a sweep's other patterns, so that choosing one pattern hides none.
import { byId, make, makeButton } from "./dom.js";
import { entryName } from "./job_names.js";

const MOST_BUTTONS = 12; // for one kind of warning

/**
 * One item for each kind of warning, with a button that calls `choose` for each entry that has it.
 * @param {Entry[]} entries
 * @param {number} shownIndex
 * @param {(index: number) => unknown} choose
 */
export function showOtherWarnings(entries, shownIndex, choose) {
  const kinds = new Map();
  entries.forEach((found, index) => {
    if (index === shownIndex) return;
    for (const { code, message } of found.warnings) {
      if (!kinds.has(code)) kinds.set(code, { example: `${entryName(found)}: ${message}`, indices: new Set() });
      kinds.get(code).indices.add(index);
    }
  });
  const alreadyShown = new Set(entries[shownIndex].warnings.map((warning) => warning.code));
  /** @param {number} index */
  const button = (index) => makeButton(entryName(entries[index]), () => choose(index));
  const items = [...kinds].map(([code, { example, indices }]) => {
    const buttons = [...indices].slice(0, MOST_BUTTONS).map(button);
    const more = indices.size > MOST_BUTTONS ? `and ${indices.size - MOST_BUTTONS} more` : "";
    const where = make("div", { className: "bar" }, make("strong", {}, code), ...buttons, more);
    return make("li", {}, where, alreadyShown.has(code) ? "" : example);
  });
  byId("other-warnings").replaceChildren(...items);
  byId("elsewhere").hidden = !items.length;
}
