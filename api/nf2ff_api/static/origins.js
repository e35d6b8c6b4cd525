// Where the radiation comes from, seen from the front and the sides, and a rerun without the parts that are boxed.
import { guarded, onSubmit } from "./actions.js";
import { addBox, boxes, fillBoxes } from "./boxes.js";
import { byId, rounded, show } from "./dom.js";
import { jobStem } from "./job_names.js";
import { RED, clearPlots, drawMap, emptyPanels } from "./plots.js";
import { rerun, rerunName } from "./rerun.js";
import { shown, shownJob } from "./state.js";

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

/** @type {(values: number[]) => Pair} */
const endsOf = (values) => [Math.min(...values), Math.max(...values)];

/** For a new job, with the boxes that it already leaves out. */
export function resetOrigins() {
  clearOrigins();
  fillBoxes(shown().options.aperture.exclude ?? []);
  show(byId("origins-problem"), null);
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
  if (!exclude.length && !shown().options.aperture.exclude?.length) throw new Error("Draw or add a box first.");
  const change = ["nothing left out", "without 1 box"][exclude.length] ?? `without ${exclude.length} boxes`;
  return rerun({ aperture: { exclude } }, rerunName(jobStem(shownJob()), change));
}

byId("boxes").addEventListener("input", drawBoxes);
onSubmit("origins-form", rerunWithout, "origins-problem");
