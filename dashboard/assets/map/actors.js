// What moves on the map: agents, the links that they have just taken, and their meetings.

import { html, svg, textWidth } from "../dom.js";
import { clamp, shortLabel } from "../numbers.js";
import { apart, pathThrough } from "./camera.js";
import { badge } from "./obstacles.js";
import { placesAround } from "./room.js";

/** @import {Point} from "../types.js" */
/** @import {Camera} from "./camera.js" */
/** @import {Exit} from "./network.js" */
/** @typedef {(centre: Point, half: Point) => number} Clutter How much a box would cover. */

/**
 * @typedef {object} Actor
 * @property {string} label
 * @property {number} index Its place in the run, which gives its colour.
 * @property {number} node Where it is, or the node that it is leaving.
 * @property {Exit | null} exit The link that it is on,
 * @property {number} share and how far along.
 * @property {Exit[]} trail Its last moves, newest first.
 * @property {boolean} dormant
 * @property {boolean} halted
 * @property {boolean} selected
 * @property {Exit | null} [bounced] The link that it fails to take in this round.
 * @property {boolean} [held]
 * @property {boolean} [lost] Its flag stays where that happened.
 * @property {number} [companions] In a crowd, how many others its flag stands for.
 */

/** The flags at one node; the last stands for all the rest. */
const MOST_FLAGS = 6;
/** More agents than this are a crowd, in which only a few have a flag. */
const MOST_FLAGGED = 12;
export const TRAIL_LINKS = 3;

/** @param {unknown[]} agents */
export function isCrowd(agents) {
  return agents.length > MOST_FLAGGED;
}

/**
 * Those who are on one node, or on one link in one direction.
 * @param {Actor[]} actors
 */
export function companiesOf(actors) {
  return [...Map.groupBy(actors, (actor) => actor.exit ?? actor.node).values()];
}

/** @param {Actor} actor */
export function looksOf({ dormant, halted, held, lost }) {
  return lost ? "lost" : held ? "held" : dormant ? "dormant" : halted ? "halted" : "active";
}

/** @param {Actor} actor */
export function signOf({ held, lost }) {
  return lost ? "lost" : held ? "held" : null;
}

/** @param {number} index */
export function colourOf(index) {
  return `colour-${index % 7}`;
}

/**
 * An agent's label in its colour, for use in a line of text.
 * @param {string} label
 * @param {number} index
 */
export function chip(label, index) {
  return html("span", { class: `chip ${colourOf(index)}`, title: `agent ${label}` }, shortLabel(label));
}

/**
 * The same in a drawing.
 * @param {string} words
 * @param {Point} centre
 * @param {number} size
 */
export function flag(words, { x, y }, size) {
  const width = flagWidth(words, size), height = size * 1.45;
  return svg(
    "g",
    { class: "flag" },
    svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: height * 0.22 }),
    svg("text", { x, y, "font-size": size }, words),
  );
}

/**
 * @param {string} words
 * @param {number} size
 */
export function flagWidth(words, size) {
  return Math.max(textWidth(words, size) + size * 0.8, size * 1.6);
}

/**
 * @param {Point} centre
 * @param {number} radius
 */
export function star({ x, y }, radius) {
  const points = Array.from({ length: 16 }, (_, corner) => {
    const reach = corner % 2 ? radius * 0.68 : radius, angle = corner * Math.PI / 8;
    return `${x + reach * Math.sin(angle)},${y - reach * Math.cos(angle)}`;
  });
  return svg("polygon", { class: "star", points: points.join(" ") });
}

/**
 * @param {Camera} camera
 * @param {Actor[]} actors
 */
export function drawTrails(camera, actors) {
  const width = Math.max(camera.nodeRadius * 0.36, 3.5);
  const strokes = actors.flatMap(({ index, trail, exit, share }) => {
    const courses = trail.map(({ link }) => camera.course(link));
    if (exit) {
      courses.unshift(
        Array.from({ length: 9 }, (_, step) => camera.project(camera.network.along(exit, share * step / 8))),
      );
    }
    return courses.slice(0, TRAIL_LINKS).map((course, age) => ({ d: pathThrough(course), index, age }));
  });
  return strokes.sort((a, b) => b.age - a.age || b.index - a.index)
    .map(({ d, index, age }) =>
      svg("path", { class: `trail age-${age} ${colourOf(index)}`, d, "stroke-width": width })
    );
}

/**
 * Each agent is a ring round its node, or a disc on a link, with its label on a flag.
 * @param {Camera} camera
 * @param {Actor[]} actors
 * @param {Clutter} clutter
 * @param {number} tile The side of the tiles, where those stand in for rings and discs; or 0.
 */
