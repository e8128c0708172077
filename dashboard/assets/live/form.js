// The form that launches agents, or joins them to an open run.

import { button, html } from "../dom.js";
import { GOALS } from "../replay/goal.js";
import { call, messageOf } from "./api.js";

/** @import {Attributes} from "../dom.js" */
/** @import {Network} from "../map/network.js" */
/** @import {Run} from "../types.js" */

const MOST_SUGGESTED_NODES = 2000;
const WHOLE_NUMBER = { inputmode: "numeric", pattern: "\\s*[0-9]+\\s*", title: "a whole number" };
const TEXT_FIELDS = ["algorithm", "goal", "explore", "labels", "maxRounds", "roundMillis", "seed", "join"];
const SWITCHES = ["simultaneous", "parachute", "open", "boards"];
const SCRIPT_FILE = { type: "file", accept: ".rhai" };

export class LaunchForm {
  #rows = html("div", { class: "agent-rows" });
  #programs = html("div", { class: "own-rows wide" });
  #boards = html("div", { class: "own-rows wide" });
  #error = html("p", { class: "notice error", role: "alert", hidden: true });
  #submit = html("button", { class: "primary" }, "Launch");
  /** The row whose node the next click on the map sets. */
  #nextRow = 0;

  /**
   * @param {Network} network
   * @param {(run: Run) => void} launched
   */
  constructor(network, launched) {
    this.network = network;
    const { nodes } = network;
    this.#addRow("5", nodes[0].name);
    this.#addRow("12", nodes[nodes.length >> 1].name);
    const suggested = nodes.slice(0, MOST_SUGGESTED_NODES).map(({ name, label }) =>
      html("option", { value: name }, label)
    );
    this.element = html(
      "form",
      { class: "launch card", autocomplete: "off" },
      html("h2", {}, "Launch agents"),
      html(
        "div",
        { class: "agent-row muted" },
        ...["label", "start node (or click the map)", "delay"].map((it) => html("span", {}, it)),
      ),
      this.#rows,
      html(
        "div",
        { class: "fields" },
        field("algorithm", { name: "algorithm", list: "algorithms", placeholder: "fast" }),
        field("milliseconds a round", { name: "roundMillis", value: 400, placeholder: "full speed", ...WHOLE_NUMBER }),
        html("label", { class: "wide" }, html("span", { class: "muted" }, "goal"), goalChoice()),
      ),
      html("details", {}, html("summary", {}, "More settings"), this.#moreSettings()),
      this.#error,
      html(
        "div",
        { class: "actions" },
        button("Add an agent", "Add an agent", () => this.#addRow("", "")),
        this.#submit,
      ),
      html("datalist", { id: "nodes" }, ...suggested),
      choices("algorithms", "fast cheap relabel:2 lean"),
      choices("explorations", "auto ring hamiltonian eulerian dfs unmarked-map uxs doubling"),
    );
    // A browser cannot point at a wrong field that is folded away.
    this.element.addEventListener("invalid", ({ target }) => {
      if (target instanceof Element) target.closest("details")?.setAttribute("open", "");
    }, { capture: true });
    this.element.addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit.disabled = this.#error.hidden = true;
      this.#launch().then(launched, (error) => {
        this.#error.textContent = messageOf(error);
        this.#error.hidden = false;
      }).finally(() => this.#submit.disabled = false);
    });
  }

  /**
   * Sets the start nodes in turn.
   * @param {number} node
   */
  pick(node) {
    const inputs = this.#rows.querySelectorAll("input[name=node]"), input = inputs[this.#nextRow++ % inputs.length];
    if (input instanceof HTMLInputElement) input.value = this.network.nodes[node].name;
  }

  #moreSettings() {
    return html(
      "div",
      { class: "fields" },
      field("exploration", { name: "explore", list: "explorations", placeholder: "auto" }),
      field("label space L", { name: "labels", placeholder: "the largest label", ...WHOLE_NUMBER }),
      field("give up after round", { name: "maxRounds", placeholder: "never", ...WHOLE_NUMBER }),
      field("seed of random(n)", { name: "seed", placeholder: 0, ...WHOLE_NUMBER }),
      field("join the open run", { name: "join", placeholder: "its number", ...WHOLE_NUMBER }),
      html(
        "label",
        { class: "wide" },
        html("span", { class: "muted" }, "a script, instead of the algorithm"),
        html("input", { name: "script", ...SCRIPT_FILE }),
      ),
      html(
        "div",
        { class: "wide switches" },
        ...SWITCHES.map((name) => html("label", {}, html("input", { type: "checkbox", name }), name)),
      ),
      this.#boards,
      this.#programs,
      html(
        "div",
        { class: "wide adders" },
        button("Fill a board", "Fill a node's board beforehand", () => this.#addBoard()),
        button(
          "Give an agent a program",
          "Give one agent an algorithm or a script of its own",
          () => this.#addProgram(),
        ),
      ),
    );
  }

  #addBoard() {
    addOwnRow(this.#boards, "Remove this board", [
      { name: "boardNode", placeholder: "node", required: true, "aria-label": "the board's node", list: "nodes" },
      { name: "boardJson", placeholder: '{"token": 1}', required: true, "aria-label": "the board, as JSON" },
    ]);
  }

  #addProgram() {
    addOwnRow(this.#programs, "Remove this program", [
      {
        name: "programLabel",
        placeholder: "label",
        required: true,
        "aria-label": "the agent's label",
        ...WHOLE_NUMBER,
      },
      {
        name: "programAlgorithm",
        placeholder: "an algorithm, or a script:",
        "aria-label": "its algorithm",
        list: "algorithms",
      },
      { name: "programScript", "aria-label": "its script", ...SCRIPT_FILE },
    ]);
  }

  /**
   * @param {string} label
   * @param {string} node
   */
  #addRow(label, node) {
    const row = html(
      "div",
      { class: "agent-row" },
      html("input", { name: "label", value: label, required: true, "aria-label": "label", ...WHOLE_NUMBER }),
      html("input", { name: "node", value: node, required: true, "aria-label": "start node", list: "nodes" }),
      html("input", { name: "delay", placeholder: 0, "aria-label": "delay", ...WHOLE_NUMBER }),
      button("×", "Remove this agent", () => this.#rows.childElementCount > 1 && row.remove()),
    );
    this.#nextRow = node === "" ? this.#rows.childElementCount : 0;
    this.#rows.append(row);
  }

  /** @returns {Promise<Run>} */
  async #launch() {
    const form = new FormData(this.element);
    /** @param {string[]} names */
    const columns = (...names) => names.map((name) => form.getAll(name).map(String));
    const [labels, nodes, delays] = columns("label", "node", "delay");
    const [boardNodes, boards] = columns("boardNode", "boardJson");
    const [owners, algorithms] = columns("programLabel", "programAlgorithm");
    const scripts = await Promise.all(form.getAll("programScript").map(scriptIn));
    /** @param {string} name */
    const given = (name) => String(form.get(name)).trim() || null;
    return call("runs", {
      agents: labels.map((label, row) => `${label.trim()}@${nodes[row]}+${delays[row].trim() || 0}`),
      script: await scriptIn(form.get("script")),
      filledBoards: boardNodes.map((node, row) => ({ node, json: boards[row] })),
      programs: owners.map((label, row) => (
        { label: label.trim(), algorithm: algorithms[row].trim() || null, script: scripts[row] }
      )),
      ...Object.fromEntries(TEXT_FIELDS.map((it) => [it, given(it)])),
      ...Object.fromEntries(SWITCHES.map((it) => [it, form.has(it)])),
    });
  }
}

