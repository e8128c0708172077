// Play, pause, step, speed and the scrubber, and the keys that do the same.

import { button, fill, html, icon } from "../dom.js";
import { clamp, counted, grouped } from "../numbers.js";
import { SPEEDS } from "./player.js";

/** @import {NetworkMap} from "../map/map.js" */
/** @import {Player} from "./player.js" */

export class Controls {
  #note = html("span", { class: "skipped" });
  #wasPlaying = false;

  /**
   * @param {Player} player
   * @param {HTMLElement} diagram
   */
  constructor(player, diagram) {
    const { timeline } = player;
    this.player = player;
    this.play = button(icon("play"), "Play or pause (Space)", () => player.toggle());
    this.play.className = "primary";
    this.round = html("input", { id: "round", inputmode: "numeric", autocomplete: "off", "aria-label": "Round" });
    this.round.style.width = `${String(timeline.last).length + 2.5}ch`;
    this.round.addEventListener("focus", () => player.seek(player.round));
    this.round.addEventListener("change", () => {
      const digits = this.round.value.replace(/[\s,_]/g, "");
      player.seek(/^\d+$/.test(digits) ? BigInt(digits) : player.round);
    });
    this.scrubber = html("input", {
      type: "range",
      min: 0,
      max: Math.ceil(timeline.width),
      "aria-label": "Position in the run",
    });
    this.scrubber.addEventListener("input", () => player.seek(timeline.roundAt(this.scrubber.valueAsNumber)));
    const speeds = SPEEDS.map((speed) =>
      html("option", { value: speed }, `${speed.toLocaleString("en")} round${speed === 1 ? "" : "s"}/s`)
    );
    this.speed = html("select", { "aria-label": "Speed", title: "Speed (↑ and ↓)" }, ...speeds);
    this.speed.addEventListener("change", () => player.speed = Number(this.speed.value));
    this.speed.value = String(player.speed);
    this.fold = button(icon("diagram"), "Hide or show the diagram (D)", () => diagram.hidden = !diagram.hidden);
    this.element = html(
      "div",
      { class: "controls" },
      button(icon("start"), "To the start (Home)", () => player.seek(0n)),
      button(icon("back"), "Step back (←)", () => player.back()),
      this.play,
      button(icon("forward"), "Step forward (→)", () => player.forward()),
      button(icon("end"), "To the end (End)", () => player.seek(timeline.last)),
      html(
        "label",
        { class: "round" },
        "Round",
        this.round,
        html("span", { class: "muted" }, `of ${grouped(timeline.last)}`),
      ),
      html("div", { class: "scrubber" }, this.scrubber, this.#note),
      this.speed,
      this.fold,
    );
  }

  update() {
    const { round, playing, skipped, timeline } = this.player;
    if (playing !== this.#wasPlaying) fill(this.play, [icon(playing ? "pause" : "play")]);
    this.#wasPlaying = playing;
    this.round.value = String(round);
    this.scrubber.valueAsNumber = timeline.x(round);
    this.#note.textContent = skipped > 0n ? `skipped ${counted(skipped, "idle round")}` : "";
  }

  /**
   * @param {KeyboardEvent} event
   * @param {NetworkMap} map
   * @param {number} agents
   */
  press(event, map, agents) {
    const { player } = this, { target } = event;
    // Keys keep their usual meaning in a field, and Space on a button that was reached by Tab.
    const typing = target instanceof HTMLSelectElement ||
      target instanceof HTMLInputElement && target !== this.scrubber;
    const pressing = event.key === " " && target instanceof HTMLButtonElement && target.matches(":focus-visible");
    if (typing || pressing || event.ctrlKey || event.metaKey || event.altKey) return;
    /** @type {Record<string, (() => void) | undefined>} */
    const actions = {
      " ": () => player.toggle(),
      ArrowRight: () => player.forward(),
      ArrowLeft: () => player.back(),
      PageDown: () => player.forward(),
      PageUp: () => player.back(),
      ArrowUp: () => this.#shift(1),
      ArrowDown: () => this.#shift(-1),
      Home: () => player.seek(0n),
      End: () => player.seek(player.timeline.last),
      a: () => player.select((player.selected + 1) % agents),
      d: () => this.fold.click(),
      "+": () => map.zoom(1.5),
      "=": () => map.zoom(1.5),
      "-": () => map.zoom(1 / 1.5),
      "0": () => map.fit(),
    };
    const action = actions[event.key];
    if (action) event.preventDefault();
    action?.();
  }

  /** @param {number} gears */
  #shift(gears) {
    this.player.speed = SPEEDS[clamp(SPEEDS.indexOf(this.player.speed) + gears, 0, SPEEDS.length - 1)];
    this.speed.value = String(this.player.speed);
  }
}
