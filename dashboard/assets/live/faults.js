// Faults on purpose: the buttons for the node or link that was clicked, and the list of those injected.

import { button, fill, html } from "../dom.js";
import { listed } from "../numbers.js";
import { call, messageOf } from "./api.js";

/** @import {Link, Network} from "../map/network.js" */
/** @import {Fault} from "../types.js" */

/** Slow enough to be seen in a paced run. */
const CLICKED_DELAY_MILLIS = 500;

export class FaultBar {
  element = html("div", { class: "fault-bar", role: "group", "aria-label": "Faults", hidden: true });
  /** @type {Fault[]} */
  #faults = [];
  #mayInject = false;
  /** @type {number[]} One node, or the two ends of a link. */
  #chosen = [];
  #error = "";

  /** @param {Network} network */
  constructor(network) {
    this.network = network;
  }

  /**
   * @param {Fault[]} faults
   * @param {boolean} mayInject
   */
  update(faults, mayInject) {
    this.#faults = faults;
    this.#mayInject = mayInject;
    this.#draw();
  }

  /** @param {number[]} nodes */
  choose(nodes) {
    this.#chosen = nodes;
    this.#error = "";
    this.#draw();
  }

  /** What is down because of a fault, and not by accident. */
  injected() {
    const { nodes } = this.network, closing = this.#faults.filter(({ kind }) => kind !== "delay");
    const stopped = closing.filter(({ kind }) => kind === "kill" || kind === "pause");
    const linksOf = (/** @type {Fault} */ fault) => {
      const members = new Set(this.#nodesOf(fault));
      const near = [...members].flatMap((node) => nodes[node].exits).map(({ link }) => link);
      return near.filter((link) => touches(fault, members, link));
    };
    return {
      nodes: new Set(stopped.flatMap((fault) => this.#nodesOf(fault))),
      links: new Set(closing.flatMap(linksOf)),
    };
  }

  notices() {
    return this.#faults.map((fault) =>
      html("p", { class: "notice injected" }, `Injected: ${this.#describe(fault)}.`, this.#healButton(fault))
    );
  }

  /** @param {Fault} fault */
  #nodesOf(fault) {
    return fault.nodes.map((name) => this.network.find(name));
  }

  /** @param {number[]} nodes */
  #name(nodes) {
    return listed(nodes.map((node) => this.network.describe(node))) || "a clock";
  }

  /** @param {Fault} fault */
  #describe(fault) {
    const nodes = this.#name(this.#nodesOf(fault));
    return {
      kill: `${nodes} is killed`,
      pause: `${nodes} is paused`,
      cut: `the link between ${nodes} is cut`,
      partition: `${nodes} ${fault.nodes.length === 1 ? "is" : "are"} cut off from the others`,
      delay: `the link between ${nodes} is delayed by ${fault.delayMicros / 1000} ms`,
    }[fault.kind];
  }

  /** @param {Fault} fault */
  #healButton(fault) {
    const path = `faults/${encodeURIComponent(fault.id)}/heal`;
    return button("Heal", "Undo this fault", () => this.#send(path, {}));
  }

  /**
   * @param {string} face
   * @param {string} title
   * @param {Fault["kind"]} kind
   */
  #injectButton(face, title, kind) {
    const nodes = this.#chosen.map((node) => this.network.nodes[node].name);
    const fault = { kind, nodes, delayMicros: CLICKED_DELAY_MILLIS * 1000 };
    return button(face, title, () => this.#send("faults", { ...fault, id: Math.random().toString(16).slice(2, 10) }));
  }

  /**
   * @param {string} path
   * @param {object} body
   */
  async #send(path, body) {
    this.#error = await call(path, body).then(() => "", messageOf);
    this.#draw();
  }

  #draw() {
    const chosen = this.#chosen, isLink = chosen.length === 2;
    this.element.hidden = !this.#error && (chosen.length === 0 || !this.#mayInject);
    const own = this.#faults.filter((fault) =>
      (fault.kind === "cut" || fault.kind === "delay") === isLink &&
      chosen.every((node) => this.#nodesOf(fault).includes(node))
    );
    const choices = isLink
      ? [
        this.#injectButton("Cut", "Break this link", "cut"),
        this.#injectButton("Delay", `Add ${CLICKED_DELAY_MILLIS} ms each way`, "delay"),
      ]
      : [
        this.#injectButton("Kill", "End its daemon", "kill"),
        this.#injectButton("Pause", "Stop its daemon", "pause"),
        this.#injectButton("Cut off", "Break all its links", "partition"),
      ];
    const actions = own.length > 0 ? [this.#healButton(own[0])] : choices;
    const name = html("b", {}, isLink ? `the link between ${this.#name(chosen)}` : this.#name(chosen));
    fill(this.element, [
      ...chosen.length > 0 ? [name, ...actions] : [],
      button("×", "Close", () => this.choose([])),
      this.#error !== "" && html("p", { class: "notice error", role: "alert" }, this.#error),
    ]);
  }
}

/**
 * @param {Fault} fault
 * @param {Set<number>} members
 * @param {Link} link
 */
function touches({ kind }, members, { a, b }) {
  if (kind === "cut") return members.has(a) && members.has(b) && (a === b) === (members.size === 1);
  return kind !== "partition" || members.has(a) !== members.has(b);
}
