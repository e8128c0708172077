// Many agents on the map. Flags would hide it, so each agent is a tile on its node.

import { svg, textWidth } from "../dom.js";
import { clamp, listed, shortLabel } from "../numbers.js";
import { colourOf, companiesOf, looksOf } from "./actors.js";
import { badge } from "./obstacles.js";

/** @import {Actor} from "./actors.js" */
/** @import {Camera} from "./camera.js" */

const SMALLEST_LETTERS = 7;
/** More flags would hide the tiles. */
const MOST_MOVING_FLAGS = 8;

/**
 * The agents of a crowd that have a flag: the selected one, and one of each group that moves, the largest
 * first. Agents that move alone get one too, if there are enough for all.
 * @param {Actor[]} actors
 * @returns {Actor[]}
 */
export function flagBearers(actors) {
  /** @param {Actor} actor */
  const moves = ({ exit, share, trail, bounced, lost }) => !lost && (exit || bounced || !share && trail.length > 0);
  const moving = companiesOf(actors.filter(moves)).sort((a, b) => b.length - a.length);
  const bearers = moving
    .filter((company, rank) =>
      company.some((actor) => actor.selected) ||
      rank < MOST_MOVING_FLAGS && (company.length > 1 || moving.length <= MOST_MOVING_FLAGS)
    )
    .map((company) => ({ ...company.find((actor) => actor.selected) ?? company[0], companions: company.length - 1 }));
  return [...actors.filter((actor) => actor.selected && !moves(actor)), ...bearers];
}

/**
 * A tile stands `aside` so that a place's name stays in view. A mere number does not.
 * @param {Camera} camera
 */
export function tileShape({ labelled, captioned, nodeRadius, pitch, rem }) {
  const aside = labelled && !captioned ? nodeRadius : 0;
  return { aside, side: aside ? aside * 1.4 : clamp(pitch * 0.9, 5, Math.max(nodeRadius * 2.1, rem * 1.7)) };
}

/**
 * Agents that are together share a tile, which counts them. A lost agent leaves only a sign.
 * @param {Camera} camera
 * @param {Actor[]} actors
 */
export function drawCrowd(camera, actors) {
  const { network, rem } = camera;
  const { side, aside } = tileShape(camera);
  const companies = companiesOf(actors.filter((actor) => !actor.lost)).sort((a, b) => a.length - b.length);
  const radius = Math.max(side * 0.27, 3);
  const graves = companiesOf(actors.filter((actor) => actor.lost)).map(([{ node }]) => {
    const { x, y } = camera.project(network.nodes[node]);
    return badge("lost", { x: x - side / 2, y: y + side / 2 }, radius);
  });
  const tiles = companies.flatMap((company) => {
    const { exit, share, node, label, index } = company[0], alone = company.length === 1;
    const at = camera.project(exit ? network.along(exit, share) : network.nodes[node]);
    if (!camera.sees(at)) return [];
    const x = at.x + aside * 0.3, y = at.y - aside * 1.05;
    const words = alone ? shortLabel(label) : `×${company.length}`;
    const fitting = Math.min(side * 0.56, (side - 1.5) / textWidth(words, 1));
    // A large group is worth the room that its count takes from its neighbours.
    const size = company.length > 9 ? Math.max(fitting, rem * 0.85) : fitting;
    const width = Math.max(side, size > fitting ? textWidth(words, size) + 6 : 0),
      height = Math.max(aside || side, size * 1.25);
    const labels = company.map((actor) => actor.label);
    return svg(
      "g",
      {
        class: `tile ${alone ? `${colourOf(index)} ${looksOf(company[0])}` : "group"}`,
        "aria-current": company.some((actor) => actor.selected) && "true",
        "data-agents": labels.join(" "),
      },
      svg("title", {}, `${alone ? "Agent" : "Agents"} ${listed(labels)} at ${network.describe(node)}`),
      svg("rect", { x: x - width / 2, y: y - height / 2, width, height, rx: height * 0.22 }),
      size >= SMALLEST_LETTERS && svg("text", { x, y, "font-size": size }, words),
      company.some((actor) => actor.held) && badge("held", { x: x + width / 2, y: y - height / 2 }, radius),
    );
  });
  return [...tiles, ...graves];
}
