// The files of a new scan, each with its polarisation.
import { isReadable } from "./api.js";
import { byId, fillSelect, make, makeButton } from "./dom.js";
import { state } from "./state.js";

/** @type {[string, string][]} */
const POLARISATIONS = [
  ["ex", "Ex"],
  ["ey", "Ey"],
  ["-ex", "−Ex"],
  ["-ey", "−Ey"],
  ["ez", "Ez"],
  ["ed", "Diagonal"],
];

/**
 * A file that has changed on disk is replaced by the new choice of its name. Others add up, even with the same name:
 * two polarisations may come from two folders.
 * @param {File[]} files
 */
export async function addFiles(files) {
  for (const file of files) {
    const namesakes = state.files.filter((chosen) => chosen.file.name === file.name);
    const readable = await Promise.all(namesakes.map((chosen) => isReadable(chosen.file)));
    const outdated = namesakes.find((_, index) => !readable[index]);
    if (outdated) outdated.file = file;
    else state.files.push({ file, channels: null, corrected: [] });
  }
}

/**
 * @param {(Channels | null)[]} stated What each file says of itself.
 */
export function noteChannels(stated) {
  state.files.forEach((chosen, index) => (chosen.channels = stated[index] ?? null));
}

/** @param {ChosenFile} chosen */
const polarisationsOf = ({ channels, corrected }) =>
  channels ? channels.map((stated, index) => corrected[index] || stated) : corrected.filter(Boolean);

/** The option `input.components`. Null while the files speak for themselves, or some channel has no name yet. */
export function chosenComponents() {
  const named = state.files.map(polarisationsOf);
  const isCorrected = state.files.some(({ channels }, index) => named[index].join() !== (channels ?? []).join());
  return isCorrected && named.every((names) => names.length && names.every(Boolean)) ? named.flat() : null;
}

/**
 * @param {ChosenFile} chosen
 * @param {Channels} channels
 * @param {() => unknown} onChange
 */
function polarisationFields(chosen, channels, onChange) {
  return channels.map((stated, index) => {
    const which = channels.length > 1 ? ` ${index + 1}` : "";
    const select = make("select", { ariaLabel: `Polarisation${which} of ${chosen.file.name}` });
    fillSelect(select, stated ? POLARISATIONS : [["", "Polarisation?"], ...POLARISATIONS]);
    select.value = chosen.corrected[index] || (stated ?? "");
    select.onchange = () => {
      chosen.corrected[index] = select.value;
      onChange();
    };
    return select;
  });
}

/**
 * @param {() => unknown} onChange Is called when a file is removed or its polarisation is changed.
 * @param {{ isAsked?: boolean, isSetElsewhere?: boolean }} polarisations Whether a refusal asks for them, and whether
 *   the options that were typed as JSON give them.
 */
export function showFiles(onChange, { isAsked = false, isSetElsewhere = false } = {}) {
  const focused = [...byId("scan-files").querySelectorAll("select")].findIndex((each) => each.matches(":focus"));
  const rows = state.files.map((chosen) => {
    // A file that cannot be read until its channels are named may have one or two.
    const channels = chosen.channels ?? (isAsked || chosen.corrected.length ? [null, null] : []);
    const remove = () => {
      state.files = state.files.filter((other) => other !== chosen);
      onChange();
    };
    return make(
      "li",
      { className: "bar" },
      make("strong", {}, chosen.file.name),
      ...(isSetElsewhere ? [] : polarisationFields(chosen, channels, onChange)),
      makeButton("Remove", remove, { className: "link", ariaLabel: `Remove ${chosen.file.name}` }),
    );
  });
  byId("scan-files").replaceChildren(...rows);
  byId("scan-files").querySelectorAll("select")[focused]?.focus();
}
