// The map before a run, on which a click places an agent.

import { button, fill, html } from "../../dashboard/assets/dom.js";
import { chip } from "../../dashboard/assets/map/actors.js";
import { NetworkMap } from "../../dashboard/assets/map/map.js";
import { joined, split } from "./words.js";

/** @import {Network} from "../../dashboard/assets/map/network.js" */
/** @typedef {{label: string, node: number, delay: string}} Start Its node is -1 if the graph has none of that name. */

/** More are typed, and not clicked. */
const MOST_AGENTS = 256;

export class Placing {
  #chips = html("div", { class: "chips", role: "group", "aria-label": "The agent to place" });
  /** @type {Start[]} */
  #starts = [];
  #chosen = 0;

  /**
   * @param {Network} network
   * @param {(agents: string) => void} placed
   */
  constructor(network, placed) {
    this.network = network;
    this.placed = placed;
    this.map = new NetworkMap(network, new Set(), (node) => this.#move(node));
    this.element = html(
      "main",
      { class: "placing" },
      html(
        "div",
        { class: "strip card" },
        html("b", {}, "Click a node to place agent"),
        this.#chips,
        button("Add an agent", "Add an agent", () => this.#add()),
        button("Remove", "Remove the chosen agent", () => this.#remove()),
        html("span", { class: "muted" }, "In the field Agents, 2@3+9 is label 2 on node 3, asleep for 9 rounds."),
      ),
      this.map.element,
    );
  }

  /** @param {string} agents */
  show(agents) {
    const words = split(agents);
    this.element.firstElementChild?.toggleAttribute("hidden", words.length > MOST_AGENTS);
    this.#starts = words.length > MOST_AGENTS ? [] : words.flatMap((word) => startOf(word, this.network) ?? []);
    this.#draw();
  }

  /** Moves the agents whose nodes the graph lacks to free ones, as after a change of the graph. */
  rehome() {
    if (this.#starts.some(({ node }) => node < 0)) this.#tell();
  }

  /** @param {number} node */
  #move(node) {
    if (this.#starts.length === 0) return;
    this.#starts[this.#chosen].node = node;
    this.#chosen = (this.#chosen + 1) % this.#starts.length;
    this.#tell();
  }

  #add() {
    const largest = this.#starts.map(({ label }) => BigInt(label)).reduce((a, b) => a > b ? a : b, 0n);
    this.#chosen = this.#starts.push({ label: String(largest + 1n), node: this.#freeNode(), delay: "" }) - 1;
    this.#tell();
  }

  #remove() {
    this.#starts.splice(this.#chosen, 1);
    this.#tell();
  }

  /** Half the list of nodes away from another agent, which on most graphs is far. */
  #freeNode() {
    const count = this.network.nodes.length, taken = this.#starts.map(({ node }) => node).filter((node) => node >= 0);
    let node = taken.length === 0 ? 0 : (taken[0] + (count >> 1)) % count;
    for (let tries = 0; tries < count && taken.includes(node); tries++) node = (node + 1) % count;
    return node;
  }

  #tell() {
    for (const start of this.#starts) if (start.node < 0) start.node = this.#freeNode();
    const { nodes } = this.network;
    // A name that ends like a delay needs a real one after it.
    this.placed(joined(this.#starts.map(({ label, node, delay }) => {
      return `${label}@${nodes[node].name}${delay || (/\+\d+$/.test(nodes[node].name) ? "+0" : "")}`;
    })));
  }

  #draw() {
    this.#chosen = Math.max(Math.min(this.#chosen, this.#starts.length - 1), 0);
    const focused = this.#chips.contains(document.activeElement);
    const chips = this.#starts.map(({ label }, index) => {
      const choose = button(chip(label, index), `Place agent ${label}`, () => {
        this.#chosen = index;
        this.#draw();
      });
      choose.ariaPressed = String(index === this.#chosen);
      return choose;
    });
    fill(this.#chips, chips);
    if (focused) chips[this.#chosen]?.focus();
    const still = { exit: null, share: 0, trail: [], halted: false };
    const actors = this.#starts.map(({ label, node, delay }, index) => (
      { ...still, label, index, node, dormant: Number(delay) > 0, selected: index === this.#chosen }
    ));
    this.map.showActors(actors.filter(({ node }) => node >= 0), []);
  }
}

/**
 * @param {string} word LABEL@NODE[+DELAY]
 * @param {Network} network
 * @returns {Start | null}
 */
function startOf(word, { nodes }) {
  const [, label, name, delay = ""] = word.match(/^(\d+)@(.*?)(\+\d+)?$/s) ?? [];
  if (!label) return null;
  const named = nodes.findIndex((node) => node.name === name);
  return { label, node: named >= 0 ? named : nodes.findIndex((node) => node.label === name), delay };
}
