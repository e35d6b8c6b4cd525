// The fields for the options `frame`, `gain` and `gate`, which a new scan and a rerun share.

import { fieldsIn, labelOf, rounded } from "./dom.js";
import { needed, numberIn, numbersIn } from "./typed.js";

/**
 * One option. `read` gives null where it is off, and `values` what each field holds for it, in the service's units.
 * @typedef {(name: string) => Field} Finder
 * @typedef {{ read: (field: Finder) => any, values: (option: any) => Json }} Group
 */

/** A number's digits in a field: all that a user would type, and none of a double's rounding. */
const DIGITS = 12;

/** @param {Json} option */
const withoutNulls = (option) => Object.fromEntries(Object.entries(option).filter(([, value]) => value !== null));

/** @type {Group} */
const FRAME = {
  read(field) {
    const kind = field("frame").value;
    if (!kind) return null;
    const number = (/** @type {string} */ name) => numberIn(field(name));
    const origin = numbersIn(field("origin"));
    if (origin && origin.length !== 3) throw new Error(`${labelOf(field("origin"))}: give three numbers.`);
    const lean =
      kind === "beam" ? { align: "beam" } : { azimuth_deg: number("azimuth"), elevation_deg: number("elevation") };
    return withoutNulls({ ...lean, roll_deg: number("roll"), origin_m: origin });
  },
  values: (frame) => ({
    frame: frame && (frame.align ?? "angles"),
    azimuth: frame?.azimuth_deg,
    elevation: frame?.elevation_deg,
    roll: frame?.roll_deg,
    origin: frame?.origin_m?.some(Boolean) ? frame.origin_m : null,
  }),
};

/**
 * One value, or a table with a row for each frequency.
 * @param {Field} field
 * @param {Field} frequencyField
 */
function tabulated(field, frequencyField) {
  const values = numbersIn(field);
  if (!values || values.length === 1) return values?.[0] ?? null;
  const frequencies = needed(numbersIn, frequencyField);
  if (frequencies.length !== values.length)
    throw new Error(`${labelOf(field)}: give one value, or one for each of the ${frequencies.length} frequencies.`);
  return frequencies.map((hertz, index) => [hertz, values[index]]);
}

/** @type {Group} */
const GAIN = {
  read(field) {
    if (!field("gain").value) return null;
    needed(numbersIn, field("probe-gain"));
    return withoutNulls({
      probe_gain_dbi: tabulated(field("probe-gain"), field("gain-frequencies")),
      uncertainty_db: tabulated(field("gain-uncertainty"), field("gain-frequencies")),
      input_power_w: numberIn(field("power")),
    });
  },
  values(gain) {
    if (!gain) return {};
    /** @type {(table: number | Pair[], column: number) => number[] | null} */
    const columnOf = (table, column) => (Array.isArray(table) ? table.map((row) => row[column]) : null);
    const frequencies = columnOf(gain.probe_gain_dbi, 0) ?? columnOf(gain.uncertainty_db, 0);
    const margins = columnOf(gain.uncertainty_db, 1) ?? [gain.uncertainty_db ?? 0];
    // The form has one list of frequencies. A table of uncertainties on another is held to its widest.
    const isOnThem = String(columnOf(gain.uncertainty_db, 0)) === String(frequencies);
    return {
      gain: "probe",
      "probe-gain": columnOf(gain.probe_gain_dbi, 1) ?? gain.probe_gain_dbi,
      "gain-frequencies": frequencies,
      "gain-uncertainty": isOnThem ? margins : Math.max(...margins),
      power: gain.input_power_w,
    };
  },
};

/** @type {Group} */
const GATE = {
  read(field) {
    if (field("gate").value !== "ends") return field("gate").value || null;
    const [start_s, stop_s] = ["start", "stop"].map((end) => needed(numberIn, field(end)));
    if (start_s >= 0) throw new Error(`${labelOf(field("start"))}: it must be negative, before the direct arrival.`);
    if (stop_s <= 0) throw new Error(`${labelOf(field("stop"))}: it must be positive, after the direct arrival.`);
    return { start_s, stop_s };
  },
  values: (gate) => (gate?.stop_s ? { gate: "ends", start: gate.start_s, stop: gate.stop_s } : { gate }),
};

/** @type {Record<string, Group>} */
const GROUPS = { frame: FRAME, gain: GAIN, gate: GATE };

/**
 * @param {Field} field
 * @param {string | number | number[] | null | undefined} value
 */
function write(field, value) {
  const scale = Number(field.dataset.scale ?? 1);
  const texts = [value ?? []].flat().map((each) => (typeof each === "string" ? each : rounded(each / scale, DIGITS)));
  field.value = field.dataset.filled = texts.join("; ");
}

/**
 * A rerun merges its changes into the earlier option, so what is no longer given must be named as null.
 * @param {any} option
 * @param {any} earlier
 */
function replacing(option, earlier) {
  if (option?.constructor !== Object || earlier?.constructor !== Object) return option;
  return { ...Object.fromEntries(Object.keys(earlier).map((key) => [key, null])), ...option };
}

/** @param {HTMLElement} place Gets a copy of the fields. */
export function setupFields(place) {
  place.append(/** @type {HTMLTemplateElement} */ (document.querySelector("#setup")).content.cloneNode(true));
  /** @type {Json} */
  let earlier = {};
  /** @type {Finder} */
  const field = (name) => fieldsIn(place, `[name=${name}]`)[0];
  /** @param {string} group */
  const fieldsOf = (group) => fieldsIn(place, `[data-setup=${group}] [name]`);

  function showChosen() {
    for (const group of Object.keys(GROUPS)) {
      for (const part of fieldsIn(place, `[data-setup=${group}] [data-when]`))
        part.hidden = !part.dataset.when?.split(" ").includes(field(group).value);
    }
  }

  /**
   * @param {Json} options As they were given to a job.
   * @param {Json} [shownAs] Stands in for any of them in the fields.
   */
  function fill(options, shownAs) {
    earlier = options;
    for (const [name, group] of Object.entries(GROUPS)) {
      const values = group.values(shownAs?.[name] ?? options[name]);
      for (const each of fieldsOf(name)) write(each, values[each.name]);
    }
    showChosen();
  }

  /** The options whose fields differ from what was filled in. */
  function changes() {
    const edited = Object.keys(GROUPS).filter((name) => fieldsOf(name).some((f) => f.value !== f.dataset.filled));
    const options = edited.map((name) => [name, replacing(GROUPS[name].read(field), earlier[name])]);
    return Object.fromEntries(options.filter(([name, option]) => option || earlier[name]));
  }

  place.addEventListener("input", showChosen);
  fill({});
  return { fill, changes };
}
