// Planning a scan: its extent and step, and its positions as CSV.

import { onClick, onSubmit } from "./actions.js";
import { download, getJson, query } from "./api.js";
import { byId, fillTerms, fixed, make, rounded } from "./dom.js";
import { abandon, begin } from "./state.js";
import { needed, numberIn, numbersIn } from "./typed.js";

const LIGHT_SPEED = 299_792_458;
const SPACINGS = [
  ["classical", "Classical step", "Any method can use this scan."],
  [
    "coarse",
    "Coarser step",
    "For the fit only, not the classical FFT. Give the antenna's size when you transform it, as the option aperture.size_m.",
  ],
];
const NO_COARSE = "None is offered: this antenna is too wide or too near, or its scan is too large to simulate.";

function wanted() {
  return {
    frequency_hz: needed(numberIn, "plan-frequency"),
    size_m: [needed(numberIn, "plan-width"), needed(numberIn, "plan-height")],
    distance_m: needed(numberIn, "plan-distance"),
    angle_deg: needed(numberIn, "plan-angle"),
    noise_db: needed(numberIn, "plan-noise"),
    room_m: numbersIn("plan-room"),
  };
}

/**
 * @param {Layout} layout
 * @param {number} frequency
 * @returns {Term[]}
 */
function layoutCards(layout, frequency) {
  /** @type {(lengths: Pair, scale: number, digits: number) => string} */
  const both = (lengths, scale, digits) => lengths.map((length) => rounded(scale * length, digits)).join(" × ");
  return [
    ["Extent", `${both(layout.extent_m, 1000, 6)} mm`],
    ["Step", `${both(layout.step_m, 1000, 6)} mm`, `${both(layout.step_m, frequency / LIGHT_SPEED, 2)} wavelengths`],
    ["Points", layout.points.toLocaleString("en"), `${layout.shape.join(" × ")}, and a tie line`],
    ["Predicted error band", layout.band_db === null ? "too large to simulate" : `${fixed(layout.band_db, 1)} dB`],
  ];
}

/**
 * @param {Layout | null} layout
 * @param {ReturnType<typeof wanted>} asked
 * @param {string[]} spacing
 */
function layoutSection(layout, asked, [spacing, title, remark]) {
  const section = make("section", { id: `plan-${spacing}` }, make("h2", {}, title));
  if (!layout) {
    section.append(make("p", { className: "quiet" }, NO_COARSE));
    return section;
  }
  const cards = make("dl", { className: "cards" });
  fillTerms(cards, layoutCards(layout, asked.frequency_hz));
  const save = () => download(`v1/plan?${query({ ...asked, spacing, format: "csv" })}`, `scan-plan-${spacing}.csv`);
  const button = onClick(make("button", { type: "button" }, "Save the positions (CSV)"), save, "plan-problem");
  section.append(cards, button, make("p", { className: "quiet" }, remark));
  return section;
}

/** @param {{ bandwidth_hz: number, step_hz: number, frequencies: number }} sweep */
function sweepSection(sweep) {
  const cards = make("dl", { className: "cards" });
  fillTerms(cards, [
    ["Bandwidth", `${rounded(sweep.bandwidth_hz / 1e6)} MHz`, "or more"],
    ["Frequency step", `${rounded(sweep.step_hz / 1e6, 3)} MHz`, "or less"],
    ["Frequencies", sweep.frequencies.toLocaleString("en")],
  ]);
  return make("section", { id: "plan-sweep" }, make("h2", {}, "Sweep for a time gate"), cards);
}

/** The plan that is shown must be that of the numbers that are shown. */
function dropPlan() {
  abandon("plan");
  byId("plan").hidden = true;
}

async function showPlan() {
  dropPlan();
  const asked = wanted();
  const plan = await getJson(`v1/plan?${query(asked)}`, { signal: begin("plan") });
  byId("layouts").replaceChildren(...SPACINGS.map((spacing) => layoutSection(plan[spacing[0]], asked, spacing)));
  if (plan.sweep) byId("layouts").append(sweepSection(plan.sweep));
  byId("plan").hidden = false;
}

byId("plan-form").oninput = dropPlan;
onSubmit("plan-form", showPlan, "plan-problem");
