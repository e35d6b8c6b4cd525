// A finished transform: figures, warnings, cuts, error budget, maps and downloads.
import { download, getJson } from "./api.js";
import { bandSentence, showBudget } from "./budget.js";
import { byId, fillList, fillSelect, fillTerms, guarded, make, show } from "./dom.js";
import { figureCards, reference } from "./figures.js";
import { optionsSentence } from "./options.js";
import { drawConvergence, drawCut, drawMap } from "./plots.js";
import { gigahertz, showOtherWarnings } from "./sweep.js";

const SOLVERS = { pso: "Particle swarm", lsq: "Least squares", pws: "Classical FFT", vortex: "Vortex swarm", htga: "εHTGA" };
const DOWNLOADS = [
  ["Report (PDF)", "plot", "pdf"], ["PNG", "plot", "png"], ["CSV", "results", "csv"], ["JSON", "results", "json"],
  ["HDF5", "results", "h5"], ["GRASP", "results", "cut"], ["CST", "results", "ffs"], ["HFSS", "results", "ffd"],
  ["FEKO", "results", "ffe"],
];
/** These get the beam that is shown, as they hold only one, and the scale that their programs take for granted. */
const VENDORS = ["cut", "ffs", "ffd", "ffe"];
const MAPS = [
  ["near_field", "Near field (dB)", [-50, 0]], ["residual", "Residual (dB)", [-70, -20]],
  ["pattern", "Pattern in u-v (dB)", [-50, 0]], ["aperture_amplitude", "Aperture amplitude (dB)", [-30, 0]],
  ["aperture_phase", "Aperture phase (°)", [-180, 180]],
];

/** Kept up to date by the job list. */
export const recentJobs = [];
/** Replaced whole at each change, so that a slow answer can tell that it is stale. */
let shown = null;

export function hideResult() {
  shown = null;
  byId("result").hidden = true;
}

export async function showResult(job) {
  const mine = (shown = { job });
  const [result, options] = await Promise.all([getJson(`/v1/jobs/${job.id}/results`), optionsSentence(job)]);
  if (shown !== mine) return;
  shown.result = result;
  byId("options-used").textContent = options;
  // Entries come beam by beam, so a beam's choice is the index of its first entry.
  const firstBeam = result.frequencies.filter((found) => found.beam === result.frequencies[0].beam);
  const starts = [...result.frequencies.keys()].filter((index) => index % firstBeam.length === 0);
  fillSelect(byId("beam"), starts.map((index) => [index, result.frequencies[index].beam ?? ""]));
  byId("beam-field").hidden = !firstBeam[0].beam;
  fillSelect(byId("frequency"), firstBeam.map((found, index) => [index, gigahertz(found)]));
  fillSelect(byId("cut"), result.frequencies[0].cuts.map((cut, index) => [index, `φ = ${cut.phi_deg}°`]));
  const others = recentJobs.filter((other) => other.status === "successful" && other.kind === "transform" && other.id !== job.id);
  const named = others.map((other) => [other.id, `${other.label}, ${new Date(other.created).toLocaleTimeString()}`]);
  fillSelect(byId("overlay"), [["", "Nothing"], ["classical", SOLVERS.pws], ...named]);
  // A band's edges are where an antenna and a scan are least typical.
  const middle = Math.floor((firstBeam.length - 1) / 2);
  byId("basis").value = (firstBeam[middle].metrics.axial_ratio_db ?? Infinity) < 6 ? "circular" : "linear";
  byId("result").hidden = false;
  await chooseEntry(middle);
}

/** Entries come beam by beam, so an entry's index is the sum of the two choices. */
function chooseEntry(index) {
  const frequency = index % byId("frequency").length;
  byId("beam").value = index - frequency;
  byId("frequency").value = frequency;
  return showFrequency();
}

