// How near a run is to its goal in any round.

import { lastPassing } from "../numbers.js";

/** @import {Run} from "../types.js" */
/** @import {Story} from "./story.js" */

/** @type {Record<Run["goal"], string>} Demands, so that none reads as a report of what has happened. */
export const GOALS = {
  meet: "all agents must join in one party",
  halt: "all agents must stop for good",
  gather: "all agents must stop, on one node",
  disperse: "all agents must stop, no two on one node",
  explore: "every node must be visited",
};

export class Goal {
  /** @type {[node: number, round: bigint][]} First visits, by round. */
  #visits = [];
  #nodes = 0;

  /** @param {Pick<Story, "network" | "run" | "tracks" | "timeline" | "adversary">} story */
  constructor(story) {
    this.story = story;
    if (story.run.goal !== "explore") return;
    const { blackHoles } = story.adversary;
    /** @type {Map<number, bigint>} */
    const first = new Map();
    /** @param {number} node @param {bigint} round */
    const visit = (node, round) =>
      !blackHoles.has(node) && round < (first.get(node) ?? round + 1n) && first.set(node, round);
    for (const { walks, appears } of story.tracks.filter((track) => track.everAppears())) {
      for (const { start, node, exits } of walks) {
        visit(node, start > appears ? start : appears);
        exits.forEach(({ to }, step) => visit(to, start + BigInt(step + 1)));
      }
    }
    const component = new Set([story.tracks[0].walks[0].node]);
    for (const node of component) for (const { to } of story.network.nodes[node].exits) component.add(to);
    // Some may have been visited only in the moves that the page leaves out.
    if (story.run.outcome === "reached" && story.run.judge === null) {
      component.forEach((node) => visit(node, BigInt(story.run.round)));
    }
    this.#nodes = component.difference(blackHoles).size;
    this.#visits = [...first].sort(([, a], [, b]) => Number(a - b));
  }

  /**
   * The nodes that have had an agent on them, if the goal is to explore.
   * @param {bigint} round
   */
  visited(round) {
    return this.#visits.slice(0, lastPassing(this.#visits, ([, first]) => first <= round) + 1).map(([node]) => node);
  }

  /**
   * @param {bigint} round
   * @returns {{done: number, all: number, words: string} | null} `null` for the goal `meet`.
   */
  progress(round) {
    const { run, timeline } = this.story,
      tracks = this.story.tracks.filter((it) => !it.isLost(round)),
      all = tracks.length;
    const companies = () => {
      const present = tracks.map((track) => track.at(round)).filter((it) => it.present);
      return [...Map.groupBy(present, (it) => it.node).values()].map((company) => company.length);
    };
    switch (run.goal) {
      case "meet":
        return null;
      case "explore":
        return { done: this.visited(round).length, all: this.#nodes, words: "nodes visited" };
      case "gather":
        return { done: Math.max(0, ...companies()), all, words: "together" };
      case "disperse":
        return { done: companies().filter((size) => size === 1).length, all, words: "alone" };
      case "halt": {
        // That a listener is never woken is known only at the end. A judge may end a run in which agents go on.
        const over = run.outcome === "reached" && run.judge === null && round === timeline.last;
        return { done: over ? all : tracks.filter((it) => it.hasHalted(round)).length, all, words: "stopped" };
      }
    }
  }
}
