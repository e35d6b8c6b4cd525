// All that the page remembers, and the one way in which a slow answer learns that it is no longer wanted.

/** @type {State} */
export const state = {
  tasks: new Map(),
  keyAnswer: null,
  list: { pages: 1, drawn: "" },
  files: [],
  understoodInput: null,
  job: null,
  shown: null,
};

/**
 * Stops a task, and those whose names go on from its name: "job" also stops "job/maps".
 * @param {string} task
 */
export function abandon(task) {
  for (const [name, controller] of state.tasks) {
    if (name === task || name.startsWith(`${task}/`)) controller.abort();
  }
}

/**
 * Starts a task afresh. A request that is given the signal throws an AbortError once a later start has replaced it.
 * @param {string} task
 */
export function begin(task) {
  abandon(task);
  const controller = new AbortController();
  state.tasks.set(task, controller);
  return controller.signal;
}

/** @param {unknown} error */
export const isAbandoned = (error) => error instanceof DOMException && error.name === "AbortError";

/**
 * @template T
 * @param {T | null} value
 */
function present(value) {
  if (value === null) throw new DOMException("The job has been left.", "AbortError");
  return value;
}

export const shownJob = () => present(state.job);
export const shown = () => present(state.shown);
