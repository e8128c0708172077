// Beside the map: time and cost, what each agent does, and how little the selected one sees.

import { fill, html, scrollWithin, setText, svg } from "../dom.js";
import { chip, colourOf } from "../map/actors.js";
import { counted, grouped, lastPassing, shortened, stateLine } from "../numbers.js";

/** @import {Player} from "./player.js" */
/** @import {Story} from "./story.js" */
/** @import {Track} from "./track.js" */

/** Measuring a distance in every round is too slow on a graph with more links. */
const MOST_LINKS_MEASURED = 5000;
const MOST_PORTS_DRAWN = 12;
const PRINTS_SHOWN = 50;

export class Panel {
  #gauges = html("div", { class: "gauges" });
  #views = html("div", { class: "views" });
  #prints = html("ol", { class: "prints", hidden: true });
  #agents = html("div", { class: "agents" });
  #shown = "";
  #selected = 0;

  /**
   * @param {Story} story
   * @param {Player} player
   */
  constructor(story, player) {
    this.story = story;
    this.player = player;
    this.rows = story.tracks.map((track) => {
      const doing = html("span", { class: "doing" }), moves = html("span", { class: "muted" });
      const lastStep = html("code", { class: "last-step", hidden: !story.scripts.sources[track.index] });
      const row = html(
        "button",
        { type: "button", title: "Select this agent (A)", "data-row": track.label },
        chip(track.label, track.index),
        doing,
        moves,
        lastStep,
      );
      row.addEventListener("click", () => player.select(track.index));
      return { row, doing, moves, lastStep };
    });
    fill(this.#agents, this.rows.map(({ row }) => row));
    this.element = html("aside", { class: "panel card" }, this.#gauges, this.#agents, this.#views, this.#prints);
    new ResizeObserver(() => scrollWithin(this.#agents, this.rows[this.#selected].row)).observe(this.#agents);
  }

  update() {
    const { round, selected } = this.player, { story } = this, { run } = story;
    if (this.#shown === `${round} ${selected}`) return;
    this.#shown = `${round} ${selected}`;
    const { time, cost } = story.spent(round);
    fill(this.#gauges, [
      goalGauge(story, round),
      gauge("time", time, run.time, run.timeBound),
      gauge("cost", cost, run.cost, run.costBound),
    ]);
    story.tracks.forEach((track, index) => {
      const { row, doing, moves, lastStep } = this.rows[index];
      row.ariaPressed = String(index === selected);
      setText(doing, story.activity(track, round));
      setText(moves, counted(track.at(round).moves, "move"));
      if (!lastStep.hidden) setText(lastStep, stepSummary(story, index, round));
    });
    if (selected !== this.#selected) scrollWithin(this.#agents, this.rows[selected].row);
    this.#selected = selected;
    fill(this.#views, [itsView(story, story.tracks[selected], round), ourView(story, story.tracks[selected], round)]);
    const prints = story.data.prints.filter(([printed]) => BigInt(printed) <= round).slice(-PRINTS_SHOWN).reverse();
    fill(
      this.#prints,
      prints.map(([printed, label, text]) =>
        html("li", {}, html("span", { class: "muted" }, `round ${printed}, ${label}: `), text)
      ),
    );
    this.#prints.hidden = prints.length === 0;
  }
}

/**
 * The line of an agent's decision, and the start of its memory.
 * @param {Story} story
 * @param {number} agent
 * @param {bigint} round
 */
function stepSummary({ scripts }, agent, round) {
  const line = scripts.decision(agent, round)?.line, memory = scripts.memory(agent, round);
  return [line && `line ${line}`, memory && shortened(stateLine(memory), 80)].filter(Boolean).join(" · ");
}

/**
 * @param {"now" | "result"} kind
 * @param {number} share
 */
function barPart(kind, share) {
  const element = html("span", { class: kind });
  element.style.width = `${100 * share}%`;
  return element;
}

/**
 * @param {Story} story
 * @param {bigint} round
 */
function goalGauge({ goal, run }, round) {
  const progress = goal.progress(round);
  return progress && html(
    "div",
    { id: "goal", class: "gauge" },
    html("span", { class: "name" }, "goal"),
    html("b", {}, run.goal),
    html("span", { class: "progress" }, `${grouped(progress.done)} of ${grouped(progress.all)} ${progress.words}`),
    html("div", { class: "bar" }, barPart("now", progress.done / Math.max(progress.all, 1))),
  );
}

/**
 * A bar that is full at the proven bound, with a pale part up to the run's result.
 * @param {"time" | "cost"} name
 * @param {bigint} value
 * @param {string} result
 * @param {string | null} bound
 */
function gauge(name, value, result, bound) {
  const full = Math.max(Number(bound ?? 0), Number(result), 1), broken = bound !== null && value > BigInt(bound);
  const against = bound === null ? "no proven bound" : `${broken ? "over the bound" : "bound"} ${grouped(bound)}`;
  return html(
    "div",
    { class: broken ? "gauge broken" : "gauge", title: `${name} at the end: ${grouped(result)}` },
    html("span", { class: "name" }, name),
    html("b", { id: name }, grouped(value)),
    html("span", { class: "muted" }, name === "time" ? "rounds" : "moves"),
    html("span", { class: "bound" }, against),
    html("div", { class: "bar" }, barPart("result", Number(result) / full), barPart("now", Number(value) / full)),
  );
}

/**
 * @param {Story} story
 * @param {Track} track
 * @param {bigint} round
 */
function itsView(story, track, round) {
  const { network } = story, { node, entry } = track.at(round), degree = network.nodes[node].exits.length;
  const heading = html("h2", {}, chip(track.label, track.index), " sees");
  if (track.isLost(round) || round < track.delay && track.at(round).moves === 0) {
    const words = track.isLost(round) ? "nothing any more" : "nothing yet";
    return html("div", { id: "its-view" }, heading, html("p", { class: "muted" }, words));
  }
  const blocked = blockedPort(story, track, round);
  const facts = html(
    "div",
    {},
    fact("degree", String(degree)),
    fact("entry port", entry === null ? "none" : String(entry)),
    blocked !== null && fact("blocked port", String(blocked)),
  );
  return html(
    "div",
    { id: "its-view" },
    heading,
    html("div", { class: "sight" }, namelessNode(degree, entry, track.index), facts),
  );
}

/**
 * The port, if its last action was a move that failed. A hold is no action.
 * @param {Story} story
 * @param {Track} track
 * @param {bigint} round
 */
function blockedPort(story, track, round) {
  const { ranges } = track.bounces, at = lastPassing(ranges, (range) => range.start < round);
  if (at < 0) return null;
  const { end } = ranges[at];
  return round <= end || story.ownRounds(track, { start: end, end: round }) === 0n ? track.failedMoves[at][2] : null;
}

/**
 * @param {Story} story
 * @param {Track} track
 * @param {bigint} round
 */
function ourView({ network, tracks }, track, round) {
  const { node, present } = track.at(round), { name, label } = network.nodes[node];
  const others = tracks.map((other) => other.at(round)).filter((other) => other.present);
  const elsewhere = new Set(others.map((other) => other.node).filter((other) => other !== node));
  const measured = present && elsewhere.size > 0 && network.links.length <= MOST_LINKS_MEASURED;
  const distance = measured ? network.distance(node, elsewhere) : null;
  const company = present ? others.filter((other) => other.node === node).length - 1 : 0;
  const together = company > 0 && elsewhere.size === 0;
  return html(
    "div",
    { id: "our-view" },
    html("h2", {}, "We see"),
    fact(present ? "node" : track.isLost(round) && track.everAppears() ? "lost at node" : "due at node", name),
    label !== null && label !== name && html("p", {}, html("b", {}, label)),
    company > 0 && !together && html("p", {}, "with ", html("b", {}, counted(company, "other"))),
    distance !== null && company === 0 &&
      html("p", {}, html("b", {}, counted(distance, "link")), tracks.length > 2 ? " to the nearest" : " apart"),
    together && html("p", {}, html("b", {}, "together")),
  );
}

/**
 * @param {string} name
 * @param {string} value
 */
function fact(name, value) {
  return html("p", {}, `${name} `, html("b", {}, value));
}

/**
 * A node as an agent knows it: ports, and no name.
 * @param {number} degree
 * @param {number | null} entry
 * @param {number} agent
 */
function namelessNode(degree, entry, agent) {
  const ports = degree <= MOST_PORTS_DRAWN
    ? Array.from({ length: degree }, (_, port) => port)
    : entry === null
    ? []
    : [entry];
  const stubs = ports.map((port) => {
    const angle = 2 * Math.PI * port / degree, x = Math.cos(angle), y = Math.sin(angle);
    return svg(
      "g",
      { class: port === entry ? "entry" : null },
      svg("path", { d: `M${x * 9} ${y * 9}L${x * 19} ${y * 19}` }),
      svg("text", { x: x * 27, y: y * 27 }, String(port)),
    );
  });
  return svg(
    "svg",
    { class: colourOf(agent), viewBox: "-35 -35 70 70" },
    ...stubs,
    svg("circle", { r: 9 }),
    svg("text", {}, "?"),
  );
}
