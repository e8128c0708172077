// The buttons that choose what the stage shows, and the progress of what they have begun.

import { button, html, setText } from "../../dashboard/assets/dom.js";
import { counted, grouped } from "../../dashboard/assets/numbers.js";

/** @import {Progress} from "./engine.js" */
/** @typedef {keyof typeof VIEWS} View */

export const VIEWS = {
  place: ["Place agents", "Show the graph, and place the agents on it"],
  run: ["Run", "Play one case (Ctrl+Enter)"],
  check: ["Check", "Try all cases (Ctrl+Shift+Enter)"],
  play: ["Play the adversary", "Block links and hold agents, round by round"],
};

export class Actions {
  #meter = html("progress", { "aria-label": "Progress" });
  #words = html("span", { id: "progress", class: "muted" });
  #work = html("div", { class: "work", hidden: true });

  /**
   * @param {(view: View) => void} chosen
   * @param {() => void} stopped
   */
  constructor(chosen, stopped) {
    const views = /** @type {View[]} */ (Object.keys(VIEWS));
    this.buttons = new Map(views.map((view) => [view, button(VIEWS[view][0], VIEWS[view][1], () => chosen(view))]));
    this.#work.append(this.#words, this.#meter, button("Stop", "Stop (Esc)", stopped));
    this.element = html(
      "div",
      { class: "actions" },
      html("nav", { "aria-label": "What to do" }, ...this.buttons.values()),
      this.#work,
    );
  }

  get busy() {
    return !this.#work.hidden;
  }

  /** @param {View} chosen */
  begin(chosen) {
    for (const [view, element] of this.buttons) element.ariaPressed = String(view === chosen);
    this.#meter.removeAttribute("value");
    setText(this.#words, "Working");
    this.#work.hidden = false;
  }

  /** @param {Progress} progress */
  advance(progress) {
    if ("round" in progress) return setText(this.#words, `Round ${grouped(progress.round)}`);
    const { share, states } = progress;
    this.#meter.value = share;
    setText(this.#words, `${Math.floor(share * 100)}%${states > 0 ? `, ${counted(states, "state")}` : ""}`);
  }

  end() {
    if (this.#work.contains(document.activeElement)) {
      [...this.buttons.values()].find((it) => it.ariaPressed === "true")?.focus();
    }
    this.#work.hidden = true;
  }
}
