// Where the radiation comes from, seen from the front and the sides, and a rerun without the parts that are boxed.

import { guarded, onSubmit } from "./actions.js";
import { byId, fieldsIn, make, makeButton, rounded, show, tableRow } from "./dom.js";
import { jobStem } from "./names.js";
import { RED, clearPlots, drawMap, emptyPanels } from "./plots.js";
import { rerun, rerunName } from "./rerun.js";
import { shown, shownJob } from "./state.js";
import { needed, numberIn } from "./typed.js";

/** Of the boxes of `aperture.exclude`, which are rows of fields. Each change is told by an `input` event. */
const AXES = /** @type {const} */ (["x", "y", "z"]);
const ENDS = ["from", "to"];

/** @typedef {"x" | "y" | "z"} Axis */

/** @type {Pair} Deep enough to show a cable. */
const RANGE_DB = [-45, 0];
/** @type {[name: "front" | "side_x" | "side_y", title: string, across: Axis, up: Axis][]} */
const SIDES = [
  ["front", "From the front", "x", "y"],
  ["side_x", "From the side, over x", "x", "z"],
  ["side_y", "From the side, over y", "y", "z"],
];
const OUTLINE = { color: RED, width: 2 };

const boxRows = () => [...byId("box-rows").children];

function renumber() {
  boxRows().forEach((row, index) => {
    row.children[0].textContent = String(index + 1);
    for (const field of fieldsIn(row, "input")) field.ariaLabel = `Box ${index + 1}, ${field.dataset.end} (mm)`;
  });
  byId("boxes").hidden = !boxRows().length;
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
function fillBoxes(given) {
  byId("box-rows").replaceChildren(...given.map(boxRow));
  renumber();
}

/** @param {Partial<Box>} box */
function addBox(box) {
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
function boxes({ skipUnfinished = false } = {}) {
  return boxRows().flatMap((row) => {
    try {
      return boxIn(row);
    } catch (error) {
      if (skipUnfinished) return [];
      throw error;
    }
  });
}

byId("add-box").onclick = () => fieldsIn(addBox({}), "input")[0].focus();

/** @type {(values: number[]) => Pair} */
const endsOf = (values) => [Math.min(...values), Math.max(...values)];

/** For a new job, with the boxes that it already leaves out. */
export function resetOrigins() {
  clearOrigins();
  fillBoxes(shown().stored.options.aperture.exclude ?? []);
  show("origins-problem", null);
}

/**
 * The boxes as one picture shows them. One with no depth runs through the whole of a side view.
 * @param {Axis} across
 * @param {Axis} up
 */
function outlines(across, up) {
  return boxes({ skipUnfinished: true }).map((box) => {
    const [[x0, x1] = [], [y0, y1] = []] = [across, up].map((axis) => box[`${axis}_m`]?.map((end) => 1000 * end));
    const height = y0 === undefined ? { yref: "y domain", y0: 0, y1: 1 } : { y0, y1 };
    return { type: "rect", x0, x1, ...height, line: OUTLINE };
  });
}

function drawBoxes() {
  [...byId("origin-maps").children].forEach((plot, index) => {
    const [, , across, up] = SIDES[index];
    Plotly.relayout(plot, { shapes: outlines(across, up) });
  });
}

export function clearOrigins() {
  clearPlots(byId("origin-maps"));
  byId("origin-caption").textContent = "";
}

/** @param {Origins | null} origins */
export function showOrigins(origins) {
  if (!origins) {
    byId("origin-caption").textContent = "This scan is too large for these pictures, but you can still type a box.";
    return;
  }
  const { front } = origins;
  const panels = emptyPanels(byId("origin-maps"), SIDES.length);
  SIDES.forEach(([name, title, across, up], index) => {
    const layout = { dragmode: "drawrect", newshape: { line: OUTLINE }, shapes: outlines(across, up) };
    drawMap(panels[index], origins[name], `${title} (dB)`, RANGE_DB, { axes: [across, up], layout });

    /** @param {{ shapes?: Json[] }} change */
    function takeBox({ shapes }) {
      // Only a shape that the user has just drawn is editable.
      const drawn = shapes?.find((shape) => shape.editable);
      if (!drawn) return;
      const metres = (/** @type {number[]} */ ends) => endsOf(ends.map((end) => Math.round(10 * end) / 1e4));
      const sides = { [`${across}_m`]: metres([drawn.x0, drawn.x1]), [`${up}_m`]: metres([drawn.y0, drawn.y1]) };
      const whole = { x_m: metres(front.x.map((x) => 1000 * x)), y_m: metres(front.y.map((y) => 1000 * y)) };
      addBox({ ...whole, ...sides });
    }
    /** @type {Json} */ (panels[index]).on("plotly_relayout", guarded(takeBox, "origins-problem"));
  });
  const subject = origins.made_from === "readings" ? "the readings" : "the fitted sources alone";
  byId("origin-caption").textContent =
    `These show ${subject}, carried back behind the whole scan; the front view is at z = ${rounded(1000 * origins.z_m, 3)} mm. ` +
    "A scan resolves depth far less well than width. Drag on a picture to draw a box round what is not the antenna.";
}

function rerunWithout() {
  const exclude = boxes();
  if (!exclude.length && !shown().stored.options.aperture.exclude?.length) throw new Error("Draw or add a box first.");
  const change = ["nothing left out", "without 1 box"][exclude.length] ?? `without ${exclude.length} boxes`;
  return rerun({ aperture: { exclude } }, rerunName(jobStem(shownJob()), change));
}

byId("boxes").addEventListener("input", drawBoxes);
onSubmit("origins-form", rerunWithout, "origins-problem");
