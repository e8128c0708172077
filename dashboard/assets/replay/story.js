// A whole run, and the sentences that tell it.

import { clamp, counted, fileName, grouped, listed } from "../numbers.js";
import { Adversary } from "./adversary.js";
import { Goal, GOALS } from "./goal.js";
import { NEVER, Scripts } from "./scripts.js";
import { Timeline } from "./timeline.js";
import { Track } from "./track.js";

/** @import {ReplayData, Run} from "../types.js" */
/** @import {Range} from "./rounds.js" */
/** @import {Link, Network} from "../map/network.js" */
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
  lost: "lost",
};

/** @type {Record<Run["outcome"], string>} */
const VERDICTS = {
  met: "is reached",
  reached: "is reached",
  "not-met": "is not reached",
  "not-reached": "is not reached",
  failed: "is not reached, because the run failed",
  cancelled: "is not reached, because the run was cancelled",
  running: "is not reached yet",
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
    this.adversary = new Adversary(network, data);
    this.tracks = data.tracks.map((_, index) => new Track(network, data, this.scripts, this.adversary, index));
    this.timeline = new Timeline(data, this.tracks, this.scripts, this.adversary);
    this.goal = new Goal(this);
    /** @type {Meeting[]} */
    this.meetings = data.meetings.map((it) => ({
      round: BigInt(it.round),
      node: network.find(it.node),
      labels: it.labels,
    }));
    this.isReached = data.run.outcome === "met" || data.run.outcome === "reached";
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
    if (track.loss && track.isLost(round)) {
      return `lost: ${track.loss.crashed ? "crash" : "black hole"}, round ${grouped(track.loss.round)}`;
    }
    if (track.isHeld(round)) return "held";
    if (track.bounceIn(round)) return ["move fails", this.causeOfBounce(track, round)].filter(Boolean).join(": ");
    if (span.leader) return `goes with ${span.leader}`;
    if (round === track.delay) return this.run.parachute ? "appears" : "wakes up";
    if (round < track.delay) return `${DOING[span.doing]} until ${grouped(track.delay)}`;
    const due = span.due ?? span.end, scheduled = (span.doing === "explore" || span.doing === "wait") && due !== NEVER;
    const [done, all] = [round, due].map((end) => scheduled ? this.ownRounds(track, { ...span, end }) : null);
    return DOING[span.doing] + (done !== null && all !== null ? `, ${grouped(done)} of ${grouped(all)}` : "");
  }

  /**
   * How many of some rounds count for a wait or an exploration: those with no hold and no failed move.
   * `null` if the page does not know.
   * @param {Track} track
   * @param {Range} range
   */
  ownRounds(track, range) {
    const { adversary, data: { gap } } = this, { start, end } = range;
    const inGap = gap && this.run.scheduled && start < BigInt(gap.until) && end > BigInt(gap.after);
    if (inGap || end > adversary.known) return null;
    return end - start - adversary.holds[track.index].countIn(range) - track.bounces.countIn(range);
  }

  /**
   * Why a move failed, if the page knows.
   * @param {Track} track
   * @param {bigint} round
   */
  causeOfBounce(track, round) {
    return this.causeOfBounces(track, { start: round - 1n, end: round });
  }

  /**
   * The same for a row of failed moves by one port, if they have one cause.
   * @param {Track} track
   * @param {Range} range
   */
  causeOfBounces(track, range) {
    const exit = track.bounceIn(range.end), { links, known } = this.adversary;
    if (!exit || range.end > known) return null;
    const missing = links.get(exit.link)?.countIn(range) ?? 0n;
    return missing === 0n ? "stalled" : missing === range.end - range.start ? "link missing" : null;
  }

  /**
   * What the adversary and the judge do in a round; empty if nothing.
   * @param {bigint} round
   */
  explainEvents(round) {
    const { network, tracks, run } = this;
    /** @param {Link} link */
    const ends = ({ a, b }) => [a, b].map((node) => network.nodes[node].label ?? network.nodes[node].name).join("–");
    /** @param {string[]} names @param {string} state */
    const are = (names, state) =>
      names.length > 0 ? [`${listed(names)} ${names.length > 1 ? "are" : "is"} ${state}`] : [];
    /** @param {(track: Track) => unknown} test */
    const those = (test) => tracks.filter(test).map((track) => track.label);
    const links = this.adversary.missingLinks(round).map(ends), bounced = those((it) => it.bounceIn(round));
    const parts = [
      ...are(those(({ loss }) => loss?.round === round && loss.crashed), "lost in a crash"),
      ...are(links, "missing").map((words) => `the link${links.length > 1 ? "s" : ""} ${words}`),
      ...are(those((it) => it.isHeld(round)), "held"),
      ...are(those((it) => this.causeOfBounce(it, round) === "stalled"), "stalled"),
      bounced.length > 0 &&
      (bounced.length > 1 ? `the moves of ${listed(bounced)} fail` : `the move of ${bounced[0]} fails`),
      ...are(those(({ loss }) => loss?.round === round && !loss.crashed), "lost in a black hole"),
      round === this.timeline.last && run.refusedBy !== null && `the judge's ${run.refusedBy}(world) is false`,
    ].filter(Boolean);
    return parts.length > 0 ? `Round ${grouped(round)}: ${parts.join("; ")}.` : "";
  }

  /** Whether the goal is reached, what it asks, and why the replay may go on after the run's last round. */
  explainGoal() {
    const { run, timeline: { last } } = this;
    const verdict = VERDICTS[run.outcome] + (this.isReached ? ` in round ${grouped(run.round)}` : "");
    const later = last > BigInt(run.round)
      ? ` Nobody moves after round ${grouped(run.round)}; the last ${run.scheduled ? "event" : "step"} is in round ${
        grouped(last)
      }.`
      : "";
    // A judge may end a run before the goal's own demand is met, or refuse one in which it is.
    if (run.judge !== null) return `The goal ${verdict}. The judge ${fileName(run.judge)} has the last word.${later}`;
    const survivors = run.agents.some((it) => it.lost !== null) && run.goal !== "explore"
      ? " Lost agents do not count."
      : "";
    const holes = run.goal === "explore" && this.adversary.blackHoles.size > 0 ? " Black holes do not count." : "";
    return `The goal ${run.goal} (${GOALS[run.goal]}) ${verdict}.${survivors}${holes}${later}`;
  }

  /**
   * Why they met there: what each party was doing in that round.
   * @param {Meeting} meeting
   */
  explain({ round, node, labels }) {
    const place = this.network.describe(node);
    if (round === 0n) return `${listed(labels)} start together at ${place}.`;
    const members = new Set(labels), followed = new Set(this.tracks.map((track) => track.spanIn(round)?.leader));
    const leaders = this.tracks.filter((track) => members.has(track.label) && !track.spanIn(round)?.leader);
    const parts = leaders.map((track) => {
      const exit = track.exitIn(round), doing = track.spanIn(round)?.doing ?? "still";
      const who = followed.has(track.label) ? `the party of ${track.label}` : track.label;
      if (exit) {
        return {
          moved: 1,
          words: `${who} ${doing === "explore" ? "was exploring and " : ""}came in by port ${exit.entry}`,
        };
      }
      if (doing === "absent") return { moved: 1, words: `${who} appeared` };
      if (track.isHeld(round)) return { moved: 0, words: `${who} was held there` };
      if (track.bounceIn(round)) return { moved: 0, words: `${who} had failed to leave` };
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
  const survivors = run.agents.filter((agent) => agent.lost === null);
  const labels = survivors.map((agent) => agent.label), round = `round ${grouped(run.round)}`;
  const who = labels.length > 3
    ? counted(labels.length, "agent")
    : `Agent${labels.length > 1 ? "s" : ""} ${listed(labels)}`;
  const place = () => network.describe(network.find(run.node ?? "")), s = labels.length > 1 ? "" : "s";
  if (run.refusedBy === "always") return `The judge says no: always(world) is false after ${round}`;
  if (run.refusedBy !== null) {
    return `The judge says no: nobody moves after ${round}, and ${run.refusedBy}(world) is false`;
  }
  if (run.judgeFailed) return `The judge failed after ${round}`;
  switch (run.outcome) {
    case "met":
      return `${who} ${labels.length > 2 ? "gather" : "meet"}${s} at ${place()} in ${round}`;
    case "reached":
      if (run.judge !== null) return `The goal is reached in ${round}, and the judge agrees`;
      if (run.goal === "explore" && run.scheduled) return `The network is explored by ${round}`;
      if (run.goal === "gather") return `${who} gather${s} at ${place()} in ${round}`;
      if (run.goal === "disperse") return `${who} disperse${s} in ${round}`;
      if (run.goal === "explore") return `${who} visit${s} every node by ${round}`;
      return `${who} stop${s}; ${run.round === "0" ? "nobody has moved" : `the last move is in ${round}`}`;
    case "not-reached":
      if (survivors.length === 0) return `The goal ${run.goal} is not reached: every agent is lost`;
      return `The goal ${run.goal} is not reached${
        run.maxRounds === run.round ? ` by ${round}` : `: nobody moves after ${round}`
      }`;
    case "not-met":
      if (survivors.length === 0) return `Every agent is lost; the run ends with ${round}`;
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
    ...run.switches,
    run.judge !== null && `judge ${fileName(run.judge)}`,
    run.scheduled && (run.powers === null ? "a schedule" : `adversary ${run.powers}`),
    run.seed !== "0" && `seed ${run.seed}`,
  ].filter(Boolean).join("  ·  ");
}
