// What a job, its patterns, its solver and its downloads are called.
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
