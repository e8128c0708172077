// The experiments to start from: the tutorial's first, and the repository's examples.

import { BLANK, withRun } from "./experiment.js";
import { flagsIn, joined, split, wordsOf } from "./words.js";

/** @import {Experiment} from "./experiment.js" */
/** @typedef {{name: string, judge: string | null, simulate: string[], check: string[] | undefined}} Example */

/** @type {Experiment} */
export const FIRST = {
  ...BLANK,
  note: "Two agents must meet on a ring whose nodes all look alike. Run shows that this program can work. " +
    "Check finds a case in which it fails. Can you repair it?",
  agent: `// Both agents run this, whenever they
// must decide what to do next.
// Help lists what they know and can do.
fn step(view) {
    explore()
}
`,
  graph: "ring:6",
  agents: "1@0 2@3+9",
  rounds: "100",
  checkFlags: "--labels 4",
};

/** Ends a run that an edit has made endless. No example needs as many. */
const ROUNDS = "1000";

/** @returns {Promise<Example[]>} */
export async function listExamples() {
  const commands = (await fetchText("examples/commands.txt")).trim().split("\n").map(split);
  return commands.filter(([verb]) => verb === "simulate").map((simulate) => {
    const name = stemAfter("--algorithm", simulate) ?? "";
    const check = commands.find((it) => it[0] === "check" && stemAfter("--algorithm", it) === name);
    return { name, judge: stemAfter("--judge", simulate), simulate, check };
  });
}

/**
 * @param {Example} example
 * @returns {Promise<Experiment>}
 */
export async function loadExample({ name, judge, simulate, check }) {
  const run = withRun(BLANK, simulate);
  const shared = flagsIn(simulate).map(([flag]) => flag);
  const own = check && flagsIn(check.slice(2)).filter(([flag]) => !shared.includes(flag));
  return {
    ...run,
    agent: withoutCommands(await fetchText(`examples/${name}.rhai`)),
    judge: judge === null ? "" : withoutCommands(await fetchText(`examples/judges/${judge}.rhai`)),
    rounds: run.rounds || ROUNDS,
    checkGraph: !check || check[1] === run.graph ? "" : check[1],
    checkFlags: own ? joined(wordsOf(own)) : checkOfRunsLike(run),
  };
}

/**
 * For an example that names no check: it may count on how its agents start.
 * @param {Experiment} run
 */
function checkOfRunsLike({ agents, goal }) {
  if (goal === "") return "--labels 4";
  const starts = split(agents).map((agent) => agent.slice(agent.indexOf("@")));
  const together = starts.length > 1 && new Set(starts).size === 1;
  return `--agents ${starts.length} --simultaneous${together ? " --starts together" : ""}`;
}

/**
 * The fields show what the commands at a file's head say. Its comments become paragraphs, which the editor wraps.
 * @param {string} source
 */
function withoutCommands(source) {
  return source.replace(/^\/\/\n(\/\/ +rdv .*\n)+/m, "")
    .replace(/^\/\/ .*(\n\/\/ .*)+/gm, (lines) => lines.replaceAll("\n//", ""));
}

/**
 * @param {string} flag
 * @param {string[]} words
 */
function stemAfter(flag, words) {
  return words.includes(flag) ? words[words.indexOf(flag) + 1].replace(/^.*\/|\.rhai$/g, "") : null;
}

/** @param {string} path */
async function fetchText(path) {
  const response = await fetch(path).catch(() => null);
  if (!response?.ok) throw new Error(`The file ${path} could not be loaded. Check the connection, and try again.`);
  return response.text();
}
