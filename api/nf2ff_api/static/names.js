// What a job, its patterns, its solver, its options and its downloads are called.

import { rounded } from "./dom.js";
import { shownJob } from "./state.js";

/** @type {Record<string, string>} */
export const SOLVERS = {
  pso: "Particle swarm",
  lsq: "Least squares",
  pws: "Classical FFT",
  vortex: "Vortex swarm",
  htga: "εHTGA",
};

/** In characters, of one option's value. A probe's pattern has thousands. */
const LONGEST_VALUE = 80;

/** @param {Job} job */
export const jobTitle = (job) => job.name || job.label;
/**
 * The title without a file's extension.
 * @param {Job} job
 */
export const jobStem = (job) => job.name || job.label.replace(/\.\w+$/, "");
/** @param {Job} job */
export const jobDate = (job) => new Date(job.created).toLocaleString([], { dateStyle: "short", timeStyle: "medium" });

/** @param {PatternName} found */
export const gigahertz = (found) => `${rounded(found.frequency_hz / 1e9, 9)} GHz`;
/** @param {PatternName} found */
export const entryName = (found) => (found.beam ? `${found.beam}, ${gigahertz(found)}` : gigahertz(found));

/**
 * For a file of the job that is shown. It is safe on any file system.
 * @param {(string | null | undefined)[]} parts What follows the job's name. The last has the extension.
 */
export function fileName(...parts) {
  const name = [jobStem(shownJob()), ...parts].filter(Boolean).join("-");
  return name.replace(/[^\p{L}\p{N}.+-]+/gu, "_");
}

/** @type {(found: PatternName, ending: string) => string} */
export const patternFileName = (found, ending) => fileName(found.beam, gigahertz(found).replace(" ", ""), ending);

/**
 * Each option as `-s` takes it on the command line.
 * @param {Json} options
 * @returns {string[]}
 */
export function assignments(options, prefix = "") {
  return Object.entries(options).flatMap(([name, value]) => {
    if (value && typeof value === "object" && !Array.isArray(value)) return assignments(value, `${prefix}${name}.`);
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `${prefix}${name}=${text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text}`;
  });
}
