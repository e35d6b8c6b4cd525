// The form that describes an array, to and from the option `elements`.

import { getJson } from "./api.js";
import { byId, fieldById, fieldsIn, make, rounded, tableRow } from "./dom.js";
import { begin, isAbandoned, shown } from "./state.js";
import { needed, numberIn } from "./typed.js";

const isLattice = () => fieldById("array-layout").value === "lattice";
const steeringFields = () => [...byId("beam-steerings").children].map((row) => fieldsIn(row, "input"));

/** @returns {ElementOptions["lattice"]} */
function lattice() {
  /** @type {Pair} */
  const shape = [needed(numberIn, "count-x"), needed(numberIn, "count-y")];
  const pitch = needed(numberIn, "pitch-x");
  return {
    shape,
    pitch_m: [pitch, numberIn("pitch-y") ?? pitch],
    center_m: [numberIn("center-x") ?? 0, numberIn("center-y") ?? 0],
    row_shift: numberIn("row-shift") ?? 0,
  };
}

/** @type {(theta: string | Field, phi: string | Field) => Pair} */
const steering = (theta, phi) => [numberIn(theta) ?? 0, numberIn(phi) ?? 0];

/**
 * The beam that is shown is always calibrated, and another only if its steering is given.
 * @param {string[]} beams
 */
function beamSteerings(beams) {
  const earlier = Object.keys(shown().stored.options.elements?.beam_steer_deg ?? {});
  /** @type {Map<string, Pair | null>} */
  const steerings = new Map(earlier.map((beam) => [beam, null]));
  steeringFields().forEach(([theta, phi], index) => {
    const isGiven = theta.value.trim() || phi.value.trim();
    if (isGiven || beams[index] === shown().found.beam) steerings.set(beams[index], steering(theta, phi));
  });
  return Object.fromEntries(steerings);
}

/**
 * The service reads a pasted table, as it may have headings, names and units.
 * @param {"positions" | "weights"} kind
 * @returns {Promise<Pair[] | null>}
 */
async function pasted(kind) {
  const text = fieldById(kind).value;
  if (!text.trim()) return null;
  return getJson(`v1/elements?kind=${kind}`, { method: "POST", text, signal: begin(`job/${kind}`) }).catch((error) => {
    throw isAbandoned(error) ? error : new Error(`The ${kind}: ${error.message}`);
  });
}

/**
 * Every key is given, since a rerun would keep the earlier value of one that is left out.
 * @returns {Promise<ElementOptions>}
 */
export async function elementOptions() {
  const { beams } = shown().contents;
  const weights = await pasted("weights");
  const positions = isLattice() ? null : await pasted("positions");
  return {
    lattice: isLattice() ? lattice() : null,
    positions_m: isLattice() ? null : needed(() => positions, "positions"),
    steer_deg: beams ? null : steering("steer-theta", "steer-phi"),
    beam_steer_deg: beams && beamSteerings(beams),
    amplitude_db: weights && weights.map(([amplitude]) => amplitude),
    phase_deg: weights && weights.map(([, phase]) => phase),
  };
}

function offerLayout() {
  byId("lattice-fields").hidden = !isLattice();
  byId("positions-field").hidden = isLattice();
}

/**
 * @param {string} beam
 * @param {Pair | null | undefined} angles
 */
function steeringRow(beam, angles) {
  const fields = ["θ", "φ"].map((angle, item) => {
    const field = make("input", { className: "small", ariaLabel: `${angle} of ${beam} (°)` });
    field.value = String(angles?.[item] ?? "");
    Object.assign(field.dataset, { read: "number", option: `elements.beam_steer_deg.${beam}`, item });
    return field;
  });
  return tableRow("td", [beam, ...fields]);
}

/** Blank means ahead for the beam that is shown, and no corrections for the others. */
export function markShownBeam() {
  const { contents, found } = shown();
  steeringFields().forEach(([theta, phi], index) => {
    const isShown = contents.beams?.[index] === found.beam;
    Object.assign(theta, { placeholder: isShown ? "0 is ahead" : "Left out" });
    Object.assign(phi, { placeholder: isShown ? "0" : "" });
    byId("beam-steerings").children[index].ariaCurrent = isShown ? "true" : null;
  });
}

/** @type {(ids: string[], values: (string | number)[]) => void} */
const fill = (ids, values) => ids.forEach((id, i) => (fieldById(id).value = String(values[i])));
/** @param {number[]} lengths */
const inMillimetres = (lengths) => lengths.map((length) => rounded(1000 * length, 12));

export function fillArrayForm() {
  const { stored, contents } = shown();
  const given = stored.options.elements;
  const steerings = new Map(Object.entries(given?.beam_steer_deg ?? {}));
  byId("beam-steerings").replaceChildren(
    ...(contents.beams ?? []).map((beam) => steeringRow(beam, steerings.get(beam))),
  );
  byId("each-steering").hidden = !contents.beams;
  byId("one-steering").hidden = Boolean(contents.beams);
  if (given) fillGiven(given);
  offerLayout();
}

/** @param {ElementOptions} given */
function fillGiven({ lattice, positions_m: positions, steer_deg: steer, amplitude_db: amplitudes, phase_deg: phases }) {
  if (lattice) {
    fill(["count-x", "count-y", "row-shift"], [...lattice.shape, lattice.row_shift]);
    fill(["pitch-x", "pitch-y", "center-x", "center-y"], inMillimetres([...lattice.pitch_m, ...lattice.center_m]));
  }
  if (positions)
    fill(
      ["array-layout", "positions"],
      ["positions", positions.map((pair) => inMillimetres(pair).join(" ")).join("\n")],
    );
  if (steer) fill(["steer-theta", "steer-phi"], steer);
  const weights = (amplitudes ?? phases ?? []).map((_, i) => `${amplitudes?.[i] ?? 0} ${phases?.[i] ?? 0}`);
  fieldById("weights").value = weights.join("\n");
}

byId("array-layout").onchange = offerLayout;
