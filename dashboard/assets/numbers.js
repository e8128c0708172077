// Arithmetic and wording that JavaScript lacks.

/**
 * @template {number | bigint} N
 * @param {N} value
 * @param {N} low
 * @param {N} high
 */
export function clamp(value, low, high) {
  return value < low ? low : value > high ? high : value;
}

/**
 * The last item that passes a test which only a first part of the items passes, or -1.
 * @template Item
 * @param {Item[]} items
 * @param {(item: Item) => boolean} passes
 */
export function lastPassing(items, passes) {
  let low = 0, high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (passes(items[middle])) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/**
 * The least of 1, 2, 5, 10, 20 and so on that is at least `least`.
 * @param {number} least
 */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

const GROUPED = new Intl.NumberFormat("en");

/** @param {string | number | bigint} value */
export function grouped(value) {
  return GROUPED.format(BigInt(value));
}

/**
 * @param {string | number | bigint} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${grouped(count)} ${noun}${BigInt(count) === 1n ? "" : "s"}`;
}

/**
 * @param {string} text
 * @param {number} most
 */
export function shortened(text, most) {
  // A letter is two code units at most.
  const letters = [...text.slice(0, 2 * most + 1)];
  return letters.length <= most ? text : letters.slice(0, most - 1).join("") + "…";
}

/**
 * Large labels tend to differ at their ends.
 * @param {string} label
 */
export function shortLabel(label) {
  return label.length <= 7 ? label : `${label.slice(0, 2)}…${label.slice(-4)}`;
}

/**
 * A memory or a board on one line.
 * @param {import("./types.js").State} state
 */
export function stateLine(state) {
  return state.map(([key, value]) => `${key}: ${value}`).join(", ");
}

/**
 * An algorithm's name, or a script's without its folders.
 * @param {string} program
 */
export function fileName(program) {
  return program.slice(program.lastIndexOf("/") + 1);
}

const LIST = new Intl.ListFormat("en-GB");

/** @param {string[]} items */
export function listed(items) {
  const shown = items.length > 6 ? [...items.slice(0, 5), `${items.length - 5} more`] : items;
  return LIST.format(shown);
}
