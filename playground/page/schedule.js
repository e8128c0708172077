// A schedule as flags, such as `--block 1:0@2-4 --crash 5@7`, and how a click changes it.

import { NEVER } from "../../dashboard/assets/replay/scripts.js";
import { flagsIn, joined, split, wordsOf } from "./words.js";

/** @import {Range} from "../../dashboard/assets/replay/rounds.js" */
/** @import {Flag} from "./words.js" */

/**
 * What the adversary can do to a link, an agent or a node.
 * @typedef {object} Act
 * @property {"--block" | "--hold" | "--stall" | "--crash" | "--black-hole"} flag
 * @property {string[]} names All that the flag may call it: a link has two ends. New flags take the first.
 */

export class Schedule {
  /** @param {string} text */
  constructor(text) {
    this.flags = flagsIn(split(text));
  }

  /**
   * @param {Act} act
   * @param {bigint} round
   */
  has(act, round) {
    return this.#ranges(act).some(({ start, end }) => start < round && round <= end);
  }

  /**
   * The flags with the act added in a round, or taken out if it is there.
   * @param {Act} act
   * @param {bigint} round
   * @param {bigint} last The round up to which the change lasts; it may be `NEVER`.
   */
  toggled(act, round, last) {
    const { flag, names: [name] } = act, adding = !this.has(act, round);
    const others = this.flags.filter((it) => roundsOf(it, act) === null);
    if (flag === "--crash" || flag === "--black-hole") {
      if (adding) others.push([flag, flag === "--crash" ? `${name}@${round}` : name]);
      return joined(wordsOf(others));
    }
    const changed = { start: round - 1n, end: last };
    const ranges = this.#ranges(act).flatMap((range) => outside(range, changed));
    const rounds = merged(adding ? [...ranges, changed] : ranges).map(spelt).join(",");
    return joined(wordsOf(rounds ? [...others, [flag, `${name}@${rounds}`]] : others));
  }

  /**
   * @param {Act} act
   * @returns {Range[]}
   */
  #ranges(act) {
    return this.flags.flatMap((flag) => roundsOf(flag, act)?.split(",") ?? []).map((range) => {
      const [first, last = act.flag === "--crash" ? "" : first] = range.split("-");
      return { start: BigInt(first) - 1n, end: last ? BigInt(last) : NEVER };
    });
  }
}

/**
 * The rounds of a flag, if it is about that act. One that is mistyped is about none, and is left for rdv to refuse.
 * @param {Flag} flag
 * @param {Act} act
 */
function roundsOf([flag, value = "", ...more], { flag: wanted, names }) {
  if (flag !== wanted || more.length > 0) return null;
  if (flag === "--black-hole") return names.includes(value) ? "1-" : null;
  const at = value.lastIndexOf("@"), rounds = value.slice(at + 1);
  const isList = rounds.split(",").every((range) => /^\d+(-\d*)?$/.test(range));
  return isList && names.includes(value.slice(0, at)) ? rounds : null;
}

/**
 * @param {Range} range
 * @param {Range} cut
 */
function outside({ start, end }, cut) {
  const before = { start, end: end < cut.start ? end : cut.start };
  const after = { start: start > cut.end ? start : cut.end, end };
  return [before, after].filter((it) => it.start < it.end);
}

/** @param {Range[]} ranges */
function merged(ranges) {
  /** @type {Range[]} */
  const apart = [];
  for (const { start, end } of ranges.toSorted((a, b) => Number(a.start - b.start))) {
    const last = apart.at(-1);
    if (!last || start > last.end) apart.push({ start, end });
    else if (end > last.end) last.end = end;
  }
  return apart;
}

/** @param {Range} range */
function spelt({ start, end }) {
  return end === start + 1n ? `${end}` : `${start + 1n}-${end === NEVER ? "" : end}`;
}
