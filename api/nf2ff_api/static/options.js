// Options in words.

/** In characters, of one value. A probe's pattern has thousands. */
const LONGEST = 80;

/**
 * Each option as `-s` takes it on the command line.
 * @param {Json} options
 * @returns {string[]}
 */
export function assignments(options, prefix = "") {
  return Object.entries(options).flatMap(([name, value]) => {
    if (value && typeof value === "object" && !Array.isArray(value)) return assignments(value, `${prefix}${name}.`);
    const text = typeof value === "string" ? value : JSON.stringify(value);
    return `${prefix}${name}=${text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text}`;
  });
}
