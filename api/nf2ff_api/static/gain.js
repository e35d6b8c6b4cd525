// The realised gain, from the job in which a standard was scanned.
import { guarded, onSubmit } from "./actions.js";
import { getJson, jobPath } from "./api.js";
import { byId, fillList, formById, selectById, show } from "./dom.js";
import { entryName } from "./job_names.js";
import { jobPicker } from "./job_picker.js";
import { abandon, begin, shown } from "./state.js";
import { needed, numberIn, numbersIn } from "./typed.js";

const picker = jobPicker("standard", "gain-problem");

/**
 * Each kind once: a sweep would repeat it at every frequency.
 * @param {Entry[]} gains
 */
function gainWarnings(gains) {
  const firsts = new Map();
  for (const gain of gains) {
    for (const { code, message } of gain.warnings)
      if (!firsts.has(code)) firsts.set(code, `${entryName(gain)}: ${message}`);
  }
  return [...firsts.values()];
}

/** @param {() => void} onChange Is called when the gain has been found or dropped. */
export function resetGain(onChange) {
  /** @param {Shown["gain"]} gain */
  function showGain(gain) {
    const entries = gain?.entries ?? shown().stored;
    Object.assign(shown(), { gain, entries, found: entries[shown().index] });
    fillList(byId("gain-warnings"), gainWarnings(gain?.entries ?? []));
    onChange();
  }

  function dropGain() {
    abandon("job/gain");
    if (shown().gain) showGain(null);
  }

  async function findGain() {
    dropGain();
    if (!selectById("standard").value) throw new Error("Choose the job in which the standard was scanned.");
    const standard = {
      standard: selectById("standard").value,
      standard_gain_dbi: needed(numbersIn, "standard-gain"),
      standard_uncertainty_db: numberIn("standard-uncertainty"),
      standard_beam: selectById("standard-beam").value,
    };
    const { frequencies: entries } = await getJson(jobPath("results", standard), { signal: begin("job/gain") });
    showGain({ standard, entries });
  }

  formById("gain-form").reset();
  byId("gain").toggleAttribute("open", false);
  show(byId("gain-problem"), null);
  fillList(byId("gain-warnings"), []);
  picker.reset();
  // The gain that is shown must be that of the standard that is shown.
  for (const id of ["standard", "standard-gain", "standard-uncertainty", "standard-beam"]) byId(id).oninput = dropGain;
  onSubmit("gain-form", findGain, "gain-problem");
}

byId("standard").onchange = guarded(picker.offerBeams, "gain-problem");
