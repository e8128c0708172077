// Inside the selected agent: its script with the line of its decision, its memory, and the boards by it.

import { fill, html, scrollWithin } from "../dom.js";
import { chip } from "../map/actors.js";
import { fileName, grouped } from "../numbers.js";

/** @import {State} from "../types.js" */
/** @import {Player} from "./player.js" */
/** @import {Story} from "./story.js" */
/** @import {Track} from "./track.js" */

export class Inspector {
  #heading = html("h2");
  #decision = html("p", { id: "decision" });
  #source = html("ol", { class: "source", tabindex: 0, "aria-label": "The script" });
  #memory = html("div", { id: "memory", class: "state" });
  #boards = html("div", { id: "boards", class: "state" });
  /** @type {string | null} */
  #script = null;
  #shown = "";

  /**
   * @param {Story} story
   * @param {Player} player
   */
  constructor(story, player) {
    this.story = story;
    this.player = player;
    this.#boards.hidden = !story.run.boards;
    this.element = html(
      "aside",
      { class: "inspector card", hidden: story.data.scripts === null },
      html("div", {}, this.#heading, this.#decision),
      this.#source,
      this.#memory,
      this.#boards,
    );
    new ResizeObserver(() => this.#revealLine()).observe(this.#source);
  }

  update() {
    const { round, selected, pinned } = this.player, { scripts, run, tracks } = this.story;
    if (this.element.hidden || this.#shown === `${round} ${selected} ${pinned}`) return;
    this.#shown = `${round} ${selected} ${pinned}`;
    const track = tracks[selected], script = scripts.sources[selected];
    fill(this.#heading, [
      chip(track.label, selected),
      ` runs ${fileName(run.agents[selected].program ?? run.algorithm)}`,
    ]);
    this.#decision.textContent = script ? this.#tell(track, round) : "A built-in algorithm has no lines or memory.";
    const text = script?.[1];
    this.#source.hidden = !text;
    this.#memory.hidden = !script;
    if (text) this.#showSource(text, scripts.decision(selected, round)?.line ?? null);
    if (script) {
      const [now, before] = [round, round - 1n].map((it) => scripts.memory(selected, it));
      fill(this.#memory, [html("h2", {}, "Memory"), stateTable(now, before)]);
    }
    fill(this.#boards, this.#nodesInView(track, round).flatMap((node) => this.#board(node, round)));
  }

  /**
   * @param {Track} track
   * @param {bigint} round
   */
  #tell(track, round) {
    const { scripts } = this.story, decision = scripts.decision(track.index, round);
    if (track.loss && track.isLost(round)) {
      const last = decision?.line ? ` Its last step was at line ${decision.line}.` : "";
      return `It has been lost since round ${grouped(track.loss.round)}.${last}`;
    }
    if (track.isHeld(round)) return `Round ${grouped(round)}: it is held, and takes no step.`;
    if (!decision) return round > scripts.known ? "This page does not have the step." : "It has not taken a step yet.";
    const leader = track.spanIn(round)?.leader, bounce = track.bounceIn(round), exit = track.exitIn(round) ?? bounce;
    const line = decision.line === null ? "" : `, line ${decision.line}`;
    const last = decision.line === null ? "" : ` Its last was at line ${decision.line}.`;
    if (leader) return `It goes with ${leader}, and takes no more steps.${last}`;
    const port = exit && (exit.forwards ? exit.link.aPort : exit.link.bPort);
    const words = {
      move: port === null ? "leave" : `leave by port ${port}`,
      explore: "explore",
      wait: "wait",
      listen: "listen",
      halted: "halt",
      failed: "the step fails",
    };
    return `Round ${grouped(decision.doing === "move" ? round : decision.round)}${line}: ${words[decision.doing]}.${
      bounce ? " The move fails." : ""
    }`;
  }

  /**
   * @param {string} script
   * @param {number | null} line
   */
  #showSource(script, line) {
    const source = this.#source;
    if (script !== this.#script) {
      fill(source, script.trimEnd().split(/\r?\n/).map((text) => html("li", {}, html("code", {}, text))));
    }
    this.#script = script;
    const before = source.querySelector("[aria-current]"), current = source.children.item((line ?? 0) - 1);
    if (current === before) return;
    before?.removeAttribute("aria-current");
    current?.setAttribute("aria-current", "step");
    this.#revealLine();
  }

  #revealLine() {
    scrollWithin(this.#source, this.#source.querySelector("[aria-current]"));
  }

  /**
   * The node that the user clicked; or else the agent's, after the one on which it has just written.
   * @param {Track} track
   * @param {bigint} round
   */
  #nodesInView(track, round) {
    if (this.player.pinned !== null) return [this.player.pinned];
    const { node } = track.at(round), left = round > 0n ? track.at(round - 1n).node : node;
    return left !== node && this.story.scripts.wasWritten(left, round) ? [left, node] : [node];
  }

  /**
   * @param {number} node
   * @param {bigint} round
   */
  #board(node, round) {
    const { scripts, network } = this.story;
    const before = scripts.board(node, round > 0n ? round - 1n : round);
    return [html("h2", {}, `Board of ${network.describe(node)}`), stateTable(scripts.board(node, round), before)];
  }
}

/**
 * Keys and values, with a mark on those that this round changed.
 * @param {State | null} state
 * @param {State | null} before
 */
function stateTable(state, before) {
  if (!state?.length) return html("p", { class: "muted" }, state ? "empty" : "not on this page");
  const earlier = new Map(before ?? state);
  const rows = state.flatMap(([key, value]) => [
    html("dt", {}, key),
    html("dd", { class: earlier.get(key) === value ? null : "changed" }, value),
  ]);
  return fill(html("dl"), rows);
}
