// The warnings of a sweep's other patterns, so that choosing one pattern hides none.
import { byId, make, rounded } from "./dom.js";

const MOST_BUTTONS = 12; // for one kind of warning

export const gigahertz = (found) => `${rounded(found.frequency_hz / 1e9, 7)} GHz`;
export const entryName = (found) => (found.beam ? `${found.beam}, ${gigahertz(found)}` : gigahertz(found));

/** One item for each kind of warning, with a button that calls `choose` for each entry that has it. */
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
  const button = (index) => make("button", { type: "button", onclick: () => choose(index) }, entryName(entries[index]));
  const items = [...kinds].map(([code, { example, indices }]) => {
    const buttons = [...indices].slice(0, MOST_BUTTONS).map(button);
    const more = indices.size > MOST_BUTTONS ? `and ${indices.size - MOST_BUTTONS} more` : "";
    const where = make("div", { className: "bar" }, make("strong", {}, code), ...buttons, more);
    return make("li", {}, where, alreadyShown.has(code) ? "" : example);
  });
  byId("other-warnings").replaceChildren(...items);
  byId("elsewhere").hidden = !items.length;
}
