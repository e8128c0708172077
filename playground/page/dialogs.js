// The dialogs that give a link, and the command for real daemons.

import { button, html, setText } from "../../dashboard/assets/dom.js";

/** @import {Child} from "../../dashboard/assets/dom.js" */

/**
 * @param {string} note
 * @param {(note: string) => Promise<string>} linkWith
 */
export async function showLink(note, linkWith) {
  const link = html("textarea", { id: "link", readonly: true, rows: 3, "aria-label": "The link" });
  const field = html("textarea", { name: "note", rows: 3, placeholder: "an exercise, or what this shows" }, note);
  const status = html("span", { class: "muted", role: "status" });
  link.value = await linkWith(note);
  field.addEventListener("input", async () => {
    const typed = field.value, address = await linkWith(typed);
    if (typed === field.value) link.value = address;
    setText(status, "");
  });
  showDialog("Share this experiment", [
    html("p", {}, "The link holds the files and the settings, and opens what you see now. No server stores them."),
    html("label", {}, html("span", { class: "muted" }, "A note at the top of the page"), field),
    link,
  ], [copyButton(link, status), status]);
}

/**
 * @param {string} command
 * @param {[name: string, text: string][]} files Those that it reads.
 */
export function showCommand(command, files) {
  const line = html("textarea", { id: "run-command", readonly: true, rows: 3, "aria-label": "The command" }, command);
  const status = html("span", { class: "muted", role: "status" });
  const saves = files.map(([name, text]) => {
    const href = `data:application/octet-stream,${encodeURIComponent(text.toWellFormed())}`;
    return html("a", { class: "button", href, download: name }, `Save ${name}`);
  });
  showDialog("Run it on real daemons", [
    html("p", {}, "With rdv installed, this starts a process for each node, and gives the same result as Run."),
    line,
    saves.length > 0 && html("p", { class: "strip" }, "It reads from its folder:", ...saves),
  ], [copyButton(line, status), status]);
}

/**
 * @param {HTMLTextAreaElement} field
 * @param {Element} status
 */
function copyButton(field, status) {
  const copy = button("Copy", "Copy to the clipboard", async () => {
    field.select();
    const copied = await navigator.clipboard?.writeText(field.value).then(() => true, () => false);
    setText(status, copied ? "Copied." : "It is selected; copy it by hand.");
  });
  copy.className = "primary";
  copy.autofocus = true;
  return copy;
}

/**
 * @param {string} title
 * @param {Child[]} children
 * @param {Child[]} actions
 */
export function showDialog(title, children, actions = []) {
  const last = html("div", { class: "strip" }, button("Close", "Close (Esc)", () => dialog.close()), ...actions);
  const dialog = html("dialog", { class: "card", "aria-label": title }, html("h2", {}, title), ...children, last);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}
