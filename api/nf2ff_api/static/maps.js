// The maps of one pattern, and its fit's convergence.

import { getPatiently, jobPath } from "./api.js";
import { byId, make } from "./dom.js";
import { clearOrigins, showOrigins } from "./origins.js";
import { PHASE_COLOURS, RED, clearPlots, drawConvergence, drawMap } from "./plots.js";
import { begin, shown } from "./state.js";

/** Where the amplitude map's colours end. Under it, a phase is mostly noise. */
const SIGNAL_DB = -30;
/** @type {[name: string, title: string, range: Pair][]} */
const MAPS = [
  ["near_field", "Near field (dB)", [-50, 0]],
  ["residual", "Residual (dB)", [-70, -20]],
  ["pattern", "Pattern in u-v (dB)", [-50, 0]],
  ["aperture_amplitude", "Aperture amplitude (dB)", [SIGNAL_DB, 0]],
  ["aperture_phase", "Aperture phase (°)", [-180, 180]],
];
/**
 * The classical method's sources lie on the scan plane, so it has no picture of the aperture.
 * @type {typeof MAPS}
 */
const CLASSICAL_MAPS = [MAPS[0], ["aperture_phase", "Near-field phase (°)", [-180, 180]], MAPS[2]];

/**
 * @param {Picture} phase
 * @param {Picture} amplitude
 */
function blankWithoutSignal(phase, amplitude) {
  /** @type {(row: number, column: number) => boolean} */
  const hasSignal = (row, column) => (amplitude.values[row][column] ?? -Infinity) >= SIGNAL_DB;
  phase.values = phase.values.map((values, row) =>
    values.map((value, column) => (hasSignal(row, column) ? value : null)),
  );
}

/** @param {RejectedSample[]} samples */
const rings = (samples) => ({
  name: "Rejected",
  mode: "markers",
  showlegend: false,
  x: samples.map((sample) => 1000 * sample.x_m),
  y: samples.map((sample) => 1000 * sample.y_m),
  marker: { symbol: "circle-open", size: 11, color: RED, line: { width: 2 } },
  customdata: samples.map((sample) => sample.index),
  hovertemplate: "Rejected sample %{customdata}<extra></extra>",
});

export async function showMaps() {
  const { index, found } = shown();
  clearPlots(byId("maps"));
  clearOrigins();
  /** @type {Record<string, Picture> & { origins: Origins | null }} */
  const maps = await getPatiently(jobPath("maps", { frequency_index: index }), begin("job/maps"));
  if (maps.aperture_phase) blankWithoutSignal(maps.aperture_phase, maps.aperture_amplitude);
  showOrigins(maps.origins);
  const panel = () => byId("maps").appendChild(make("div", { className: "plot" }));
  for (const [name, title, range] of found.solver === "pws" ? CLASSICAL_MAPS : MAPS) {
    const isOfSamples = name === "near_field" || name === "residual";
    const look = {
      axes: name === "pattern" ? ["u", "v"] : undefined,
      colours: name === "aperture_phase" ? PHASE_COLOURS : undefined,
      marks: isOfSamples && found.rejected?.length ? [rings(found.rejected)] : [],
    };
    if (maps[name]) drawMap(panel(), maps[name], title, range, look);
  }
  const history = found.fit.history_db;
  if (history.length)
    drawConvergence(
      panel(),
      history.map((_, step) => step + 1),
      history,
      "Iteration",
    );
}
