// The replay of one run: puts the parts together, and keeps them at the same round.

import { button, html, setText } from "../dom.js";
import { TRAIL_LINKS } from "../map/actors.js";
import { NetworkMap } from "../map/map.js";
import { BOUNCE_SHARE } from "../map/obstacles.js";
import { counted, grouped } from "../numbers.js";
import { Controls } from "./controls.js";
import { Diagram } from "./diagram.js";
import { foremost } from "./foremost.js";
import { Inspector } from "./inspector.js";
import { Banners, legend } from "./legend.js";
import { Panel } from "./panel.js";
import { Player } from "./player.js";
import { headline, settingsLine, Story } from "./story.js";

/** @import {ReplayData} from "../types.js" */
/** @import {Actor} from "../map/actors.js" */
/** @import {Exit, Link, Network} from "../map/network.js" */

export class Replay {
  #why = html("p", { class: "why", role: "status" });
  /** @type {bigint | null} The round whose boards are on the map. */
  #marked = null;
  /** @type {bigint | null} The round whose missing links are. */
  #blocked = null;
  /** @type {{round: bigint, agents: number[]} | null} */
  #foremost = null;
  #closing = new AbortController();

  /**
   * @param {Network} network
   * @param {ReplayData} data
   * @param {object} [host] For a page that does more than replay.
   * @param {() => void} [host.changed] Called when another round or agent is shown.
   * @param {{agent: (index: number) => void, link: (link: Link) => void}} [host.picks] Called with what is clicked.
   */
  constructor(network, data, { changed, picks } = {}) {
    const story = this.story = new Story(network, data);
    const player = this.player = new Player(story.timeline, () => {
      this.#update();
      changed?.();
    });
    const notable = new Set([...story.meetings.map((it) => it.node), ...story.tracks.map((it) => it.walks[0].node)]);
    this.map = new NetworkMap(network, notable, (node) => {
      const here = story.tracks.filter((track) => track.at(player.round).node === node);
      const next = here.find((track) => track.index > player.selected) ?? here.at(0);
      if (picks && next) picks.agent(here.includes(story.tracks[player.selected]) ? player.selected : next.index);
      else player.select(next?.index ?? player.selected, next ? null : node);
    }, picks?.link);
    this.map.showBlackHoles(story.adversary.blackHoles);
    this.banners = new Banners(story);
    this.map.element.append(this.banners.element);
    this.panel = new Panel(story, player);
    this.inspector = new Inspector(story, player);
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
      { class: data.scripts ? "replay scripted" : "replay" },
      html(
        "div",
        { class: "notices" },
        legend(story),
        ...noticesOf(data).map((notice) => html("p", { class: "notice" }, notice)),
      ),
      this.map.element,
      this.panel.element,
      html("section", { class: "time card" }, this.controls.element, this.diagram.element),
      this.inspector.element,
      html("footer", {}, this.#why, ...data.command ? [commandLine(data.command)] : []),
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
    const { story, player } = this, { round, share } = player;
    if (this.#foremost?.round !== round) this.#foremost = { round, agents: foremost(story, round) };
    if (!player.hasChosen && this.diagram.lanes < story.tracks.length) player.selected = this.#foremost.agents[0];
    const stars = story.meetings.filter((meeting) => meeting.round === round).map((meeting) => meeting.node);
    const over = round === story.timeline.last;
    if (over && story.run.outcome === "reached" && story.run.node !== null) {
      stars.push(story.network.find(story.run.node));
    }
    if (round !== this.#marked) this.map.showMarks(story.scripts.notes(round), story.goal.visited(round));
    this.#marked = round;
    // Agents that are under way are in the next round already.
    const played = share > 0 ? round + 1n : round;
    if (played !== this.#blocked) this.map.showMissing(story.adversary.missingLinks(played));
    this.#blocked = played;
    this.banners.update(played);
    this.map.showActors(this.#actors(), stars);
    this.map.reveal(story.tracks[player.selected].at(round).node);
    this.panel.update();
    this.inspector.update();
    this.controls.update();
    this.diagram.update(this.#foremost.agents);
    this.#updateFooter(round);
  }

  /**
   * What happens in the round, or else a meeting, or else the goal. A run that misses its goal ends by saying so.
   * @param {bigint} round
   */
  #updateFooter(round) {
    const { story } = this, missed = !story.isReached && round === story.timeline.last;
    const past = story.meetings.findLast((meeting) => meeting.round <= round), meetsNow = past?.round === round;
    const events = meetsNow ? "" : story.explainEvents(round);
    const told = events || missed && !meetsNow ? null : past ?? (story.isReached ? story.meetings.at(0) : null);
    const news = told ? story.explain(told) : events;
    const why = [news, (missed || !news) && story.explainGoal()].filter(Boolean).join(" ");
    setText(this.#why, this.#why.title = why);
    this.#why.classList.toggle("meeting", Boolean(told));
    this.#why.classList.toggle("ahead", Boolean(told) && !past);
  }

  /** @returns {Actor[]} */
  #actors() {
    const { round, share, selected } = this.player;
    const played = share > 0 ? round + 1n : round;
    /** @type {Map<Exit, Exit>} A copy of its link parts those who bounce from those who cross. */
    const copies = new Map();
    return this.story.tracks.filter((track) => round >= track.appears && track.everAppears()).map((track) => {
      const bounce = track.bounceIn(played), bouncing = share > 0 && bounce !== null;
      if (bouncing && !copies.has(bounce)) copies.set(bounce, { ...bounce });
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
        exit: bouncing ? copies.get(bounce) ?? null : share > 0 ? track.exitIn(played) : null,
        share: bouncing ? BOUNCE_SHARE * Math.sin(Math.PI * share) : share * share * (3 - 2 * share),
        bounced: bounce,
        held: track.isHeld(played),
        lost: track.isLost(track.loss?.crashed ? played : round),
        trail,
        dormant: round < track.delay && moves === 0,
        halted: track.hasHalted(round),
        selected: track.index === selected,
      };
    });
  }
}

const WHY_CUT = {
  size: "the rest would make it too large",
  time: "simulating the run again took too long",
  mismatch: "from there on, this release's simulator does not repeat the run",
  notInstalled: "finding them needs the agent's file, as in rdv show RUN --agent FILE --html PAGE",
};

/** @param {ReplayData} data */
function noticesOf({ run, gap, scripts, adversary }) {
  const cut = scripts?.cut;
  const known = cut && cut.after !== "0"
    ? `memory, lines and boards only up to round ${grouped(cut.after)}`
    : "no memory, lines or boards round by round";
  const unknown = cut
    ? `This page has ${known}: ${WHY_CUT[cut.why]}.` +
      (cut.end && BigInt(cut.after) < BigInt(run.round)
        ? " The last round has the memory and boards of the result."
        : "")
    : null;
  const unscheduled = adversary?.cutAfter
    ? `This page has missing links, stalls and holds only up to round ${
      grouped(adversary.cutAfter)
    }: ${WHY_CUT.size}. It still has the failed moves and the losses.`
    : run.scheduled && !adversary
    ? "This page has failed moves and losses, but not the adversary's schedule. The page of rdv show --html has it once the run has ended."
    : null;
  const failed = gap && gap.failedMoves !== "0" && counted(gap.failedMoves, "failed move");
  const moves = gap && [gap.moves !== "0" && counted(gap.moves, "move"), failed].filter(Boolean).join(" and ");
  const leftOut = gap &&
    `This page leaves out ${moves}, in rounds ${grouped(BigInt(gap.after) + 1n)} to ${grouped(gap.until)}. ` +
      (failed
        ? "The result is that of the whole run, and --trace writes them all."
        : "Time and cost count them, and --trace writes them all.");
  const waiting = run.waitingFor.length > 0 ? `Waiting for ${run.waitingFor.join(", ")}.` : null;
  return [run.failure, leftOut, unscheduled, unknown, waiting, ...run.warnings].filter((notice) => notice !== null);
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
