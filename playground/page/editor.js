// The experiment's files, each under a tab, with errors and warnings on their lines.

import { button, html } from "../../dashboard/assets/dom.js";
import { FILES } from "./experiment.js";

/** @import {Problem} from "./engine.js" */
/** @import {FileKey} from "./experiment.js" */

/** Version 5, which index.html loads. It comes without types. */
const CodeMirror = Reflect.get(globalThis, "CodeMirror");

CodeMirror.defineSimpleMode("rhai", {
  start: [
    { regex: /\/\/.*/, token: "comment" },
    { regex: /\/\*/, token: "comment", next: "comment" },
    { regex: /"(?:[^\\"]|\\.)*"?|`[^`]*`?|'(?:[^\\']|\\.)'/, token: "string" },
    { regex: /(?:fn|let|const|if|else|switch|for|in|while|loop|do|until|break|continue)\b/, token: "keyword" },
    { regex: /(?:return|throw|try|catch|this|true|false)\b/, token: "keyword" },
    { regex: /(?:leave|explore|wait|listen|halt)(?=\()/, token: "builtin" },
    { regex: /\d\w*/, token: "number" },
    { regex: /\w+/, token: null },
    { regex: /[{[(]/, indent: true },
    { regex: /[}\])]/, dedent: true },
  ],
  comment: [{ regex: /.*?\*\//, token: "comment", next: "start" }, { regex: /.*/, token: "comment" }],
  meta: { lineComment: "//", electricInput: /^\s*\}$/ },
});

/** @type {Record<FileKey, string>} */
const PLACEHOLDERS = {
  agent: "fn step(view) {\n    explore()\n}",
  judge: "A judge is a goal of your own, such as:\n\nfn always(world) {\n" +
    "    world.nodes.all(|node| node.agents.len <= 1)\n}\n\nLeave this empty to have none.",
  pasted: "Paste a graph here: GraphML, GML, DOT, CSV, JSON, graph6, or one link to a line:\n\na b\nb c\nc a",
};

/**
 * The further rows of a long line begin to the right of its first, so that the code keeps its shape.
 * @param {unknown} _
 * @param {{text: string}} line
 * @param {HTMLElement} element
 */
function hangWrappedRows(_, { text }, element) {
  const columns = Math.min(text.search(/[^ ]|$/), 16) + 3;
  element.style.textIndent = `-${columns}ch`;
  element.style.paddingLeft = `calc(4px + ${columns}ch)`;
}

class Sheet {
  element = html("div", { class: "sheet" });
  /** @type {(() => void)[]} */
  #unmark = [];
  #currentLine = null;

  /**
   * @param {FileKey} key
   * @param {() => void} chosen
   * @param {() => void} edited
   */
  constructor(key, chosen, edited) {
    this.tab = button(FILES[key], `Edit ${FILES[key]}`, chosen);
    this.code = CodeMirror(this.element, {
      mode: key === "pasted" ? null : "rhai",
      theme: "rdv",
      lineNumbers: true,
      lineWrapping: true,
      indentUnit: 4,
      matchBrackets: true,
      placeholder: PLACEHOLDERS[key],
      screenReaderLabel: FILES[key],
      // Lines indent themselves, so Tab can lead out of the editor as out of any field.
      extraKeys: { "Tab": false, "Shift-Tab": false, "Ctrl-/": "toggleComment", "Cmd-/": "toggleComment" },
    });
    /** @param {unknown} _ @param {{origin: string}} change */
    const changed = (_, { origin }) => origin !== "setValue" && edited();
    this.code.on("change", changed);
    this.code.on("renderLine", hangWrappedRows);
    new ResizeObserver(() => this.code.refresh()).observe(this.element);
  }

  /** @param {string} text */
  set text(text) {
    this.tab.classList.toggle("empty", text.trim() === "");
    if (text === this.text) return;
    this.mark([]);
    this.code.setValue(text);
    this.code.clearHistory();
  }

  /** @returns {string} */
  get text() {
    return this.code.getValue();
  }

  /** @param {Problem[]} problems */
  mark(problems) {
    const { code } = this;
    this.#unmark.forEach((unmark) => unmark());
    this.#unmark = problems.map(({ severity, line, message }) => {
      const handle = code.addLineClass(Math.min((line ?? 1) - 1, code.lastLine()), "background", `has-${severity}`);
      const words = html("p", { class: `problem ${severity}`, "data-line": line }, `${severity}: ${message}`);
      const widget = code.addLineWidget(handle, words, { above: line === null });
      return () => {
        widget.clear();
        code.removeLineClass(handle, "background", `has-${severity}`);
      };
    });
    const worst = problems.find((it) => it.severity === "error") ?? problems.at(0);
    this.tab.dataset.worst = worst?.severity ?? "";
  }

  /** @param {number} line */
  reveal(line) {
    this.code.refresh();
    // Unlike scrollIntoView, this leaves the page where it is.
    const top = this.code.heightAtLine(line - 1, "local"), view = this.code.getScrollInfo();
    if (top < view.top || top > view.top + view.clientHeight - 60) this.code.scrollTo(0, top - view.clientHeight / 2);
  }

  /** @param {number | null} line */
  follow(line) {
    const { code } = this, handle = line === null ? null : code.getLineHandle(line - 1) ?? null;
    if (handle === this.#currentLine) return;
    if (this.#currentLine) code.removeLineClass(this.#currentLine, "background", "current");
    this.#currentLine = handle && code.addLineClass(handle, "background", "current");
    if (line !== null && !code.hasFocus()) this.reveal(line);
  }
}

export class Editor {
  /** @param {(key: FileKey) => void} edited Called for what the user does, and not for `text =`. */
  constructor(edited) {
    /** @param {FileKey} key */
    const sheet = (key) => new Sheet(key, () => this.open(key), () => edited(key));
    this.sheets = { agent: sheet("agent"), judge: sheet("judge"), pasted: sheet("pasted") };
    const sheets = Object.values(this.sheets);
    this.element = html(
      "section",
      { class: "editor card" },
      html("div", { class: "tabs", role: "group", "aria-label": "Files" }, ...sheets.map((it) => it.tab)),
      ...sheets.map((it) => it.element),
    );
    this.open("agent");
  }

  /** @param {FileKey} key */
  open(key) {
    for (const sheet of Object.values(this.sheets)) {
      sheet.element.hidden = sheet !== this.sheets[key];
      sheet.tab.ariaPressed = String(!sheet.element.hidden);
    }
    this.sheets[key].code.refresh();
  }

  /**
   * Marks the problems of all files, and brings the first error into view.
   * @param {Problem[]} problems
   */
  report(problems) {
    const error = problems.find((it) => it.severity === "error");
    for (const key of /** @type {FileKey[]} */ (Object.keys(FILES))) {
      this.sheets[key].mark(problems.filter((it) => it.file === FILES[key]));
      if (error?.file !== FILES[key]) continue;
      this.open(key);
      this.sheets[key].reveal(error.line ?? 1);
    }
  }
}
