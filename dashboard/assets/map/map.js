// The map of a network with agents on it. The replay and the dashboard both show this.

import { button, fill, html, icon, oncePerFrame, rem, setAttributes, svg } from "../dom.js";
import { clamp } from "../numbers.js";
import { drawActors, drawTrails, isCrowd, star } from "./actors.js";
import { drawBoards } from "./boards.js";
import { apart, Camera } from "./camera.js";
import { drawCrowd, flagBearers, tileShape } from "./crowd.js";
import { drawBounces, drawMissingLinks } from "./obstacles.js";
import { Room } from "./room.js";
import { dotsAt, drawScenery } from "./scenery.js";

/** @import {Point} from "../types.js" */
/** @import {Actor, Clutter} from "./actors.js" */
/** @import {Note} from "./boards.js" */
/** @import {Link, Network} from "./network.js" */
/** @import {Outages} from "./scenery.js" */

export class NetworkMap {
  /** @type {Outages} */
  #outages = { nodes: new Set(), links: new Set() };
  /** @type {Set<number>} */
  #blackHoles = new Set();
  /** @type {Link[]} */
  #missing = [];
  /** @type {Actor[]} */
  #actors = [];
  /** @type {number[]} */
  #meetings = [];
  /** @type {Clutter} */
  #clutter = () => 0;
  /** @type {{notes: Note[], visited: number[]}} */
  #marks = { notes: [], visited: [] };
  /** What the nodes and their text cover, and what the links do. */
  #scenery = { room: new Room(0, 0), inked: new Room(0, 0) };
  #layers = {
    visited: svg("path", { class: "visited" }),
    links: svg("g"),
    trails: svg("g"),
    missing: svg("g"),
    nodes: svg("g"),
    text: svg("g"),
    crowd: svg("g"),
    boards: svg("g"),
    actors: svg("g"),
  };
  #hint = html("span", { class: "hint", hidden: true }, "Zoom in for all names and ports");
  #redraw = oncePerFrame(() => this.#draw());

  /**
   * @param {Network} network
   * @param {Set<number>} notable Nodes whose captions come first where room is short.
   * @param {(node: number) => void} picked Called with a node that the user clicks.
   * @param {(link: Link) => void} [pickedLink] The same for a link.
   */
  constructor(network, notable, picked, pickedLink) {
    this.notable = notable;
    this.camera = new Camera(network);
    const surface = svg("svg", { role: "img", "aria-label": "The network" }, ...Object.values(this.#layers));
    const tools = html(
      "div",
      { class: "tools" },
      button("+", "Zoom in (+)", () => this.zoom(1.5)),
      button("−", "Zoom out (−)", () => this.zoom(1 / 1.5)),
      button(icon("fit"), "Show the whole network (0)", () => this.fit()),
    );
    this.element = html("section", { class: "map card" }, surface, tools, this.#hint);
    this.camera.follow(surface, this.#redraw, (point) => this.#pick(point, picked, pickedLink));
    new ResizeObserver(([{ contentRect }]) => {
      if (contentRect.width === 0) return;
      this.camera.resize(contentRect.width, contentRect.height, rem());
      this.#draw();
    }).observe(this.element);
  }

  /** @param {number} factor */
  zoom(factor) {
    this.camera.zoom(factor);
    this.#redraw();
  }

  fit() {
    this.camera.fit();
    this.#redraw();
  }

  /**
   * Brings a node into view, if it is not.
   * @param {number} node
   */
  reveal(node) {
    const { camera } = this, place = camera.network.nodes[node];
    if (camera.width === 0 || camera.sees(camera.project(place))) return;
    camera.centre = { x: place.x, y: place.y };
    this.#redraw();
  }

  /** @param {Outages} outages */
  showOutages(outages) {
    this.#outages = outages;
    this.#redraw();
  }

  /** @param {Set<number>} nodes */
  showBlackHoles(nodes) {
    this.#blackHoles = nodes;
    this.#redraw();
  }

  /** @param {Link[]} links Those that the adversary has taken away. */
  showMissing(links) {
    this.#missing = links;
    fill(this.#layers.missing, drawMissingLinks(this.camera, links));
  }

  /**
   * @param {Note[]} notes
   * @param {number[]} visited
   */
  showMarks(notes, visited) {
    this.#marks = { notes, visited };
    this.#drawMarks();
  }

  /**
   * @param {Actor[]} actors
   * @param {number[]} meetings The nodes to mark as those of a meeting.
   */
  showActors(actors, meetings) {
    this.#actors = actors;
    this.#meetings = meetings;
    this.#drawMoving();
  }

  #draw() {
    if (this.camera.width === 0) return;
    const scenery = drawScenery(this.camera, this.#outages, this.#blackHoles, this.notable);
    fill(this.#layers.links, scenery.links);
    fill(this.#layers.nodes, scenery.nodes);
    fill(this.#layers.text, scenery.text);
    this.#scenery = scenery;
    this.#hint.hidden = !scenery.terse;
    this.showMissing(this.#missing);
    this.#drawMarks();
    this.#drawMoving();
  }

  #drawMarks() {
    const { camera } = this, { notes, visited } = this.#marks, { inked } = this.#scenery;
    if (camera.width === 0) return;
    const room = this.#scenery.room.copy();
    fill(this.#layers.boards, drawBoards(camera, notes, room));
    this.#clutter = (centre, half) => 4 * room.covered(centre, half) + inked.covered(centre, half);
    const spots = visited.map((node) => camera.project(camera.network.nodes[node])).filter((at) => camera.sees(at));
    setAttributes(this.#layers.visited, { d: dotsAt(spots), "stroke-width": camera.nodeRadius * 2.5 + 3 });
  }

  #drawMoving() {
    const { camera } = this;
    const reach = Math.max(camera.nodeRadius * 1.85, camera.rem * 1.1);
    const stars = this.#meetings.map((node) => star(camera.project(camera.network.nodes[node]), reach));
    const crowd = isCrowd(this.#actors) ? this.#actors : [];
    const flagged = crowd.length > 0 ? flagBearers(crowd) : this.#actors;
    fill(this.#layers.trails, [...drawTrails(camera, flagged), ...stars]);
    fill(this.#layers.crowd, drawCrowd(camera, crowd));
    const flags = drawActors(camera, flagged, this.#clutter, crowd.length > 0 ? tileShape(camera).side : 0);
    fill(this.#layers.actors, [...drawBounces(camera, this.#actors), ...flags]);
    this.element.classList.toggle("crowded", crowd.length > 0);
  }

  /**
   * @param {Point} point
   * @param {(node: number) => void} picked
   * @param {(link: Link) => void} [pickedLink]
   */
  #pick(point, picked, pickedLink) {
    const { camera } = this;
    let nearest = -1, reach = camera.nodeRadius + camera.rem;
    camera.network.nodes.forEach((node, index) => {
      const distance = apart(camera.project(node), point);
      if (distance < reach) [nearest, reach] = [index, distance];
    });
    // Close to a node, a click on one of its links still means the link.
    const link = pickedLink && reach > camera.nodeRadius + 3 && this.#linkAt(point);
    if (link) pickedLink(link);
    else if (nearest >= 0) picked(nearest);
  }

  /** @param {Point} point */
  #linkAt(point) {
    const { camera } = this, { network } = camera;
    let nearest = null, reach = camera.rem / 2;
    for (const link of network.links) {
      const pieces = link.controls ? 12 : 1;
      /** @param {number} piece */
      const corner = (piece) => camera.project(network.along({ link, forwards: true }, piece / pieces));
      for (let piece = 0; piece < pieces; piece++) {
        const distance = toSegment(point, corner(piece), corner(piece + 1));
        if (distance < reach) [nearest, reach] = [link, distance];
      }
    }
    return nearest;
  }
}

/**
 * @param {Point} point
 * @param {Point} from
 * @param {Point} to
 */
function toSegment(point, from, to) {
  const x = to.x - from.x, y = to.y - from.y;
  const share = clamp(((point.x - from.x) * x + (point.y - from.y) * y) / (x * x + y * y || 1), 0, 1);
  return apart(point, { x: from.x + share * x, y: from.y + share * y });
}
