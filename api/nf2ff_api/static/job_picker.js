// Choosing another finished transform, narrowed by a search, and one of its beams.

import { guarded } from "./actions.js";
import { getJson, query } from "./api.js";
import { byId, fillSelect, inputById, make, selectById } from "./dom.js";
import { jobDate, jobTitle } from "./names.js";
import { begin, shown, shownJob } from "./state.js";

const MOST_LISTED = 100;

/**
 * @param {string} id Of the select, whose own options stay. Those of its search, and of any choice of a beam and
 *   its label, end in -search, -beam and -beam-field.
 * @param {string} problem The id of the place for an error.
 */
export function jobPicker(id, problem) {
  const [select, search] = [selectById(id), inputById(`${id}-search`)];
  const beam = document.getElementById(`${id}-beam`) && selectById(`${id}-beam`);
  const group = select.appendChild(make("optgroup"));

  const refresh = guarded(async () => {
    const path = `v1/jobs?${query({ limit: MOST_LISTED, q: search.value.trim() })}`;
    /** @type {JobList} */
    const { jobs, next } = await getJson(path, { signal: begin(`job/${id}-list`) });
    // What has been chosen stays in the list, as it is still shown below.
    for (const option of group.querySelectorAll("option")) if (!option.selected) option.remove();
    // The job that is shown is of use only for another of its beams.
    const usable = jobs
      .filter((job) => job.status === "successful" && job.kind === "transform")
      .filter((job) => job.id !== shownJob().id || (beam && shown().contents.beams));
    const fresh = usable.filter((job) => job.id !== select.value);
    group.append(...fresh.map((job) => make("option", { value: job.id }, `${jobTitle(job)}, ${jobDate(job)}`)));
    const whole = usable.length ? "Jobs" : "No job found";
    group.label = next ? "The newest jobs; search for the others" : whole;
  }, problem);
  search.oninput = refresh;

  /** @param {string[]} beams */
  function fillBeams(beams) {
    if (!beam) return;
    fillSelect(
      beam,
      beams.map((label) => [label, label]),
    );
    byId(`${id}-beam-field`).hidden = !beams.length;
  }

  return {
    reset() {
      search.value = select.value = "";
      group.replaceChildren();
      fillBeams([]);
      refresh();
    },
    /** Lists the beams of the job that has just been chosen, starting on the namesake of the one that is shown. */
    async offerBeams() {
      const signal = begin(`job/${id}-beams`);
      fillBeams([]);
      if (!beam || select.selectedOptions[0]?.parentElement !== group) return;
      /** @type {Contents} */
      const { beams } = await getJson(`v1/jobs/${select.value}/contents`, { signal });
      fillBeams(beams ?? []);
      beam.selectedIndex = Math.max(beams?.indexOf(shown().found.beam ?? "") ?? 0, 0);
    },
  };
}
