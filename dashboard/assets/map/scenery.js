// What stands still on the map: links, nodes, and as many names and port numbers as have room.

import { svg, textWidth } from "../dom.js";
import { shortened } from "../numbers.js";
import { apart, pathThrough } from "./camera.js";
import { placesAround, Room } from "./room.js";

/** @import {Point} from "../types.js" */
/** @import {Camera} from "./camera.js" */
/** @import {Exit, Link, Place} from "./network.js" */
/** @typedef {{node: Place, index: number, at: Point}} Seen */
/** @typedef {{nodes: Set<number>, links: Set<Link>}} Outages */
/** @typedef {(centre: Point, half: Point) => number} Clutter How much a box would cover. */

/** Past this many nodes in view, or below this many pixels between two, each is only a dot. */
const MOST_DETAILED = 2000, DOTTED_SCALE = 3;
/** Where thousands of long links cross, more would add nothing but delay. */
const MOST_LINKS_DRAWN = 6000;

/**
 * @param {Camera} camera
 * @param {Outages} outages
 * @param {Set<number>} notable Nodes whose captions come first.
 */
export function drawScenery(camera, outages, notable) {
  /** @type {Seen[]} */
  const seen = [];
  camera.network.nodes.forEach((node, index) => {
    const at = camera.project(node);
    if (camera.sees(at)) seen.push({ node, index, at });
  });
  const links = drawLinks(camera, outages);
  if (seen.length > MOST_DETAILED || camera.scale < DOTTED_SCALE) {
    const down = seen.filter(({ index }) => outages.nodes.has(index));
    return {
      links: links.elements,
      nodes: [drawDots(seen), ...down.map((it) => drawNode(camera, it, true))],
      text: [],
      terse: true,
      clutter: () => 0,
    };
  }
  const { room, ports, complete } = placePorts(camera, seen);
  /** @param {Seen} it */
  const rank = ({ node, index }) => node.exits.length + (notable.has(index) || outages.nodes.has(index) ? 1e9 : 0);
  const inked = inkOf(camera, links.drawn);
  const captions = seen.toSorted((a, b) => rank(b) - rank(a)).map((it) => drawCaption(camera, it, seen, room, inked));
  return {
    links: links.elements,
    nodes: seen.map((it) => drawNode(camera, it, outages.nodes.has(it.index))),
    text: [...ports, ...captions],
    terse: !complete,
    /** @type {Clutter} */
    clutter: (centre, half) => 4 * room.covered(centre, half) + inked.covered(centre, half),
  };
}

/**
 * @param {Camera} camera
 * @param {Outages} outages
 */
function drawLinks(camera, outages) {
  const { nodes } = camera.network;
  /** @param {Link} link */
  const underDots = ({ a, b }) => camera.scale < DOTTED_SCALE && apart(nodes[a], nodes[b]) * camera.scale < 3;
  let drawn = camera.network.links.filter((link) => !underDots(link) && camera.sees(...camera.course(link)));
  const length = drawn.reduce((sum, { a, b }) => sum + apart(nodes[a], nodes[b]), 0);
  const tangled = length * camera.scale > MOST_LINKS_DRAWN * 100;
  const stride = tangled ? Math.ceil(drawn.length / MOST_LINKS_DRAWN) : 1;
  drawn = drawn.filter((link, index) => index % stride === 0 && !outages.links.has(link));
  /** @param {Link[]} links */
  const path = (links) => links.map((link) => pathThrough(camera.course(link))).join("");
  const width = tangled ? 0.4 : Math.min(1 + camera.scale / 40, camera.rem / 7);
  const elements = [
    svg("path", { class: "links", d: path(drawn), "stroke-width": width }),
    svg("path", { class: "links down", d: path([...outages.links]), "stroke-width": width + 1 }),
  ];
  return { drawn, elements };
}

/** @param {Seen[]} seen */
function drawDots(seen) {
  const spots = new Set(seen.map(({ at }) => (Math.round(at.x / 2) + 1024) * 8192 + Math.round(at.y / 2) + 1024));
  const d = [...spots].map((spot) => `M${2 * ((spot >> 13) - 1024)} ${2 * (spot % 8192 - 1024)}h.1`).join("");
  return svg("path", { class: "dots", d });
}

/**
 * The size at which a node's name fits inside it, or 0.
 * @param {Camera} camera
 * @param {Place} node
 */
function innerSize({ nodeRadius, rem }, { name }) {
  if (nodeRadius < 7 || name.length > 4) return 0;
  const size = Math.min(rem * 0.95, nodeRadius * 1.2, nodeRadius * 1.7 / textWidth(name, 1));
  return size >= 8 ? size : 0;
}

/**
 * @param {Camera} camera
 * @param {Seen} seen
 * @param {boolean} down
 */
function drawNode(camera, { node, index, at }, down) {
  const r = down ? Math.max(camera.nodeRadius, 6) : camera.nodeRadius, size = innerSize(camera, node);
  // The cross of a node that is down keeps clear of its name.
  const badge = size ? `translate(${r * 0.9} ${-r * 0.9}) scale(${r * 0.6})` : `scale(${r})`;
  return svg(
    "g",
    { class: down ? "node down" : "node", "data-node": node.name, transform: `translate(${at.x} ${at.y})` },
    svg("title", {}, `${camera.network.describe(index)}, degree ${node.exits.length}${down ? ", down" : ""}`),
    svg("circle", { r, "stroke-width": Math.min(r / 4, camera.rem / 9) }),
    size > 0 && svg("text", { "font-size": size }, node.name),
    down &&
      svg(
        "g",
        { class: "badge", transform: badge },
        svg("circle", { r: 1 }),
        svg("path", { d: "M-.4-.4l.8.8m0-.8l-.8.8" }),
      ),
  );
}

