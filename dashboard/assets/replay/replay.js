// The replay of one run: puts the parts together, and keeps them at the same round.

import { button, html } from "../dom.js";
import { TRAIL_LINKS } from "../map/actors.js";
import { NetworkMap } from "../map/map.js";
import { counted, grouped } from "../numbers.js";
import { Controls } from "./controls.js";
import { Diagram } from "./diagram.js";
import { Panel } from "./panel.js";
import { Player } from "./player.js";
import { headline, settingsLine, Story } from "./story.js";

/** @import {ReplayData} from "../types.js" */
/** @import {Actor} from "../map/actors.js" */
/** @import {Network} from "../map/network.js" */

export class Replay {
  #why = html("p", { class: "why", role: "status", hidden: true });
  #closing = new AbortController();

  /**
   * @param {Network} network
   * @param {ReplayData} data
   */
  constructor(network, data) {
    const story = this.story = new Story(network, data);
    const player = this.player = new Player(story.timeline, () => this.#update());
    const notable = new Set([...story.meetings.map((it) => it.node), ...story.tracks.map((it) => it.walks[0].node)]);
    this.map = new NetworkMap(network, notable, (node) => {
      const here = story.tracks.filter((track) => track.at(player.round).node === node);
      player.select((here.find((track) => track.index > player.selected) ?? here[0])?.index ?? player.selected);
    });
    this.panel = new Panel(story, player);
    this.diagram = new Diagram(story, player);
    this.controls = new Controls(player, this.diagram.element);
    this.title = headline(network, data.run);
    this.heading = html(
      "div",
      { class: "heading" },
      html("h1", {}, this.title),
      html("p", { class: "muted" }, settingsLine(data.run)),
    );
    this.element = html(
      "main",
      { class: "replay" },
      html("div", { class: "notices" }, ...noticesOf(data).map((notice) => html("p", { class: "notice" }, notice))),
      this.map.element,
      this.panel.element,
      html("section", { class: "time card" }, this.controls.element, this.diagram.element),
      html("footer", {}, this.#why, commandLine(data.command)),
    );
    const { signal } = this.#closing;
    addEventListener("keydown", (event) => this.controls.press(event, this.map, story.tracks.length), { signal });
    addEventListener("hashchange", () => this.#seekToAddress(), { signal });
    this.#seekToAddress();
  }

  close() {
    this.player.stop();
    this.#closing.abort();
  }

  /** An address can name a round: `#round=12`, or `#round=end`. */
  #seekToAddress() {
    const wanted = new URLSearchParams(location.hash.slice(1)).get("round") ?? "";
    this.player.seek(wanted === "end" ? this.story.timeline.last : /^\d+$/.test(wanted) ? BigInt(wanted) : 0n);
  }

  #update() {
    const { story, player: { round, selected } } = this;
    const met = story.meetings.filter((meeting) => meeting.round <= round);
    const latest = met.filter((meeting) => meeting.round === round);
    this.map.showActors(this.#actors(), latest.map((meeting) => meeting.node));
    this.map.reveal(story.tracks[selected].at(round).node);
    this.panel.update();
    this.controls.update();
    this.diagram.update();
    const told = met.at(-1) ?? story.meetings.at(0), why = told ? story.explain(told) : "";
    if (this.#why.textContent !== why) this.#why.textContent = this.#why.title = why;
    this.#why.hidden = !told;
    this.#why.classList.toggle("ahead", met.length === 0);
  }

  /** @returns {Actor[]} */
  #actors() {
    const { round, share } = this.player;
    return this.story.tracks.filter((track) => round >= track.appears).map((track) => {
      const { node, moves } = track.at(round), trail = [];
      for (let age = 0; age < TRAIL_LINKS; age++) {
        const exit = track.exitIn(round - BigInt(age));
        if (!exit) break;
        trail.push(exit);
      }
      return {
        label: track.label,
        index: track.index,
        node,
        exit: share > 0 ? track.exitIn(round + 1n) : null,
        share: share * share * (3 - 2 * share),
        trail,
        dormant: round < track.delay && moves === 0,
      };
    });
  }
}

/** @param {ReplayData} data */
function noticesOf({ run, gap }) {
  const leftOut = gap &&
    `This page leaves out ${counted(gap.moves, "move")}, in rounds ${grouped(BigInt(gap.after) + 1n)} to ${
        grouped(gap.until)
      }. ` +
      "Time and cost count them, and --trace writes them all.";
  const waiting = run.waitingFor.length > 0 ? `Waiting for ${run.waitingFor.join(", ")}.` : null;
  return [run.failure, leftOut, waiting, ...run.warnings].filter((notice) => notice !== null);
}

/** @param {string} command */
function commandLine(command) {
  const code = html("code", { id: "command", title: command }, command);
  const copy = button("Copy", "Copy the command that reproduces this run", () => {
    getSelection()?.selectAllChildren(code);
    // Without a clipboard, the selection is there to copy by hand.
    navigator.clipboard?.writeText(command).catch(() => {});
  });
  return html("div", { class: "command" }, code, copy);
}
