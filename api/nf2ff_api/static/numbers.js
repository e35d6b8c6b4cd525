// Reading typed numbers. A comma may be a decimal mark, part a list or group thousands: each is tried, and where two
// of them give different numbers, the user is asked.

const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
/** Keeps a slip in a range's step from freezing the tab. */
const MOST_IN_RANGE = 100_000;

/**
 * Each rewrites a text under one meaning of the comma, so that a comma is left only before a space. Null rules it out.
 * @type {((text: string) => string | null)[]}
 */
const COMMA_MEANINGS = [
  (text) => text.replace(/(?<=\d),(?=\d)/g, "."),
  // Not where semicolons or tabs already part the numbers, nor before digits such as 05.
  (text) => (/[;\t]|,0\d/.test(text) ? null : text.replace(/,(?=\S)/g, ", ")),
  (text) => text.replace(/(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(?!,?\d)/g, (grouped) => grouped.replaceAll(",", "")),
];

export class Ambiguous extends Error {
  /**
   * @param {string} text
   * @param {string[]} spellings One for each meaning, and each with only that meaning.
   */
  constructor(text, spellings) {
    super(`“${abridged(text)}” could mean ${spellings.map((each) => `“${abridged(each)}”`).join(" or ")}. Which?`);
    this.spellings = spellings;
  }
}

/** @param {string} text */
export const abridged = (text) => (text.length > 40 ? `${text.slice(0, 40)}…` : text).replace(/\s+/g, " ");

/** @param {string} text */
function one(text) {
  const value = Number(text);
  if (!NUMBER.test(text.trim()) || !Number.isFinite(value)) throw new Error(`“${abridged(text)}” is not a number.`);
  return value;
}

/** @param {string} text */
const list = (text) =>
  text
    .split(/,?[\s;]+|,$/)
    .filter(Boolean)
    .map(one);

/**
 * A list, or first:step:last.
 * @param {string} text
 */
function range(text) {
  if (!text.includes(":")) return list(text);
  const [first, step, last, ...extra] = text.split(":").map(one);
  const steps = Math.round((last - first) / step);
  const reachesLast = Math.abs(first + steps * step - last) < 0.01 * Math.abs(step);
  if (extra.length || !reachesLast || steps < 0 || steps > MOST_IN_RANGE) {
    throw new Error(`“${text}” is not a range: write first:step:last, with whole steps from the first to the last.`);
  }
  return Array.from({ length: steps + 1 }, (_, index) => first + index * step);
}

/** @type {Record<string, (text: string) => number[]>} */
const SHAPES = { number: (text) => [one(text)], list, range };

/**
 * @param {string} typed
 * @param {string} shape "number", "list" or "range".
 * @throws {Ambiguous} If it can be read in several ways.
 */
export function readNumbers(typed, shape) {
  const text = typed.trim().replaceAll("−", "-");
  /** @type {Map<string, { spelling: string, values: number[] }>} */
  const readings = new Map();
  for (const rewrite of COMMA_MEANINGS) {
    const spelling = rewrite(text);
    try {
      if (spelling === null) continue;
      const values = SHAPES[shape](spelling);
      readings.set(values.join(), { spelling, values });
    } catch {
      // That is not what its commas mean.
    }
  }
  const [first, ...others] = readings.values();
  // With no reading at all, the text as it was typed gives the clearest error.
  if (!first) return SHAPES[shape](text);
  if (!others.length) return first.values;
  throw new Ambiguous(
    text,
    [first, ...others].map(({ spelling }) => spelling),
  );
}
