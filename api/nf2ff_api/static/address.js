// The address after its #: which job is open, and which of its patterns in which view.

import { query } from "./api.js";

export function readAddress() {
  const [, path, search] = location.hash.match(/^#?([^?]*)\??(.*)$/) ?? [];
  const jobId = path.match(/^\/jobs\/(\w+)$/)?.[1] ?? null;
  const section = jobId ? "job-view" : path === "/plan" ? "plan-view" : "new-view";
  return { section, jobId, parameters: new URLSearchParams(search) };
}

/**
 * @param {string} id
 * @param {Query} parameters
 */
export const jobAddress = (id, parameters = {}) => `#/jobs/${id}?${query(parameters)}`.replace(/\?$/, "");

/**
 * Records what is already shown, so it opens nothing and adds no step to the browser's history.
 * @param {string} address
 */
export const keepAddress = (address) => history.replaceState(null, "", address);
