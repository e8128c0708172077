// What a student needs who has only this page. The flags come from rdv's own help.

import { html } from "../../dashboard/assets/dom.js";
import { showDialog } from "./dialogs.js";

/** @import {Engine} from "./engine.js" */

const TOPICS = {
  "step(view) returns one action": {
    "leave(port)": "cross the link at a port, from 0 to view.degree − 1",
    "wait(rounds)": "stay for so many rounds",
    "explore()": "visit every node, in exactly E rounds",
    "listen()": "stay until another agent comes",
    "halt()": "stay for ever",
  },
  "What an agent knows": {
    "view.label": "its number, from 1 to view.labels",
    "view.round": "its own count of rounds: 1 at its first step",
    "view.degree": "how many ports this node has",
    "view.entry": "the port by which it came; () at first",
    "view.exploration_rounds": "E",
    "view.blocked": "the port, if its last move failed; else ()",
    "view.others": "the other agents here, each with label, memory, leaving and halted; empty with the goal meet",
    "view.board": "this node's board, with the flag --boards; write(key, value) changes it",
    "this": "its memory, a map that is empty at first",
  },
  "The language is Rhai": {
    "this.n = (this.n ?? 0) + 1;": "a ?? b is b if a is (), which means nothing",
    "if n > 3 { return halt(); }": "an action does nothing until step returns it; a last expression is returned",
    "let plan = [wait(2), halt()];": "plan.shift() takes the first item off",
    "print(n); random(6)": "a line in the replay; a number from 0 to 5",
  },
  "A judge has one or more of these, and sees world.agents and world.nodes": {
    "always(world)": "must be true in every round",
    "done(world)": "must be true in some round, which ends the run",
    "at_rest(world)": "must be true once all agents have stopped",
    "often(world)": "must be true again and again",
  },
  "Keys": {
    "Ctrl+Enter": "Run; with Shift, Check. Esc stops either",
    "Ctrl+] Ctrl+[ Ctrl+/": "indent more, indent less, comment out. Tab leaves the editor",
    "Space ← → A": "in the replay: play or pause, step, choose the next agent",
  },
};

/** @param {Engine} engine */
export function showHelp(engine) {
  const topics = Object.entries(TOPICS).flatMap(([topic, entries]) => [
    html("h3", {}, topic),
    html("dl", {}, ...Object.entries(entries).flatMap(([code, is]) => [html("dt", {}, code), html("dd", {}, is)])),
  ]);
  const flags = Object.entries({ simulate: "Run", check: "Check" }).map(([command, name]) => {
    // The engine answers one question at a time, and the name keeps one of these open at a time.
    const text = html("pre"),
      details = html("details", { name: "help" }, html("summary", {}, `The flags of ${name}`), text);
    details.addEventListener("toggle", async () => {
      if (!details.open) return;
      text.textContent = await engine.run([command, "--help"], {}).then((it) => it.text, (error) => error.message);
    });
    return details;
  });
  const model = "Agents walk on a graph whose nodes have no names that they could see. In each round, each agent " +
    "stays or crosses one link. Two agents meet if they are on one node at the end of a round.";
  showDialog("Help", [html("p", { tabindex: -1, autofocus: true }, model), ...topics, ...flags]);
}
