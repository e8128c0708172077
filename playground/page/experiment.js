// An experiment is all that the user has typed, as text. This turns it into commands of rdv, and back.

import { flagsIn, joined, split, wordsOf } from "./words.js";

/** @import {Flag} from "./words.js" */
/** @typedef {typeof BLANK} Experiment */
/** @typedef {keyof typeof FILES} FileKey */

export const FILES = { agent: "agent.rhai", judge: "judge.rhai", pasted: "graph.txt" };

/** Links hold these names, and links are cited: add fields, but never rename one or change its default. */
export const BLANK = {
  note: "",
  agent: "",
  judge: "",
  pasted: "",
  graph: "",
  agents: "",
  algorithm: FILES.agent,
  goal: "",
  powers: "",
  flags: "",
  rounds: "",
  schedule: "",
  checkGraph: "",
  checkFlags: "",
};

const SCHEDULE_FLAGS = ["--block", "--stall", "--hold", "--crash", "--black-hole", "--repeat"];
const TOPOLOGY_FLAGS = ["--format", "--ignore-ports", "--shuffle-ports", "--graph"];

/** @param {Experiment} experiment */
export function filesOf(experiment) {
  const keys = /** @type {FileKey[]} */ (Object.keys(FILES));
  return Object.fromEntries(keys.map((key) => [FILES[key], experiment[key]]));
}

/** @param {Experiment} experiment */
export function graphCommand({ graph, flags }) {
  return ["graph", graph.trim(), ...wordsOf(flagsIn(split(flags)).filter(([flag]) => TOPOLOGY_FLAGS.includes(flag)))];
}

/**
 * A schedule takes the place of one drawn within the adversary's powers.
 * @param {Experiment} experiment
 */
export function simulateCommand(experiment) {
  const { graph, agents, rounds, schedule, powers, flags } = experiment;
  const own = [
    ...modelFlags(experiment),
    ...flagIf("--max-rounds", rounds),
    ...flagIf("--adversary", schedule.trim() ? "" : powers),
  ];
  return ["simulate", graph.trim(), ...split(agents), ...wordsOf(overridden(own, flags)), ...split(schedule)];
}

/** @param {Experiment} experiment */
export function checkCommand(experiment) {
  const { graph, checkGraph, powers, flags, checkFlags } = experiment;
  const shared = overridden([...modelFlags(experiment), ...flagIf("--adversary", powers)], flags)
    .filter(([flag]) => flag !== "--graph" || !checkGraph.trim());
  return ["check", checkGraph.trim() || graph.trim(), ...wordsOf(overridden(shared, checkFlags))];
}

/**
 * The experiment whose Run is this command.
 * @param {Experiment} experiment Gives the files, and what only Check uses.
 * @param {string[]} command From the word `simulate` or `run` on.
 * @returns {Experiment}
 */
export function withRun(experiment, [_verb, graph, ...words]) {
  const [[, ...agents], ...flags] = flagsIn(["agents", ...words]);
  /** @param {string} name */
  const valueOf = (name) => flags.find(([flag]) => flag === name)?.[1] ?? "";
  const inFields = [...SCHEDULE_FLAGS, "--judge", "--goal", "--max-rounds", "--adversary"];
  // One that was typed as a flag may not be among the field's choices.
  const typed = flagsIn([...split(experiment.flags), ...split(experiment.checkFlags)]);
  if (!typed.some(([flag]) => flag === "--algorithm")) inFields.push("--algorithm");
  return {
    ...experiment,
    graph,
    agents: joined(agents),
    goal: valueOf("--goal"),
    rounds: valueOf("--max-rounds"),
    powers: valueOf("--adversary") || experiment.powers,
    schedule: joined(wordsOf(flags.filter(([flag]) => SCHEDULE_FLAGS.includes(flag)))),
    flags: joined(wordsOf(flags.filter(([flag]) => !inFields.includes(flag)))),
  };
}

/** @param {Experiment} experiment */
function modelFlags({ algorithm, goal, judge }) {
  return [
    ...flagIf("--algorithm", algorithm),
    ...flagIf("--goal", goal),
    ...flagIf("--judge", judge.trim() && FILES.judge),
  ];
}

/**
 * @param {string} flag
 * @param {string} value
 * @returns {Flag[]}
 */
function flagIf(flag, value) {
  return value.trim() ? [[flag, value.trim()]] : [];
}

/**
 * rdv refuses a flag that is given twice, so those that were typed take the place of the others.
 * @param {Flag[]} flags
 * @param {string} typed
 */
function overridden(flags, typed) {
  const winners = flagsIn(split(typed)), names = new Set(winners.map(([flag]) => flag));
  return [...flags.filter(([flag]) => !names.has(flag)), ...winners];
}