export function drawActors(camera, actors, clutter, tile) {
  const { network, rem } = camera;
  const radius = Math.max(camera.nodeRadius * 1.08, rem * 0.42, tile * 0.55), size = rem * 1.05;
  /** @type {{centre: Point, half: Point}[]} */
  const raised = [];
  const drawn = companiesOf(actors).map((company) => {
    const { exit, share, node } = company[0];
    const at = camera.project(exit ? network.along(exit, share) : network.nodes[node]);
    const words = flagWords(company, size, camera.width * 0.45);
    // A sign stands before the flag of an agent that is held or lost, unless that flag is for several.
    const signs = words.map((_, place) =>
      place < words.length - 1 || words.length === company.length ? signOf(company[place]) : null
    );
    const widths = words.map((text, place) => flagWidth(text, size) + 1 + (signs[place] ? size * 1.1 : 0));
    const half = { x: widths.reduce((sum, width) => sum + width) / 2, y: size * 0.75 };
    // On a link, the flags swing from their place at one end to their place at the other.
    const [from, to] = [node, exit?.to ?? node].map((end) => perch(camera, end, radius, half, clutter));
    const centre = { x: at.x + from.x + (to.x - from.x) * share, y: at.y + from.y + (to.y - from.y) * share };
    const covers = () =>
      raised.some((it) =>
        Math.abs(it.centre.x - centre.x) < it.half.x + half.x && Math.abs(it.centre.y - centre.y) < 2 * half.y
      );
    for (let tries = 0; tries < 8 && covers(); tries++) centre.y += from.y > 0 ? size / 2 : -size / 2;
    if (camera.sees(at)) {
      centre.x = clamp(centre.x, half.x + 2, camera.width - half.x - 2);
      centre.y = clamp(centre.y, half.y + 2, camera.height - half.y - 2);
    }
    raised.push({ centre, half });

    const r = exit && !tile ? radius * 0.55 : radius, out = r / Math.max(apart(centre, at), 1);
    const foot = { x: at.x + (centre.x - at.x) * out, y: at.y + (centre.y - at.y) * out };
    const survivors = company.filter((actor) => !actor.lost);
    let left = centre.x - half.x;
    return company.map((actor, place) => {
      const arc = {
        pathLength: survivors.length,
        "stroke-dasharray": `1 ${survivors.length - 1}`,
        "stroke-dashoffset": -survivors.indexOf(actor),
      };
      left += widths[place] ?? 0;
      const sign = signs[place];
      return svg(
        "g",
        {
          class: `actor ${colourOf(actor.index)} ${looksOf(actor)}`,
          "data-agent": actor.label,
        },
        !actor.lost && svg("circle", {
          class: exit && place === 0 ? "moving" : null,
          cx: at.x,
          cy: at.y,
          r,
          "stroke-width": rem * 0.24,
          ...arc,
        }),
        place === 0 && svg("path", { d: pathThrough([foot, centre]), "stroke-width": rem * 0.14 }),
        place < words.length &&
          flag(words[place], { x: left - (flagWidth(words[place], size) + 1) / 2, y: centre.y }, size),
        sign && badge(sign, { x: left - widths[place] + size * 0.62, y: centre.y }, size * 0.62),
      );
    });
  });
  // A later flag gives way to an earlier one, so its pole passes behind that.
  return drawn.reverse().flat();
}

/**
 * As many labels as fit in `width`, and then the number of the rest.
 * @param {Actor[]} company
 * @param {number} size
 * @param {number} width
 */
function flagWords(company, size, width) {
  const labels = company.map(({ label, companions }) => shortLabel(label) + (companions ? ` +${companions}` : ""));
  /** @param {number} count */
  const row = (count) =>
    count < labels.length ? [...labels.slice(0, count - 1), `+${labels.length - count + 1}`] : labels;
  let count = Math.min(labels.length, MOST_FLAGS);
  while (count > 2 && row(count).reduce((sum, words) => sum + flagWidth(words, size), 0) > width) count--;
  return row(count);
}

/**
 * Where, from a node, flags cover the least. Above is best.
 * @param {Camera} camera
 * @param {number} node
 * @param {number} radius
 * @param {Point} half
 * @param {Clutter} clutter
 */
function perch(camera, node, radius, half, clutter) {
  const at = camera.project(camera.network.nodes[node]);
  const places = [radius + camera.rem * 0.4, radius + camera.rem * 1.3]
    .flatMap((gap) => placesAround({ x: 0, y: 0 }, gap, half).reverse())
    .map((place, order) => ({ ...place, cost: clutter({ x: at.x + place.x, y: at.y + place.y }, half) + order * 1.5 }));
  return places.reduce((best, place) => place.cost < best.cost ? place : best);
}