/** @param {FormDataEntryValue | null} file A field with no file gives one with no name. */
async function scriptIn(file) {
  if (!(file instanceof File) || file.name === "") return null;
  const source = await file.text().catch(() => {
    throw new Error(`${file.name} has changed since you chose it, or cannot be read; choose it again.`);
  });
  return { name: file.name, source };
}

/** The default is sent as no goal, as the command line sends it. */
function goalChoice() {
  const options = Object.entries(GOALS).map(([goal, meaning]) =>
    html("option", { value: goal === "meet" ? "" : goal }, `${goal}: ${meaning}`)
  );
  return html("select", { name: "goal" }, ...options);
}

/**
 * @param {HTMLElement} rows
 * @param {string} removal
 * @param {Attributes[]} fields
 */
function addOwnRow(rows, removal, fields) {
  const inputs = fields.map((attributes) => html("input", attributes)), row = html("div", {}, ...inputs);
  row.append(button("×", removal, () => row.remove()));
  rows.append(row);
  inputs[0].focus();
}

/**
 * @param {string} name
 * @param {Attributes} attributes
 */
function field(name, attributes) {
  return html("label", {}, html("span", { class: "muted" }, name), html("input", attributes));
}

/**
 * @param {string} id
 * @param {string} words
 */
function choices(id, words) {
  return html("datalist", { id }, ...words.split(" ").map((value) => html("option", { value })));
}
