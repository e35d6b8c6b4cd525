// The options that a job was given.
import { getJson } from "./api.js";

const LONGEST = 80; // characters of one value; a probe's pattern has thousands

/** Each option as `-s` takes it on the command line. */
function assignments(options, prefix = "") {
  return Object.entries(options).flatMap(([name, value]) => {
    if (value && typeof value === "object" && !Array.isArray(value)) return assignments(value, `${prefix}${name}.`);
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `${prefix}${name}=${text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text}`;
  });
}

export async function optionsSentence(job) {
  const given = assignments(await getJson(`v1/jobs/${job.id}/options`));
  return `Options: ${given.join(", ") || "the defaults"}`;
}
