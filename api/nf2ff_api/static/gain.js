// The realised gain, from the job in which a standard was scanned.

import { guarded, onSubmit } from "./actions.js";
import { getJson, getResult } from "./api.js";
import { byId, closePanel, fillList, selectById } from "./dom.js";
import { jobPicker } from "./job_picker.js";
import { entryName } from "./names.js";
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
  /** @type {(result: Result, standard: Query | null) => void} */
  function showGain(result, standard) {
    Object.assign(shown(), { result, standard, found: result.frequencies[shown().index] });
    fillList("gain-warnings", standard ? gainWarnings(result.frequencies) : []);
    onChange();
  }

  function dropGain() {
    abandon("job/gain");
    if (shown().standard) showGain(shown().stored, null);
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
    const signal = begin("job/gain");
    showGain(await getResult((path) => getJson(path, { signal }), standard), standard);
  }

  closePanel("gain");
  fillList("gain-warnings", []);
  picker.reset();
  // The gain that is shown must be that of the standard that is shown.
  for (const id of ["standard", "standard-gain", "standard-uncertainty", "standard-beam"]) byId(id).oninput = dropGain;
  onSubmit("gain-form", findGain, "gain-problem");
}

byId("standard").onchange = guarded(picker.offerBeams, "gain-problem");
