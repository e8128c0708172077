// Puts the page together, and keeps its address and its experiment the same.

import { button, fill, html, pageHeader } from "../../dashboard/assets/dom.js";
import { VIEWS } from "./actions.js";
import { showCommand, showLink } from "./dialogs.js";
import { Engine, Stopped } from "./engine.js";
import { FIRST, listExamples, loadExample } from "./examples.js";
import { filesOf, simulateCommand } from "./experiment.js";
import { showHelp } from "./help.js";
import { pack, unpack } from "./link.js";
import { Playground } from "./playground.js";

/** @import {View} from "./actions.js" */
/** @import {Example} from "./examples.js" */

/** Browsers refuse a page that changes its address with every key. */
const SAVE_MILLIS = 500;

const playground = new Playground(saveSoon), { stage } = playground;
const examples = listExamples(), dialogEngine = new Engine();
const exampleLinks = html("nav", { class: "examples", "aria-label": "Examples" });
const bench = html("div", { class: "bench" }, playground.editor.element, playground.settings.element);
/** @type {ReturnType<typeof setTimeout> | undefined} Set until the address has the latest change. */
let saving;
/** Counts the addresses that were opened, so that slow work for an earlier one is dropped. */
let visit = 0;

fill(document.body, [
  pageHeader(
    html("div", { class: "heading" }, html("h1", {}, "Playground")),
    button("Help", "How to write an agent", () => showHelp(dialogEngine)),
    button("Share", "A link that holds this experiment", () => share().catch(complain)),
    button("rdv run", "The command that runs this on real daemons", () => command().catch(complain)),
  ),
  exampleLinks,
  playground.note,
  html("div", { class: "desk" }, bench, playground.actions.element, stage.element),
]);

addEventListener("keydown", (event) => {
  if (document.querySelector("dialog")) return;
  if (event.key === "Escape") playground.stop();
  if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
  event.preventDefault();
  playground.actions.buttons.get(event.shiftKey ? "check" : "run")?.click();
}, { capture: true });
// The replay listens for single keys, which in these places mean something else.
document.body.addEventListener("keydown", (event) => {
  if (event.target instanceof Element && event.target.closest(".bench, dialog, details, #note")) {
    event.stopPropagation();
  }
});
addEventListener("hashchange", openAddress);
examples.then(showExamples, complain);
openAddress();

/** `#example=NAME`, or `#e=EXPERIMENT&view=VIEW`. The replay reads `round=`. */
async function openAddress() {
  const address = new URLSearchParams(location.hash.slice(1)), ours = ++visit;
  const packed = address.get("e"), name = address.get("example"), view = address.get("view") ?? "";
  cancelSaving();
  for (const link of exampleLinks.querySelectorAll("a")) link.ariaCurrent = String(link.hash === location.hash);
  let experiment = FIRST, failure = null;
  try {
    if (packed !== null) experiment = await unpack(packed);
    else if (name) experiment = await loadExample(await named(name));
  } catch (error) {
    failure = error;
  }
  if (ours !== visit) return;
  const wanted = /** @type {View} */ (Object.hasOwn(VIEWS, view) ? view : name ? "run" : "place");
  const opened = playground.open(experiment, failure ? "place" : wanted);
  // The address says it already, and its round has yet to be read.
  cancelSaving();
  await opened;
  if (failure && ours === visit) complain(failure);
}

/** @param {string} name */
async function named(name) {
  const example = (await examples).find((it) => it.name === name);
  if (!example) throw new Error("There is no example of that name. Choose one from the list above.");
  return example;
}

/** @param {Example[]} all */
function showExamples(all) {
  /** @param {string} name @param {string} words @param {string | null} title */
  const link = (name, words, title = null) => {
    const href = `#example=${name}`;
    return html("a", { href, title, "aria-current": String(href === location.hash) }, words);
  };
  fill(exampleLinks, [
    html("span", { class: "muted" }, "Examples"),
    link("", "first try"),
    ...all.filter(({ judge }) => judge === null).map(({ name }) => link(name, name)),
    html("span", { class: "muted" }, "With a judge"),
    ...all.filter(({ judge }) => judge !== null).map(({ name, judge }) => link(name, name, `judged by ${judge}.rhai`)),
  ]);
  // Back then leads to all that was typed, also in the last moment.
  exampleLinks.addEventListener("click", async (event) => {
    if (!(event.target instanceof HTMLAnchorElement) || saving === undefined || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const { hash } = event.target;
    await save();
    location.hash = hash;
  });
}

/** A result that is out of date is not what the link would give. */
async function hash() {
  return `#e=${await pack(playground.experiment)}&view=${stage.stale ? "place" : playground.view}`;
}

function saveSoon() {
  clearTimeout(saving);
  saving = setTimeout(save, SAVE_MILLIS);
}

function cancelSaving() {
  clearTimeout(saving);
  saving = undefined;
}

/** So a reload loses nothing. */
async function save() {
  const ours = saving, saved = await hash().catch(complain);
  if (ours !== saving) return;
  cancelSaving();
  if (saved) history.replaceState(null, "", saved);
}

async function share() {
  const round = stage.stale ? undefined : stage.replay?.player.round;
  await showLink(playground.experiment.note, async (note) => {
    playground.update({ note });
    return new URL(await hash() + (round ? `&round=${round}` : ""), location.href).href;
  });
}

/** The flags may come from a stranger's link, so the command is given only if the simulator takes them all. */
async function command() {
  const { view, experiment: typed } = playground;
  const experiment = view === "play" ? { ...typed, powers: "" } : typed, files = filesOf(experiment);
  // The flags may have a limit of their own.
  const oneRound = simulateCommand({ ...experiment, rounds: "1" })
    .map((word, at, words) => words[at - 1] === "--max-rounds" ? "1" : word);
  const { result, error } = await dialogEngine.run(oneRound, files);
  if (!result) throw new Error(error ?? "These flags give no run.");
  const words = simulateCommand(experiment).with(0, "run");
  const read = Object.entries(files).filter(([name]) => words.some((word) => word.endsWith(name)));
  showCommand(await dialogEngine.commandLine(words), read);
}

/** @param {unknown} error */
function complain(error) {
  if (error instanceof Stopped) return;
  stage.error = error instanceof Error ? error.message : String(error);
  stage.element.scrollIntoView({ block: "nearest" });
}
