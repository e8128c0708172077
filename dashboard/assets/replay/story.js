// A whole run, and the sentences that tell it.

import { clamp, counted, fileName, grouped, listed } from "../numbers.js";
import { Goal, GOALS } from "./goal.js";
import { NEVER, Scripts } from "./scripts.js";
import { Timeline } from "./timeline.js";
import { Track } from "./track.js";

/** @import {ReplayData, Run} from "../types.js" */
/** @import {Network} from "../map/network.js" */
/** @import {Doing} from "./track.js" */
/** @typedef {{round: bigint, node: number, labels: string[]}} Meeting */

/** @type {Record<Doing, string>} */
const DOING = {
  absent: "not here yet",
  dormant: "asleep",
  explore: "exploring",
  wait: "waiting",
  listen: "listening",
  failed: "failed",
  move: "moving",
  still: "standing still",
  halted: "halted",
  carried: "going along",
};

export class Story {
  /**
   * @param {Network} network
   * @param {ReplayData} data
   */
  constructor(network, data) {
    this.network = network;
    this.data = data;
    this.run = data.run;
    this.scripts = new Scripts(network, data);
    this.tracks = data.tracks.map((_, index) => new Track(network, data, this.scripts, index));
    this.timeline = new Timeline(data, this.tracks, this.scripts);
    this.goal = new Goal(this);
    /** @type {Meeting[]} */
    this.meetings = data.meetings.map((it) => ({
      round: BigInt(it.round),
      node: network.find(it.node),
      labels: it.labels,
    }));
    this.origin = BigInt(data.run.origin);
    // The origin may be among the rounds left out, and then only the result tells what came before.
    this.uncounted = this.timeline.shown(this.origin) > this.origin
      ? this.#moves(this.timeline.last) - Number(data.run.cost)
      : this.#moves(this.origin);
  }

  /** @param {bigint} round */
  #moves(round) {
    return this.tracks.reduce((sum, track) => sum + track.at(round).moves, 0);
  }

  /** @param {bigint} round */
  spent(round) {
    if (round <= this.origin) return { time: 0n, cost: 0n };
    return {
      time: clamp(round - this.origin, 0n, BigInt(this.run.time)),
      cost: BigInt(this.#moves(round) - this.uncounted),
    };
  }

  /**
   * What an agent does in a round, in a few words.
   * @param {Track} track
   * @param {bigint} round
   */
  activity(track, round) {
    const span = track.spanIn(round);
    if (!span) return "";
    if (span.leader) return `goes with ${span.leader}`;
    if (round === track.delay) return this.run.parachute ? "appears" : "wakes up";
    if (round < track.delay) return `${DOING[span.doing]} until ${grouped(track.delay)}`;
    const scheduled = (span.doing === "explore" || span.doing === "wait") && span.end !== NEVER;
    return DOING[span.doing] +
      (scheduled ? `, ${grouped(round - span.start)} of ${grouped(span.end - span.start)}` : "");
  }

  /** What the goal asks, and why the replay may go on after the run's last round. */
  explainGoal() {
    const { run, timeline: { last } } = this;
    const later = last > BigInt(run.round)
      ? ` Nobody moves after round ${grouped(run.round)}; the last step is in round ${grouped(last)}.`
      : "";
    return `The goal is ${run.goal}: ${GOALS[run.goal]}.${later}`;
  }

  /**
   * Why they met there: what each party was doing in that round.
   * @param {Meeting} meeting
   */
  explain({ round, node, labels }) {
    const place = this.network.describe(node);
    if (round === 0n) return `${listed(labels)} start together at ${place}.`;
    const leaders = this.tracks.filter((track) => labels.includes(track.label) && !track.spanIn(round)?.leader);
    const parts = leaders.map((track) => {
      const exit = track.exitIn(round), doing = track.spanIn(round)?.doing ?? "still";
      const party = this.tracks.some((other) => other.spanIn(round)?.leader === track.label);
      const who = party ? `the party of ${track.label}` : track.label;
      if (exit) {
        return {
          moved: 1,
          words: `${who} ${doing === "explore" ? "was exploring and " : ""}came in by port ${exit.entry}`,
        };
      }
      if (doing === "absent") return { moved: 1, words: `${who} appeared` };
      const state = doing === "explore" ? "waiting out its exploration" : DOING[doing];
      return { moved: 0, words: doing === "halted" ? `${who} had halted there` : `${who} was ${state} there` };
    });
    const words = parts.sort((a, b) => b.moved - a.moved).map((part) => part.words);
    return `Round ${grouped(round)}, ${place}: ${
      words.length > 4 ? [...words.slice(0, 3), "and more"].join("; ") : words.join("; ")
    }.`;
  }
}

/**
 * A run's result as a heading.
 * @param {Network} network
 * @param {Run} run
 */
export function headline(network, run) {
  const labels = run.agents.map((agent) => agent.label), round = `round ${grouped(run.round)}`;
  const who = labels.length > 3
    ? counted(labels.length, "agent")
    : `Agent${labels.length > 1 ? "s" : ""} ${listed(labels)}`;
  const place = () => network.describe(network.find(run.node ?? "")), s = labels.length > 1 ? "" : "s";
  switch (run.outcome) {
    case "met":
      return `${who} ${labels.length > 2 ? "gather" : "meet"} at ${place()} in ${round}`;
    case "reached":
      if (run.goal === "gather") return `${who} gather${s} at ${place()} in ${round}`;
      if (run.goal === "disperse") return `${who} disperse${s} in ${round}`;
      if (run.goal === "explore") return `${who} visit${s} every node by ${round}`;
      return `${who} stop${s}; ${run.round === "0" ? "nobody has moved" : `the last move is in ${round}`}`;
    case "not-reached":
      return `The goal ${run.goal} is not reached${
        run.maxRounds === run.round ? ` by ${round}` : `: nobody moves after ${round}`
      }`;
    case "not-met":
      return `${who} did not meet; the run ends with ${round}`;
    case "failed":
      return `The run failed in ${round}`;
    case "cancelled":
      return `The run was cancelled after ${round}`;
    case "running":
      return `${who}, still running: up to ${round}`;
  }
}

/** @param {Run} run */
export function settingsLine(run) {
  const length = run.explorationRounds === null ? "" : `, E = ${grouped(run.explorationRounds)}`;
  const own = run.agents.flatMap(({ program, label }) => program === null ? [] : `${fileName(program)} for ${label}`);
  return [
    `goal ${run.goal}`,
    own.length < run.agents.length && `algorithm ${fileName(run.algorithm)}`,
    own.length > 0 && listed(own),
    `L = ${grouped(run.labels)}`,
    `exploration ${run.exploration}${length}`,
    run.parachute && "parachute",
    run.boards && "boards",
    run.seed !== "0" && `seed ${run.seed}`,
  ].filter(Boolean).join("  ·  ");
}
