// The space-time diagram: a row for each node, and a line for each agent.

import { svg, textWidth } from "../dom.js";
import { colourOf } from "../map/actors.js";
import { shortened } from "../numbers.js";

/** @import {Frame} from "./diagram.js" */
/** @import {Story} from "./story.js" */
/** @import {Track} from "./track.js" */

/** Up to this many nodes all get a row, visited or not. */
const MOST_IDLE_ROWS = 24;

export class SpaceTime {
  top = 0;
  height = 0;

  /** @param {Story} story */
  constructor(story) {
    this.story = story;
    const order = rowOrder(story);
    this.order = order;
    this.rows = new Int32Array(story.network.nodes.length);
    order.forEach((node, row) => this.rows[node] = row);
    const { timeline } = story;
    /** Each agent's corners: where on the time axis, in which row, and whether a line leads there. */
    this.lines = story.tracks.map((track) => {
      /** @type {[x: number, row: number, joined: boolean][]} */
      const corners = [];
      if (track.appears > timeline.last) return corners;
      let row = -1;
      for (const { start, node, exits } of track.walks) {
        const x = timeline.x(start > track.appears ? start : track.appears);
        const resumes = row >= 0 && exits.length === 0;
        if (resumes) corners.push([timeline.stretchOf(start).x, row, true]);
        corners.push([x, row = this.rows[node], corners.length > 0 && !resumes]);
        exits.forEach((exit, step) => corners.push([x + step + 1, row = this.rows[exit.to], true]));
      }
      corners.push([timeline.width, row, true]);
      return corners;
    });
  }

  /** @param {number} row */
  y(row) {
    return this.top + (row + 0.5) * this.height / this.order.length;
  }

  /**
   * Names as many rows as have room, those of meetings and starts first.
   * @param {Frame} frame
   */
  drawRows(frame) {
    const { network, meetings, tracks } = this.story;
    const size = frame.rem * 0.76, pitch = this.height / this.order.length;
    const stride = Math.ceil(size / pitch) * (pitch < 3 ? 2 : 1);
    const notable = [...meetings.map((it) => it.node).reverse(), ...tracks.map((it) => it.walks[0].node)];
    /** @type {number[]} */
    const taken = [];
    return [...notable, ...this.order.filter((_, row) => row % stride === 0)].flatMap((node) => {
      const y = this.y(this.rows[node]), { name, label } = network.nodes[node];
      if (taken.some((other) => Math.abs(other - y) < size * 0.99)) return [];
      taken.push(y);
      let words = shortened(label ?? name, 20);
      while (words.length > 2 && textWidth(words, size) > frame.left - size) {
        words = shortened(words, [...words].length - 1);
      }
      const classes = node === meetings.at(-1)?.node ? "row-name met" : "row-name";
      return [
        svg("path", { class: "rule", d: `M${frame.left} ${y}H${frame.right}` }),
        svg("text", { class: classes, x: frame.left - size / 2, y, "font-size": size }, words),
      ];
    });
  }

  /**
   * @param {Frame} frame
   * @param {Track} track
   */
  drawLine(frame, track) {
    const corners = this.lines[track.index], last = this.order.length - 1;
    // Agents that travel together are drawn side by side.
    const count = Math.min(this.lines.length, 7), shift = (track.index % 7 - (count - 1) / 2) * frame.rem * 0.11;
    let path = "", column = NaN, low = 0, high = 0, drawn = 0;
    for (let at = 0; at < corners.length; at++) {
      const [place, row, joined] = corners[at];
      if (at + 1 < corners.length && frame.scale(corners[at + 1][0]) < frame.left) continue;
      const x = frame.scale(place), y = this.y(row) + shift;
      // Corners within one pixel become one stroke from the lowest to the highest.
      if (joined && Math.round(x) === column && at + 1 < corners.length && frame.scale(corners[at + 1][0]) < x + 1) {
        low = Math.min(low, y), high = Math.max(high, y);
        continue;
      }
      if (high > low) path += `V${low.toFixed(1)}V${high.toFixed(1)}`;
      const [before, from] = corners[at - 1] ?? corners[at];
      if (path && joined && last > 1 && Math.abs(row - from) === last) {
        // From the last row to the first is a step like any other: out at one edge, in at the other.
        const middle = (frame.scale(before) + x) / 2, out = from === 0 ? -0.5 : 0.5;
        path += `L${middle} ${this.y(from + out) + shift}M${middle} ${this.y(row - out) + shift}`;
      }
      path += `${path && joined ? "L" : "M"}${Math.max(Math.min(x, 1e6), -1e6).toFixed(1)} ${y.toFixed(1)}`;
      column = Math.round(x), low = high = y, drawn++;
      if (x > frame.right) break;
    }
    const width = frame.rem * (drawn > (frame.right - frame.left) / 2 ? 0.08 : 0.16);
    return svg("path", { class: `line ${colourOf(track.index)}`, d: path, "stroke-width": width });
  }
}

/**
 * Nodes in the order in which the agents find them, so that an exploration is a slope. A ring or a
 * path keeps the order of its nodes.
 * @param {Story} story
 */
function rowOrder({ network, tracks }) {
  const found = tracks.map((track) => {
    const nodes = new Set([track.walks[0].node]);
    for (const { node, exits } of track.walks) {
      nodes.add(node);
      for (const { to } of exits) nodes.add(to);
    }
    return [...nodes];
  });
  const order = new Set(found.sort((a, b) => b.length - a.length).flat());
  if (network.nodes.length <= MOST_IDLE_ROWS) {
    for (const node of order) network.nodes[node].exits.forEach(({ to }) => order.add(to));
  }
  const inLine = network.links.every(({ a, b }) => b - a === 1 || b - a === network.nodes.length - 1);
  return inLine ? [...order].sort((a, b) => a - b) : [...order];
}