/**
 * The port numbers, and the room that they and the nodes leave. If many do not fit, the rest would
 * only be noise, so there are none.
 * @param {Camera} camera
 * @param {Seen[]} seen
 */
function placePorts(camera, seen) {
  const body = { x: camera.nodeRadius * 0.8, y: camera.nodeRadius * 0.8 };
  const [bare, room] = [0, 1].map(() => new Room(camera.width, camera.height));
  for (const { at } of seen) [bare, room].forEach((it) => it.take(at, body));
  const none = { room: bare, ports: [], complete: false };
  if (camera.scale < camera.rem * 1.4) return none;
  const ports = seen.flatMap((it) => drawPorts(camera, it, room));
  const missing = ports.filter((port) => port === null).length;
  const tolerated = camera.scale < camera.rem * 2.4
    ? ports.length / 20
    : camera.scale < camera.rem * 5
    ? ports.length / 5
    : Infinity;
  return missing > tolerated ? none : { room, ports, complete: missing === 0 };
}

/**
 * Each number is on its link, as near to the node as there is room. It is `null` if there is none,
 * and `false` if it is out of view.
 * @param {Camera} camera
 * @param {Seen} seen
 * @param {Room} room
 */
function drawPorts(camera, { node, at }, room) {
  const size = Math.min(camera.rem * 0.8, camera.scale * 0.38);
  return node.exits.slice(0, 200).map((exit, port) => {
    const half = { x: size * (0.14 + 0.3 * String(port).length), y: size * 0.48 };
    const clear = camera.nodeRadius * 1.2 + size * 0.62;
    const points = pointsFrom(camera, exit, 2.5), far = points[points.length - 1];
    // A link that is too short for both its numbers has them at its sides.
    const aside = size * 0.55 / Math.max(apart(far, at), 1);
    const beside = { x: far.x + (far.y - at.y) * aside, y: far.y - (far.x - at.x) * aside };
    const short = apart(far, at) < clear + half.y;
    const place = room.claim(short ? [beside] : points.filter((point) => apart(point, at) >= clear), half);
    if (!place) return camera.sees(far) ? null : false;
    const backdrop = svg("rect", {
      x: place.x - half.x,
      y: place.y - half.y,
      width: 2 * half.x,
      height: 2 * half.y,
      rx: 3,
    });
    return svg("g", { class: "port" }, backdrop, svg("text", { ...place, "font-size": size }, String(port)));
  });
}

/**
 * Points of the screen along the near half of a link, about `gap` pixels apart.
 * @param {Camera} camera
 * @param {Pick<Exit, "link" | "forwards">} exit
 * @param {number} gap
 */
function pointsFrom(camera, exit, gap) {
  const { network } = camera;
  const steps = 1 + Math.floor(apart(network.along(exit, 0), network.along(exit, 0.5)) * camera.scale / gap);
  const length = Math.min(steps, 70);
  return Array.from({ length }, (_, step) => camera.project(network.along(exit, 0.47 * (step + 1) / steps)));
}

/**
 * Where the links are, near their ends.
 * @param {Camera} camera
 * @param {Link[]} links
 */
function inkOf(camera, links) {
  const inked = new Room(camera.width, camera.height);
  for (const link of links.slice(0, MOST_DETAILED)) {
    for (const forwards of [true, false]) {
      for (const point of pointsFrom(camera, { link, forwards }, 3)) inked.take(point, { x: 2, y: 2 });
    }
  }
  return inked;
}

/**
 * A node's label, or a name that does not fit inside, on the side with the fewest links.
 * @param {Camera} camera
 * @param {Seen} seen
 * @param {Seen[]} all
 * @param {Room} room
 * @param {Room} inked
 */
function drawCaption(camera, { node, at }, all, room, inked) {
  const whole = node.label ?? node.name;
  if (whole === node.name && innerSize(camera, node) > 0) return null;
  const crowded = camera.scale < camera.rem * 1.4;
  const words = shortened(whole, crowded ? 20 : 48), size = camera.rem * (crowded ? 0.72 : 0.9);
  const half = { x: textWidth(words, size) / 2 + 1, y: size * 0.58 };
  const gaps = crowded ? [camera.nodeRadius + 2] : [camera.nodeRadius * 1.25 + 2, camera.nodeRadius + size * 1.3];
  const rivals = all.filter((other) => other.node !== node && apart(other.at, at) < 2 * (half.x + gaps[0] + size * 2));
  /** A caption as near to another node as to its own could be taken for the other's. @param {Point} place */
  const misleads = (place) =>
    rivals.some((other) => toBox(other.at, place, half) < toBox(at, place, half) + size * 0.5);
  const places = gaps.flatMap((gap) => placesAround(at, gap, half))
    .map((place, order) => ({ ...place, cost: inked.covered(place, half) + order * 0.8 + (misleads(place) ? 60 : 0) }))
    .filter(({ cost }) => !crowded || cost < 14)
    .sort((a, b) => a.cost - b.cost);
  const place = room.claim(places, half);
  return place ? svg("text", { class: "caption", x: place.x, y: place.y, "font-size": size }, words) : null;
}

/**
 * @param {Point} point
 * @param {Point} centre
 * @param {Point} half
 */
function toBox(point, centre, half) {
  return Math.hypot(
    Math.max(Math.abs(point.x - centre.x) - half.x, 0),
    Math.max(Math.abs(point.y - centre.y) - half.y, 0),
  );
}
