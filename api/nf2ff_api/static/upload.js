// A new scan: reading its files, asking for what is missing, and starting the job.

import { guarded, onClick } from "./actions.js";
import { postFiles, request } from "./api.js";
import { buttonById, byId, fieldById, formById, inputById, show } from "./dom.js";
import { startJob } from "./job_list.js";
import { Refusal, explain } from "./problems.js";
import { answers, ask, inFormWords } from "./questions.js";
import {
  addFiles,
  blankScanSummary,
  chosenComponents,
  noteChannels,
  showFiles,
  showScanSummary,
} from "./scan_files.js";
import { setupFields } from "./setup.js";
import { abandon, begin, isAbandoned, state } from "./state.js";
import { jsonOptions } from "./typed.js";

const setup = setupFields(byId("scan-setup"));
const files = () => state.files.map(({ file }) => file);
const typedOptions = () => jsonOptions(fieldById("more-options").value, "The other options");

function options() {
  const chosen = typedOptions();
  const components = chosenComponents();
  const input = { ...(components && { components }), ...chosen.input, ...answers() };
  if (Object.keys(input).length) chosen.input = input;
  if (fieldById("solver").value) chosen.solver = fieldById("solver").value;
  if (!inputById("corrections").checked) chosen.corrections = false;
  const waveguide = fieldById("probe").value.trim();
  if (waveguide && waveguide.toLowerCase() !== "ideal") chosen.probe = { ...chosen.probe, waveguide };
  return chosen;
}

/** As JSON, to tell whether it has changed. */
const currentInput = () => JSON.stringify(options().input ?? {});

/** Whether the summary shows what would be run. */
function isUnderstood() {
  try {
    return currentInput() === state.understoodInput;
  } catch {
    return false;
  }
}

/** @param {string | null} doing */
function showRunButton(doing) {
  const textContent = doing ?? (isUnderstood() ? "Transform" : "Read again");
  Object.assign(buttonById("run"), { textContent, disabled: Boolean(doing), ariaBusy: doing && "true" });
}

/** @param {unknown} error */
function showProblem(error) {
  const missing = error instanceof Refusal ? (error.problem.missing ?? []) : [];
  ask(missing.map((name) => name.replace(/^input\./, "")));
  show("scan-problem", inFormWords(explain(error, byId("scan-form"))));
  byId("scan-problem").scrollIntoView({ block: "nearest" });
}

function dropSummary() {
  abandon("scan");
  state.understoodInput = null;
  blankScanSummary();
}

function resetForm() {
  dropSummary();
  state.files = [];
  // The last scan's options would be applied unseen, and may be wrong for the next.
  formById("scan-form").reset();
  setup.fill({});
  byId("questions").replaceChildren();
  showScanSummary(null);
  byId("scan-form").hidden = true;
  byId("choose").textContent = "Choose files";
}

/**
 * What the service makes of the files under the present options: an inspection or a refusal.
 * @param {AbortSignal} signal
 * @returns {Promise<Inspection | Refusal>}
 */
async function readFiles(signal) {
  const sent = options();
  const componentsBefore = String(chosenComponents());
  const fields = { options: JSON.stringify(sent) };
  const answer = await postFiles("v1/inspect?channels=true", files(), fields, signal).catch((error) => {
    if (error instanceof Refusal) return error;
    throw error;
  });
  /** @type {Problem} */
  const { file_channels: stated, missing } = answer instanceof Refusal ? answer.problem : answer;
  if (stated) noteChannels(stated);
  showFiles(inspect, {
    isAsked: missing?.includes("input.components"),
    isSetElsewhere: typedOptions().input?.components,
  });
  // What a new file says of itself may complete the polarisations that were chosen for the others.
  if (String(chosenComponents()) !== componentsBefore) return readFiles(signal);
  if (!(answer instanceof Refusal)) state.understoodInput = JSON.stringify(sent.input ?? {});
  return answer;
}

async function inspect() {
  if (!state.files.length) return resetForm();
  dropSummary();
  showFiles(inspect);
  show("scan-problem", null);
  showRunButton("Reading…");
  try {
    const answer = await readFiles(begin("scan"));
    if (answer instanceof Refusal) throw answer;
    showScanSummary(answer);
  } catch (error) {
    if (isAbandoned(error)) return;
    showScanSummary(null);
    showProblem(error);
  }
  showRunButton(null);
  // Not out of a field in which the user has begun to type meanwhile.
  const isTyping = document.activeElement?.matches("#about-scan *, #scan-options *, #scan-files *");
  if (isUnderstood() && !isTyping) byId("run").focus();
}

/** @param {File[]} chosen */
async function take(chosen) {
  if (!chosen.length) return;
  if (byId("new-scan").matches(":disabled")) throw new Error("The last scan is still being sent. Try again after it.");
  location.hash = "";
  await addFiles(chosen);
  byId("scan-form").hidden = false;
  byId("choose").textContent = "Add files";
  await inspect();
}

/**
 * Nothing of a new scan can be changed or sent again while one is on its way.
 * @param {string} what
 * @param {() => Promise<Job>} send
 */
async function sendScan(what, send) {
  byId("new-scan").toggleAttribute("disabled", true);
  try {
    await startJob(what, send);
  } finally {
    byId("new-scan").toggleAttribute("disabled", false);
  }
}

async function transform() {
  show("scan-problem", null);
  showRunButton("Sending…");
  try {
    const given = JSON.stringify({ ...options(), ...setup.changes() });
    const fields = { options: given, name: fieldById("name").value, note: fieldById("note").value };
    await sendScan(fields.name || files()[0].name, () => postFiles("v1/jobs", files(), fields));
    resetForm();
  } catch (error) {
    showProblem(error);
  }
  showRunButton(null);
}

/** @type {(antenna: string, name: string) => Promise<void>} */
const tryExample = (antenna, name) =>
  sendScan("The example", async () => {
    const reply = await request(`v1/example?antenna=${antenna}`);
    return postFiles("v1/jobs", [new File([await reply.blob()], name)], {});
  });

byId("scan-form").onsubmit = (event) => {
  event.preventDefault();
  (isUnderstood() ? transform : inspect)();
};
// What is shown as understood must be what would be run, whichever field has changed.
byId("scan-form").oninput = ({ target }) => {
  const isReading = buttonById("run").disabled;
  if (isReading && !(target instanceof Element && target.matches("#questions *, #more-options"))) return;
  if (!isUnderstood()) dropSummary();
  showRunButton(null);
};
byId("more-options").onchange = () => {
  // Not under a click on the button: a quick answer would turn “Read again” into “Transform” before it lands.
  if (!isUnderstood() && !byId("run").matches(":hover")) inspect();
};
byId("ask-all").onclick = () => ask();
byId("start-over").onclick = resetForm;
byId("choose").onclick = () => byId("files").click();
byId("files").onchange = guarded(() => {
  const chosen = [...(inputById("files").files ?? [])];
  inputById("files").value = "";
  return take(chosen);
});
onClick("try-example", () => tryExample("horn", "example.h5"));
onClick("try-amplitudes", () => tryExample("amplitudes", "example-amplitudes.h5"));
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  addEventListener(type, (event) => {
    event.preventDefault();
    byId("drop").classList.toggle("over", type === "dragover");
    if (type === "drop") guarded(take)([...(event.dataTransfer?.files ?? [])]);
  });
}
