// Keeps track of what is taken on the screen, so that text is never written over other text.

import { clamp } from "../numbers.js";

/** @import {Point} from "../types.js" */

const ROOM_CELL = 3;

export class Room {
  /**
   * @param {number} width
   * @param {number} height
   */
  constructor(width, height) {
    this.columns = Math.ceil(width / ROOM_CELL);
    this.rows = Math.ceil(height / ROOM_CELL);
    this.taken = new Uint8Array(this.columns * this.rows);
  }

  copy() {
    const copy = new Room(this.columns * ROOM_CELL, this.rows * ROOM_CELL);
    copy.taken.set(this.taken);
    return copy;
  }

  /**
   * The number of taken cells under a box. Those off the screen count as taken.
   * @param {Point} centre
   * @param {Point} half
   */
  covered(centre, half) {
    let count = 0;
    this.#visit(centre, half, (cell) => count += this.taken[cell] ?? 1);
    return count;
  }

  /**
   * @param {Point} centre
   * @param {Point} half
   */
  take(centre, half) {
    this.#visit(centre, half, (cell) => cell >= 0 && (this.taken[cell] = 1));
  }

  /**
   * Takes the first of some places that is free.
   * @param {Point[]} places
   * @param {Point} half
   */
  claim(places, half) {
    const place = places.find((centre) => this.covered(centre, half) === 0);
    if (place) this.take(place, half);
    return place;
  }

  /**
   * @param {Point} centre
   * @param {Point} half
   * @param {(cell: number) => unknown} visit
   */
  #visit({ x, y }, half, visit) {
    const left = Math.round((x - half.x) / ROOM_CELL), right = Math.round((x + half.x) / ROOM_CELL);
    const top = Math.round((y - half.y) / ROOM_CELL), bottom = Math.round((y + half.y) / ROOM_CELL);
    for (let row = top; row < bottom; row++) {
      for (let column = left; column < right; column++) {
        const inside = row >= 0 && row < this.rows && column >= 0 && column < this.columns;
        visit(inside ? row * this.columns + column : -1);
      }
    }
  }
}

/**
 * The point of a box that is nearest to another point.
 * @param {Point} centre
 * @param {Point} half
 * @param {Point} point
 * @returns {Point}
 */
export function nearestIn(centre, half, { x, y }) {
  return { x: clamp(x, centre.x - half.x, centre.x + half.x), y: clamp(y, centre.y - half.y, centre.y + half.y) };
}

/**
 * The centres of a box in each of the eight places around a point. Agents' flags stand on top,
 * so that side comes last.
 * @param {Point} point
 * @param {number} gap
 * @param {Point} half
 * @returns {Point[]}
 */
export function placesAround(point, gap, half) {
  return [[0, 1], [1, 0], [-1, 0], [1, 1], [-1, 1], [1, -1], [-1, -1], [0, -1]].map(([x, y]) => {
    const reach = x && y ? gap * 0.75 : gap;
    return { x: point.x + x * (reach + half.x), y: point.y + y * (reach + half.y) };
  });
}
