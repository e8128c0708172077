// The large part of the page. It shows one thing at a time: the map, a run, a check's result or an error.

import { button, fill, html } from "../../dashboard/assets/dom.js";
import { Network } from "../../dashboard/assets/map/network.js";
import { Replay } from "../../dashboard/assets/replay/replay.js";
import { FILES } from "./experiment.js";

/** @import {Child} from "../../dashboard/assets/dom.js" */
/** @import {ReplayData} from "../../dashboard/assets/types.js" */
/** @import {Answer} from "./engine.js" */
/** @import {Game} from "./game.js" */

export class Stage {
  #error = html("p", { id: "error", class: "notice error", role: "alert", hidden: true });
  #stale = html("p", { id: "stale", class: "notice", hidden: true }, "You have made changes since this result.");
  #top = html("div", { class: "top" });
  #body = html("div", { class: "body" });
  element = html("div", { class: "stage" }, this.#error, this.#stale, this.#top, this.#body);
  /** @type {Replay | null} */
  replay = null;

  /** @param {(line: number | null) => void} stepped Called with the line of the agent's script that the replay is at. */
  constructor(stepped) {
    this.stepped = stepped;
  }

  /** @param {string | null} error */
  set error(error) {
    this.#error.hidden = error === null;
    this.#error.textContent = error;
  }

  get stale() {
    return !this.#stale.hidden;
  }

  set stale(stale) {
    this.#stale.hidden = !stale;
    if (stale) this.stepped(null);
  }

  /**
   * @param {Child} top It keeps the focus, if it is there already.
   * @param {Child[]} body
   */
  show(top, ...body) {
    this.#closeReplay();
    this.stale = false;
    this.error = null;
    if (this.#top.firstChild !== top) fill(this.#top, [top]);
    fill(this.#body, body);
  }

  /** @param {NonNullable<Answer["page"]>} page */
  showRun({ network, replays: [run] }) {
    this.show(null);
    this.#showReplay(new Network(network), run);
  }

  /**
   * If the game is going on, the viewer stays at its round, agent and zoom.
   * @param {NonNullable<Answer["page"]>} page
   * @param {Game} game
   */
  showGame({ network, replays: [run] }, game) {
    const before = this.#top.contains(game.element) ? this.replay : null;
    this.show(game.element);
    const replay = this.#showReplay(new Network(network), run, game), { player, map } = replay;
    if (before) {
      const { scale, centre, moved } = before.map.camera;
      Object.assign(map.camera, { scale, centre, moved });
      player.select(Math.min(before.player.selected, run.tracks.length - 1));
    }
    // Links are easier to hit on a large map.
    replay.diagram.element.hidden = before?.diagram.element.hidden ?? true;
    player.seek(before?.player.round ?? (player.round || 1n));
    return replay;
  }

  /**
   * @param {Answer} answer
   * @param {(command: string) => void} adopted Called with the run that the user wants to work on.
   */
  showCheck({ text, page }, adopted) {
    const replays = page?.replays ?? [], network = page && new Network(page.network);
    const [verdict, ...details] = text.trim().split("\n");
    let chosen = 0;
    /** @param {number} index */
    const choose = (index) => {
      if (network) this.#showReplay(network, replays[chosen = index]);
      tabs.forEach((tab, at) => tab.ariaPressed = String(at === index));
    };
    const tabs = replays.map(({ title }, index) => button(title, title ?? "", () => choose(index)));
    const adopt = button("Use this case", "Copy its agents and schedule into the settings, and run it", () => {
      adopted(replays[chosen].command);
    });
    const kind = verdict.startsWith("The check holds") ? "holds" : verdict.startsWith("The check fails") ? "fails" : "";
    this.show(html(
      "section",
      { class: `check card ${kind}` },
      html("h2", { id: "check-verdict" }, verdict),
      replays.length > 0 && html("nav", { "aria-label": "Runs that the check found" }, ...tabs),
      replays.length > 0 && adopt,
      html(
        "details",
        { open: replays.length === 0 },
        html("summary", {}, "The whole report"),
        html("pre", { tabindex: 0 }, details.join("\n").replace(/^\n/, "")),
      ),
    ));
    if (replays.length > 0) choose(0);
  }

  /**
   * @param {Network} network
   * @param {ReplayData} data
   * @param {Game} [game]
   */
  #showReplay(network, data, game) {
    this.#closeReplay();
    const changed = () => {
      if (!this.replay) return;
      const { story: { scripts }, player: { selected, round } } = this.replay;
      const followed = !this.stale && scripts.sources[selected]?.[0] === FILES.agent;
      this.stepped(followed ? scripts.decision(selected, round)?.line ?? null : null);
      game?.update();
    };
    const picks = game && { link: game.block.bind(game), agent: game.hold.bind(game) };
    const replay = this.replay = new Replay(network, data, { changed, picks });
    fill(this.#body, [replay.heading, replay.element]);
    changed();
    return replay;
  }

  #closeReplay() {
    this.replay?.close();
    this.replay = null;
    this.stepped(null);
  }
}
