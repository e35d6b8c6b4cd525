// The form that describes an array, to and from the option `elements`.
import { getJson } from "./api.js";
import { byId, rounded } from "./dom.js";
import { field, number } from "./typed.js";

const metres = number(1e-3);

function lattice() {
  const shape = [field("count-x", number()), field("count-y", number())];
  const pitch = field("pitch-x", metres);
  return {
    shape,
    pitch_m: [pitch, field("pitch-y", metres, pitch)],
    center_m: [field("center-x", metres, 0), field("center-y", metres, 0)],
    row_shift: field("row-shift", number(), 0),
  };
}

function steering() {
  if (!byId("steer-theta").value.trim() && !byId("steer-phi").value.trim()) return null;
  return [field("steer-theta", number()), field("steer-phi", number(), 0)];
}

/** The table that was pasted as the "positions" or the "weights", which the service reads. */
async function pasted(kind, fallback) {
  if (field(kind, String, fallback) === null) return null;
  return getJson(`v1/elements?kind=${kind}`, { method: "POST", body: byId(kind).value }).catch((error) => {
    throw new Error(`The ${kind}: ${error.message}`);
  });
}

/** Every key is given, since a rerun would keep the earlier value of one that is left out. */
export async function elementOptions() {
  const isLattice = byId("array-layout").value === "lattice";
  const weights = await pasted("weights", null);
  return {
    lattice: isLattice ? lattice() : null,
    positions_m: isLattice ? null : await pasted("positions"),
    steer_deg: steering(),
    amplitude_db: weights && weights.map(([amplitude]) => amplitude),
    phase_deg: weights && weights.map(([, phase]) => phase),
  };
}

function offerLayout() {
  const isLattice = byId("array-layout").value === "lattice";
  byId("lattice-fields").hidden = !isLattice;
  byId("positions-field").hidden = isLattice;
}

export function fillArrayForm(options) {
  const {
    lattice,
    positions_m: positions,
    steer_deg: steer,
    amplitude_db: amplitudes,
    phase_deg: phases,
  } = options ?? {};
  const fill = (ids, values) => ids.forEach((id, i) => (byId(id).value = values[i]));
  const millimetres = (lengths) => lengths.map((length) => rounded(1000 * length, 12));
  byId("array-form").reset();
  if (lattice) {
    fill(["count-x", "count-y", "row-shift"], [...lattice.shape, lattice.row_shift]);
    fill(["pitch-x", "pitch-y", "center-x", "center-y"], millimetres([...lattice.pitch_m, ...lattice.center_m]));
  }
  if (positions)
    fill(["array-layout", "positions"], ["positions", positions.map((pair) => millimetres(pair).join(" ")).join("\n")]);
  if (steer) fill(["steer-theta", "steer-phi"], steer);
  byId("weights").value = (amplitudes ?? phases ?? [])
    .map((_, i) => `${amplitudes?.[i] ?? 0} ${phases?.[i] ?? 0}`)
    .join("\n");
  offerLayout();
}

byId("array-layout").onchange = offerLayout;
