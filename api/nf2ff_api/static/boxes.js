// The boxes of `aperture.exclude`, as rows of fields. Each change is told by an `input` event.
import { byId, fieldsIn, make, makeButton, rounded, tableRow } from "./dom.js";
import { needed, numberIn } from "./typed.js";

const AXES = /** @type {const} */ (["x", "y", "z"]);
const ENDS = ["from", "to"];

const rows = () => [...byId("box-rows").children];

function renumber() {
  rows().forEach((row, index) => {
    row.children[0].textContent = String(index + 1);
    for (const field of fieldsIn(row, "input")) field.ariaLabel = `Box ${index + 1}, ${field.dataset.end} (mm)`;
  });
  byId("boxes").hidden = !rows().length;
  byId("boxes").dispatchEvent(new Event("input", { bubbles: true }));
}

/** @param {Partial<Box>} box */
function boxRow(box) {
  const fields = AXES.flatMap((axis) =>
    ENDS.map((end, index) => {
      const metres = box[`${axis}_m`]?.[index];
      const value = metres === undefined ? "" : rounded(1000 * metres, 12);
      const field = make("input", { value, placeholder: axis === "z" ? "Any" : "" });
      Object.assign(field.dataset, { end: `${axis} ${end}`, read: "number", scale: "1e-3" });
      return field;
    }),
  );
  const remove = makeButton("Remove", () => {
    row.remove();
    renumber();
    byId("add-box").focus();
  });
  const row = tableRow("td", ["", ...fields, remove]);
  return row;
}

/** @param {Box[]} given */
export function fillBoxes(given) {
  byId("box-rows").replaceChildren(...given.map(boxRow));
  renumber();
}

/** @param {Partial<Box>} box */
export function addBox(box) {
  const row = byId("box-rows").appendChild(boxRow(box));
  renumber();
  return row;
}

/**
 * @param {Element} row
 * @returns {Box}
 */
function boxIn(row) {
  const [x0, x1, y0, y1, z0, z1] = fieldsIn(row, "input");
  /** @type {(from: Field, to: Field) => Pair} */
  const ends = (from, to) => [needed(numberIn, from), needed(numberIn, to)];
  const hasDepth = Boolean(z0.value.trim() || z1.value.trim());
  return { x_m: ends(x0, x1), y_m: ends(y0, y1), ...(hasDepth && { z_m: ends(z0, z1) }) };
}

/** A row that cannot be read is an error, unless it is skipped as one that is still being typed. */
export function boxes({ skipUnfinished = false } = {}) {
  return rows().flatMap((row) => {
    try {
      return boxIn(row);
    } catch (error) {
      if (skipUnfinished) return [];
      throw error;
    }
  });
}

byId("add-box").onclick = () => fieldsIn(addBox({}), "input")[0].focus();
