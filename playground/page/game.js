// Playing the adversary. A click changes the round that the replay shows, and the run is played again.

import { button, fill, html, setText } from "../../dashboard/assets/dom.js";
import { chip } from "../../dashboard/assets/map/actors.js";
import { grouped } from "../../dashboard/assets/numbers.js";
import { NEVER } from "../../dashboard/assets/replay/scripts.js";
import { Schedule } from "./schedule.js";

/** @import {Link, Place} from "../../dashboard/assets/map/network.js" */
/** @import {Replay} from "../../dashboard/assets/replay/replay.js" */
/** @import {Act} from "./schedule.js" */

/** The others can be clicked on the map. */
const MOST_LINK_BUTTONS = 12;

export class Game {
  #round = html("b", { class: "round" });
  #acts = html("div", { class: "acts", role: "group", "aria-label": "What the adversary does" });
  #lasting = html("input", { type: "checkbox" });
  #flags = html("code", { id: "schedule" });
  #back = button("Back", "Go back one round", () => this.#step(-1n));
  #next = button("Next round", "Play the next round", () => this.#step(1n));
  /** @type {Replay | null} */
  #replay = null;
  #shown = "";

  /**
   * @param {() => string} schedule The flags as they are now, which the user may also type.
   * @param {(schedule: string) => void} changed
   */
  constructor(schedule, changed) {
    this.schedule = schedule;
    this.changed = changed;
    this.#next.className = "primary";
    this.element = html(
      "section",
      { class: "game card", "aria-label": "The adversary" },
      html(
        "div",
        { class: "strip" },
        this.#round,
        this.#back,
        this.#next,
        html("span", { class: "muted" }, "Click a link to block it, or an agent to hold it."),
        html("label", {}, this.#lasting, " from this round on"),
      ),
      this.#acts,
      html("p", { class: "flags" }, this.#flags, button("Clear", "Empty the schedule", () => changed(""))),
    );
  }

  /** @param {Replay} replay */
  show(replay) {
    if (replay !== this.#replay) this.#listenToFlags(replay);
    this.#replay = replay;
    this.#shown = "";
    setText(this.#flags, this.schedule() || "The schedule is empty.");
    this.update();
  }

  update() {
    if (!this.#replay) return;
    const { player, story } = this.#replay, round = this.#playedRound(this.#replay);
    if (this.#shown === `${player.round} ${round} ${player.selected}`) return;
    this.#shown = `${player.round} ${round} ${player.selected}`;
    setText(this.#round, `Round ${grouped(round)}`);
    // Unlike `disabled`, this leaves the focus on the button.
    this.#back.ariaDisabled = String(player.round <= 1n);
    this.#next.ariaDisabled = String(player.round >= story.timeline.last);

    const track = story.tracks[player.selected], { nodes } = story.network, names = [track.label];
    const from = nodes[track.at(round - 1n).node], to = nodes[track.at(round).node];
    const links = [...new Set(from.exits.slice(0, MOST_LINK_BUTTONS).map((exit) => exit.link))];
    /** @type {[words: string, act: Act][]} */
    const acts = [["Hold", { flag: "--hold", names }], ["Stall", { flag: "--stall", names }]];
    // The goal meet has no rule for lost agents.
    if (story.run.goal !== "meet") {
      acts.push(["Crash", { flag: "--crash", names }]);
      acts.push([`Black hole at ${to.label ?? to.name}`, { flag: "--black-hole", names: namesOf(to) }]);
    }
    for (const link of links) {
      const ends = [nodes[link.a], nodes[link.b]].map((node) => node.label ?? node.name);
      acts.push([`Block ${ends.join("–")}`, blocking(link, nodes)]);
    }
    const schedule = new Schedule(this.schedule()), scheduled = story.adversary.lap(round)?.like ?? round;
    const other = button(chip(track.label, track.index), `Agent ${track.label}; choose the next agent`, () => {
      player.select((player.selected + 1) % story.tracks.length);
    });
    other.prepend("Agent\u00a0");
    other.append("\u00a0▸");
    const toggles = acts.map(([words, act]) => {
      const toggle = button(words, `${act.flag} ${act.names[0]}`, () => this.#toggle(act));
      toggle.ariaPressed = String(schedule.has(act, scheduled));
      return toggle;
    });
    const focused = [...this.#acts.children].findIndex((it) => it === document.activeElement);
    const buttons = [other, ...toggles];
    fill(this.#acts, buttons);
    buttons[Math.min(focused, buttons.length - 1)]?.focus({ preventScroll: true });
  }

  /** @param {Link} link */
  block(link) {
    if (this.#replay) this.#toggle(blocking(link, this.#replay.story.network.nodes));
  }

  /** @param {number} agent */
  hold(agent) {
    this.#replay?.player.select(agent);
    if (this.#replay) this.#toggle({ flag: "--hold", names: [this.#replay.story.tracks[agent].label] });
  }

  /**
   * An agent's flag stands beside its node, where the map would see a link or nothing.
   * @param {Replay} replay
   */
  #listenToFlags({ map, story }) {
    /** @param {Event} event */
    const agentAt = ({ target }) => {
      const actor = target instanceof Element ? target.closest(".flag, .sign")?.closest("[data-agent]") : null;
      return story.tracks.find((track) => track.label === actor?.getAttribute("data-agent"));
    };
    map.element.addEventListener("pointerdown", (event) => agentAt(event) && event.stopPropagation(), true);
    map.element.addEventListener("click", (event) => {
      const agent = agentAt(event);
      if (agent) this.hold(agent.index);
    });
  }

  /** @param {Act} act */
  #toggle(act) {
    if (!this.#replay) return;
    const { player, story: { adversary } } = this.#replay, played = this.#playedRound(this.#replay);
    player.seek(played);
    // In a loop, the flags name the rounds of its first lap.
    const round = adversary.lap(played)?.like ?? played;
    const last = this.#lasting.checked ? adversary.loop?.end ?? NEVER : round;
    this.changed(new Schedule(this.schedule()).toggled(act, round, last));
  }

  /**
   * The round whose end, or whose moves, the map shows. Round 0 has no events.
   * @param {Replay} replay
   */
  #playedRound({ player: { round, share } }) {
    return share > 0 || round === 0n ? round + 1n : round;
  }

  /**
   * The replay's own buttons pass over idle rounds, in which the adversary may want to act.
   * @param {bigint} rounds
   */
  #step(rounds) {
    const player = this.#replay?.player;
    if (player && player.round + rounds > 0n) player.seek(player.round + rounds);
  }
}

/**
 * @param {Link} link
 * @param {Place[]} nodes
 * @returns {Act}
 */
function blocking({ a, aPort, b, bPort }, nodes) {
  const ends = [[a, aPort], [b, bPort]];
  return { flag: "--block", names: ends.flatMap(([node, port]) => namesOf(nodes[node]).map((it) => `${it}:${port}`)) };
}

/** @param {Place} node */
function namesOf({ name, label }) {
  return label === null ? [name] : [name, label];
}
