// Boards on the map: a note on each node whose board is not empty, with as much of it as has room.

import { svg, textWidth } from "../dom.js";
import { shortened, stateLine } from "../numbers.js";
import { nearestIn, placesAround } from "./room.js";

/** @import {State} from "../types.js" */
/** @import {Camera} from "./camera.js" */
/** @import {Room} from "./room.js" */
/** @typedef {{node: number, state: State, fresh: boolean}} Note `fresh` if this round wrote it. */

/** With more in view, each is only a mark. */
const MOST_NOTES_WRITTEN = 400;

/**
 * @param {Camera} camera
 * @param {Note[]} notes
 * @param {Room} room It gets the notes too.
 */
export function drawBoards(camera, notes, room) {
  const { network, nodeRadius, rem } = camera;
  const seen = notes.map((note) => ({ ...note, at: camera.project(network.nodes[note.node]) }))
    .filter(({ at }) => camera.sees(at));
  const side = Math.max(nodeRadius * 0.7, 3), corner = nodeRadius * 0.55;
  if (seen.length > MOST_NOTES_WRITTEN) {
    const squares = seen.map(({ at }) => `M${at.x + corner} ${at.y + corner}h${side}v${side}h${-side}z`);
    return [svg("g", { class: "note" }, svg("path", { d: squares.join("") }))];
  }
  const size = Math.max(Math.min(rem * 0.76, camera.pitch * 0.4), 9);
  /** @param {string} words */
  const halfOf = (words) => ({ x: textWidth(words, size, "plain") / 2 + size * 0.25, y: size * 0.62 });
  return seen.map(({ node, state, fresh, at }) => {
    const whole = stateLine(state);
    const note = svg(
      "g",
      { class: fresh ? "note fresh" : "note", "data-board": network.nodes[node].name },
      svg("title", {}, `Board of ${network.describe(node)}: ${shortened(whole, 400)}`),
    );
    // A long note would be as near to the next node as to its own.
    const wordings = [shortened(whole, 24), shortened(state.map(([, value]) => value).join(", "), 8)]
      .filter((words) => 2 * halfOf(words).x < camera.pitch * 0.95);
    for (const words of wordings) {
      const half = halfOf(words);
      const [near, clear] = [0.95, 1.2].map((gap) => placesAround(at, nodeRadius * gap, half));
      // Links tend to leave at the sides, so the corners come first.
      const place = room.claim([near[3], clear[3], ...near.slice(4), ...clear], half);
      if (!place) continue;
      const pin = nearestIn(place, half, at);
      note.append(
        svg("rect", { x: place.x - half.x, y: place.y - half.y, width: 2 * half.x, height: 2 * half.y }),
        svg("text", { ...place, "font-size": size }, words),
        svg("circle", { class: "pin", cx: pin.x, cy: pin.y, r: size * 0.24 }),
      );
      return note;
    }
    note.append(svg("rect", { x: at.x + corner, y: at.y + corner, width: side, height: side }));
    return note;
  });
}
