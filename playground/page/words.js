// The words of a command line, as the page's fields hold them.

/** @typedef {[flag: string, ...values: string[]]} Flag */

/**
 * Splits as a shell does, but expands nothing. A quote that is still open ends with the text.
 * @param {string} text
 */
export function split(text) {
  const pieces = /'([^']*)'?|"([^"]*)"?|\\(.)/gs;
  const words = text.match(/(?:'[^']*'?|"[^"]*"?|\\.|[^\s'"])+/gs) ?? [];
  return words.map((word) => word.replace(pieces, (_, single, double, escaped) => single ?? double ?? escaped));
}

/**
 * The reverse of `split`.
 * @param {string[]} words
 */
export function joined(words) {
  return words.map((word) => /^[\w@:+=,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`).join(" ");
}

/**
 * Each flag with the words that follow it. Words before the first flag are one group too.
 * @param {string[]} words
 */
export function flagsIn(words) {
  /** @type {Flag[]} */
  const flags = [];
  for (const word of words) {
    const [, flag, value] = word.match(/^(--[\w-]+)=(.*)$/s) ?? [];
    if (flag) flags.push([flag, value]);
    else if (word.startsWith("--") || flags.length === 0) flags.push([word]);
    else flags[flags.length - 1].push(word);
  }
  return flags;
}

/**
 * The reverse of `flagsIn`. A value that looks like a flag, such as a node named -1, needs the form with `=`.
 * @param {Flag[]} flags
 */
export function wordsOf(flags) {
  return flags.flatMap((flag) => flag.length === 2 && flag[1].startsWith("-") ? flag.join("=") : flag);
}