async function showFrequency() {
  const index = Number(byId("beam").value) + Number(byId("frequency").value);
  const found = shown.result.frequencies[index];
  const mine = (shown = { job: shown.job, result: shown.result, index, found });
  const { residual_db: residual, history_db: history } = found.fit;
  const fitted = residual === null ? "" : `, ${found.model.patches.join(" × ")} patches, residual ${residual.toFixed(1)} dB`;
  show(byId("job-message"), (SOLVERS[found.solver] ?? found.solver) + fitted);
  fillList(byId("warnings"), found.warnings.map((warning) => warning.message));
  fillList(byId("assumptions"), found.assumptions);
  fillTerms(byId("figures"), figureCards(found));
  showOtherWarnings(shown.result.frequencies, index, guarded(chooseEntry));
  showBudget(found);
  redrawCut();
  for (const plot of byId("maps").children) Plotly.purge(plot);
  byId("maps").replaceChildren();
  const maps = await getJson(`/v1/jobs/${mine.job.id}/maps?frequency_index=${index}`);
  if (shown !== mine) return;
  const panel = () => byId("maps").appendChild(make("div", { className: "plot" }));
  // The classical method's sources lie on the scan plane, so it has no picture of the aperture.
  const kinds = found.solver === "pws" ? [MAPS[0], ["aperture_phase", "Near-field phase (°)", MAPS[4][2]], MAPS[2]] : MAPS;
  for (const [name, title, range] of kinds) {
    const ringed = name === "near_field" || name === "residual" ? found.rejected : [];
    if (maps[name]) drawMap(panel(), maps[name], title, range, name === "pattern", ringed);
  }
  if (history.length) drawConvergence(panel(), history.map((_, step) => step + 1), history, "Iteration");
  await loadOverlay();
}

async function loadOverlay() {
  const mine = shown;
  const choice = byId("overlay").value;
  mine.overlay = null;
  redrawCut();
  if (!choice) return;
  const { phi_deg: phis, theta_step_deg: step } = mine.result.options.cuts;
  const sameCuts = new URLSearchParams([...phis.map((phi) => ["phi_deg", phi]), ["theta_step_deg", step]]);
  const path = choice === "classical" ? `${mine.job.id}/classical?frequency_index=${mine.index}` : `${choice}/results?${sameCuts}`;
  const { frequencies } = await getJson(`/v1/jobs/${path}`);
  if (shown !== mine || byId("overlay").value !== choice) return;
  const away = (other) => Math.abs(other.frequency_hz - mine.found.frequency_hz);
  const sameBeam = frequencies.filter((other) => other.beam === mine.found.beam);
  const found = (sameBeam.length ? sameBeam : frequencies).reduce((best, other) => (away(other) < away(best) ? other : best));
  // The other job's name and labels stay out of the legend, which Plotly would read as markup.
  mine.overlay = { found, name: choice === "classical" ? SOLVERS.pws : `Other job, ${gigahertz(found)}` };
  redrawCut();
}

function redrawCut() {
  const { found, overlay } = shown;
  drawCut(byId("cut-plot"), found, Number(byId("cut").value), byId("basis").value, overlay);
  const isLinear = byId("basis").value === "linear";
  byId("cut-caption").textContent = [
    isLinear ? `Co and cross: ${reference(found)} from x.` : "",
    isLinear && overlay && overlay.found.reference_deg !== found.reference_deg ? `The comparison: ${reference(overlay.found)}.` : "",
    bandSentence(found),
    found.metrics.trusted_angle_deg < 90 ? "Grey angles are not to be trusted." : "",
    overlay?.found.beam ? `The comparison is with the beam “${overlay.found.beam}”.` : "",
    overlay ? "Each pattern is relative to its own peak." : "",
  ].join(" ");
}

byId("beam").onchange = byId("frequency").onchange = guarded(showFrequency);
byId("overlay").onchange = guarded(loadOverlay);
byId("cut").onchange = byId("basis").onchange = guarded(redrawCut);
for (const [text, route, format] of DOWNLOADS) {
  const onclick = guarded(() => {
    const beam = route === "plot" || VENDORS.includes(format) ? shown.found.beam : null;
    const query = new URLSearchParams({ format });
    if (route === "plot") query.set("frequency_index", shown.index);
    if (VENDORS.includes(format)) query.set("scale", "directivity");
    if (VENDORS.includes(format) && beam) query.set("beam", beam);
    const stem = (shown.job.label.replace(/\.\w+$/, "") + (beam ? `-${beam}` : "")).replace(/[^\p{L}\p{N}.-]+/gu, "_");
    return download(`/v1/jobs/${shown.job.id}/${route}?${query}`, `${stem}-far-field.${format}`);
  });
  byId("downloads").append(make("button", { type: "button", onclick }, text));
}
