// The fields of an experiment that are not files.

import { html } from "../../dashboard/assets/dom.js";
import { GOALS } from "../../dashboard/assets/replay/goal.js";
import { FILES } from "./experiment.js";

/** @import {Experiment} from "./experiment.js" */

const GRAPHS = {
  "ring:8": "a ring",
  "path:6": "a path",
  "star:7": "a star",
  "complete:5": "a complete graph",
  "grid:3x4": "a grid",
  "torus:4x4": "a torus",
  "hypercube:3": "a hypercube",
  "tree:10:1": "a random tree",
  "random:10:14:1": "a random graph",
  [FILES.pasted]: "paste your own",
};

const ALGORITHMS = [FILES.agent, "cheap", "fast", "lean"];
const POWERS = ["links=1", "outages", "holds=2", "stalls=2", "one-at-a-time", "crashes=1", "black-holes=1"];

export class Settings {
  /** @type {Map<keyof Experiment, HTMLInputElement | HTMLSelectElement>} */
  #fields = new Map();

  /** @param {(change: Partial<Experiment>) => void} edited */
  constructor(edited) {
    this.edited = edited;
    const graphs = Object.entries(GRAPHS).map(([value, words]) => html("option", { value }, `${words}: ${value}`));
    const choice = html(
      "select",
      { "aria-label": "Choose a graph" },
      html("option", { value: "" }, "Choose"),
      ...graphs,
    );
    choice.addEventListener("change", () => {
      if (choice.value) edited({ graph: choice.value });
    });
    // Arrow keys go through a list one change at a time, so it keeps its place until it is left.
    choice.addEventListener("blur", () => choice.value = "");
    const goals = Object.entries(GOALS).map(([value, words]) => html("option", { value }, `${value}: ${words}`));
    this.element = html(
      "section",
      { class: "settings card", "aria-label": "Settings" },
      html("div", { class: "with-choice" }, this.#text("graph", "Graph", "as in ring:8"), choice),
      this.#choice("goal", "Goal", [html("option", { value: "" }, "meet (halt, with a judge)"), ...goals]),
      this.#choice("algorithm", "Algorithm", ALGORITHMS.map((value) => html("option", { value }, value))),
      this.#text("powers", "Adversary", "none; or as in links=1", "powers"),
      html("div", { class: "wide" }, this.#text("flags", "More flags", "as in --boards --seed 3")),
      html("h2", {}, "Run plays one case"),
      this.#text("agents", "Agents", "label@node+delay"),
      this.#text("rounds", "Give up after round", "never"),
      html("div", { class: "wide" }, this.#text("schedule", "Schedule", "none; or as in --block 0:1@2-5")),
      html("h2", {}, "Check tries all labels, starts, delays and schedules"),
      this.#text("checkFlags", "Its flags", "as in --labels 4"),
      this.#text("checkGraph", "On the graphs", "the same; or as in all:4"),
      html("datalist", { id: "powers" }, ...POWERS.map((value) => html("option", { value }))),
    );
  }

  /** @param {Experiment} experiment */
  show(experiment) {
    for (const [key, field] of this.#fields) if (field.value !== experiment[key]) field.value = experiment[key];
  }

  /**
   * @param {keyof Experiment} key
   * @param {string} name
   * @param {string} placeholder
   * @param {string | null} list
   */
  #text(key, name, placeholder, list = null) {
    const asTyped = { autocomplete: "off", autocapitalize: "off", autocorrect: "off", spellcheck: "false" };
    return this.#labelled(key, name, html("input", { placeholder, list, ...asTyped }));
  }

  /**
   * @param {keyof Experiment} key
   * @param {string} name
   * @param {HTMLOptionElement[]} options
   */
  #choice(key, name, options) {
    return this.#labelled(key, name, html("select", {}, ...options));
  }

  /**
   * @param {keyof Experiment} key
   * @param {string} name
   * @param {HTMLInputElement | HTMLSelectElement} field
   */
  #labelled(key, name, field) {
    field.name = key;
    field.addEventListener("input", () => this.edited({ [key]: field.value }));
    this.#fields.set(key, field);
    return html("label", {}, html("span", { class: "muted" }, name), field);
  }
}
