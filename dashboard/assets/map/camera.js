// Which part of the layout is on the screen: pan and zoom, by mouse, wheel and touch.

import { clamp } from "../numbers.js";

/** @import {Point} from "../types.js" */
/** @import {Link, Network} from "./network.js" */

export class Camera {
  width = 0;
  height = 0;
  /** Pixels in a unit of the layout, in which nodes are at least one apart. */
  scale = 1;
  centre = { x: 0, y: 0 };
  /** Whether the user has left the view of the whole. */
  moved = false;
  rem = 16;
  #fittingScale = 1;
  #spacing;

  /** @param {Network} network */
  constructor(network) {
    this.network = network;
    this.box = network.bounds();
    this.#spacing = network.spacing();
    /** Whether names stand beside the nodes. Short ones, such as countries' codes, go inside. */
    this.captioned = network.nodes.some(({ label, name }) => (label ?? name).length > (label === null ? 4 : 3));
    this.labelled = network.nodes.some(({ label, name }) => label !== null && label !== name);
  }

  /**
   * @param {number} width
   * @param {number} height
   * @param {number} rem
   */
  resize(width, height, rem) {
    Object.assign(this, { width, height, rem });
    const { left, top, right, bottom } = this.box;
    // The margins leave room for captions at the sides, and for the agents' flags on top.
    const sides = rem * (this.captioned && width > rem * 40 ? 10 : 7.8);
    const across = Math.max(width - sides, width / 2) / Math.max(right - left, 1);
    const down = Math.max(height - rem * (this.captioned ? 6.4 : 5.6), height / 2) / Math.max(bottom - top, 1);
    this.#fittingScale = Math.min(across, down, rem * 7);
    if (!this.moved) this.fit();
  }

  fit() {
    const { left, top, right, bottom } = this.box;
    this.scale = this.#fittingScale;
    this.centre = { x: (left + right) / 2, y: (top + bottom) / 2 - this.rem * 0.7 / this.scale };
    this.moved = false;
  }

  /** Pixels between the two nearest nodes. */
  get pitch() {
    return this.scale * this.#spacing;
  }

  /** Nodes grow as one zooms in, until their names fit inside, if those are short. */
  get nodeRadius() {
    if (this.captioned) return clamp(this.scale * 0.26, 1.5, this.rem * 0.6);
    return clamp(this.scale * (this.labelled ? 0.43 : 0.31), 1.5, this.rem * 1.05);
  }

  /**
   * @param {number} factor
   * @param {Point} fixed The point of the screen that stays where it is.
   */
  zoom(factor, fixed = { x: this.width / 2, y: this.height / 2 }) {
    const grown = clamp(this.scale * factor, this.#fittingScale / 2, this.rem * 20) / this.scale;
    this.pan((fixed.x - this.width / 2) * (1 / grown - 1), (fixed.y - this.height / 2) * (1 / grown - 1));
    this.scale *= grown;
  }

  /**
   * @param {number} x
   * @param {number} y
   */
  pan(x, y) {
    this.centre = { x: this.centre.x - x / this.scale, y: this.centre.y - y / this.scale };
    this.moved = true;
  }

  /**
   * @param {Point} point
   * @returns {Point}
   */
  project({ x, y }) {
    return {
      x: (x - this.centre.x) * this.scale + this.width / 2,
      y: (y - this.centre.y) * this.scale + this.height / 2,
    };
  }

  /**
   * Whether the box around some points of the screen reaches into the view.
   * @param {Point[]} points
   */
  sees(...points) {
    const margin = this.rem;
    // The sides of the view that all the points lie beyond, a bit for each.
    let beyond = 0b1111;
    for (const { x, y } of points) {
      beyond &= (x < -margin ? 1 : x > this.width + margin ? 2 : 0) |
        (y < -margin ? 4 : y > this.height + margin ? 8 : 0);
    }
    return beyond === 0;
  }

  /**
   * A link's ends on the screen, with its control points between them.
   * @param {Link} link
   */
  course(link) {
    const { nodes } = this.network;
    return [nodes[link.a], ...link.controls ?? [], nodes[link.b]].map((point) => this.project(point));
  }

  /**
   * @param {SVGSVGElement} surface
   * @param {() => void} changed
   * @param {(point: Point) => void} tapped
   */
  follow(surface, changed, tapped) {
    /** @type {Map<number, Point>} */
    const fingers = new Map();
    let travelled = 0;
    surface.addEventListener("pointerdown", (event) => {
      surface.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, pointerIn(surface, event));
      travelled = 0;
    });
    surface.addEventListener("pointermove", (event) => {
      const before = fingers.get(event.pointerId), now = pointerIn(surface, event);
      if (!before) return;
      const other = [...fingers.values()].find((finger) => finger !== before);
      if (other) this.zoom(apart(now, other) / Math.max(apart(before, other), 1), other);
      else this.pan(now.x - before.x, now.y - before.y);
      travelled += apart(now, before);
      fingers.set(event.pointerId, now);
      changed();
    });
    surface.addEventListener("pointerup", (event) => {
      if (fingers.delete(event.pointerId) && travelled < 4) tapped(pointerIn(surface, event));
    });
    surface.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));
    surface.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(wheelFactor(event), pointerIn(surface, event));
      changed();
    }, { passive: false });
  }
}

/**
 * @param {Element} surface
 * @param {MouseEvent} event
 * @returns {Point}
 */
export function pointerIn(surface, event) {
  const { left, top } = surface.getBoundingClientRect();
  return { x: event.clientX - left, y: event.clientY - top };
}

/** @param {WheelEvent} event */
export function wheelFactor(event) {
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * 30;
  return Math.exp(-clamp(pixels, -300, 300) / 400);
}

/**
 * @param {Point} a
 * @param {Point} b
 */
export function apart(a, b) {
  return Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);
}

/**
 * The SVG path of a line, or of a cubic curve.
 * @param {Point[]} points
 */
export function pathThrough(points) {
  const [first, ...rest] = points.map(({ x, y }) => `${x.toFixed(1)} ${y.toFixed(1)}`);
  return `M${first}${rest.length === 3 ? "C" : "L"}${rest.join(" ")}`;
}
