// The file that `rdv tradeoff --html` writes: worst cost against worst time, and the numbers.

import { fill, html, pageHeader, rem, svg, textWidth } from "./dom.js";
import { placesAround, Room } from "./map/room.js";
import { grouped } from "./numbers.js";

/** @import {Point, TradeoffData, TradeoffPoint} from "./types.js" */

const FAILS = "fails: some agents do not meet";
const UNBOUNDED = "the worst time has no bound";

/** @param {TradeoffData} data */
export function start(data) {
  document.title = "Time against cost · rdv";
  const plot = svg("svg", { role: "img", "aria-label": "Worst cost against worst time" });
  const card = html("section", { class: "curve card" }, plot);
  const heading = html(
    "div",
    { class: "heading" },
    html("h1", {}, "Worst time against worst cost"),
    html("p", { class: "muted" }, data.caption),
  );
  const legend = "Filled: on the frontier, where no other algorithm is better in both. Hollow: beaten. " +
    "A dotted line leads to an algorithm's proven bounds. Both axes are logarithmic.";
  const side = html("aside", { class: "card" }, tradeoffTable(data), html("p", { class: "muted" }, legend));
  document.body.append(pageHeader(heading), html("main", { class: "tradeoff" }, card, side));
  new ResizeObserver(([{ contentRect }]) => fill(plot, drawCurve(data, contentRect.width, contentRect.height))).observe(
    card,
  );
}

/** @param {TradeoffData} data */
function tradeoffTable({ points }) {
  /** @param {string | null} value */
  const cell = (value) => html("td", { class: "number" }, value === null ? "–" : grouped(value));
  const rows = points.map((point) =>
    html(
      "tr",
      { class: point.frontier ? "frontier" : null },
      html("td", {}, `${point.frontier ? "●" : "○"} ${point.algorithm}`),
      ...point.worst
        ? [point.worst[0], point.timeBound, point.worst[1], point.costBound].map(cell)
        : [html("td", { colspan: 4 }, point.timeUnbounded ? UNBOUNDED : FAILS)],
    )
  );
  const names = ["rounds", "bound", "moves", "bound"].map((name) => html("th", { class: "number" }, name));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, html("th", {}, "algorithm"), ...names)),
    html("tbody", {}, ...rows),
  );
}

/**
 * A logarithmic axis over some values, from one pixel to another.
 * @param {number[]} values
 * @param {number} from
 * @param {number} to
 */
function logAxis(values, from, to) {
  const low = Math.log(Math.min(...values) / 1.25), high = Math.log(Math.max(...values) * 1.25);
  const factors = high - low < 2 ? [1, 1.5, 2, 3, 4, 5, 7] : high - low < 9 ? [1, 2, 5] : [1];
  const ticks = Array.from({ length: 26 }, (_, power) => factors.map((factor) => factor * 10 ** (power - 6))).flat();
  return {
    /** @param {number} value */
    place: (value) => from + (Math.log(value) - low) / (high - low) * (to - from),
    ticks: ticks.filter((tick) => Math.log(tick) >= low && Math.log(tick) <= high),
  };
}

/**
 * @param {TradeoffData} data
 * @param {number} width
 * @param {number} height
 */
function drawCurve({ points: all, explorationRounds }, width, height) {
  const points = all.flatMap((point) => point.worst ? [{ ...point, time: point.worst[0], cost: point.worst[1] }] : []);
  const units = explorationRounds === null ? "" : `units of E = ${grouped(explorationRounds)} `;
  const unit = Math.max(Number(explorationRounds), 1), size = rem();
  /** @param {string} value */
  const inUnits = (value) => Math.max(Number(value), 1) / unit;
  const box = { left: size * 5, right: width - size * 2, top: size * 1.5, bottom: height - size * 4 };
  const times = logAxis(points.flatMap((it) => [it.time, it.timeBound ?? it.time]).map(inUnits), box.left, box.right);
  const costs = logAxis(points.flatMap((it) => [it.cost, it.costBound ?? it.cost]).map(inUnits), box.bottom, box.top);
  /** @param {string} time @param {string} cost */
  const place = (time, cost) => ({ x: times.place(inUnits(time)), y: costs.place(inUnits(cost)) });
  /** @param {number} tick */
  const named = (tick) => tick.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 2 });
  const frontier = points.filter((it) => it.frontier).map((it) => place(it.time, it.cost)).sort((a, b) => a.x - b.x);
  const spots = [...Map.groupBy(points, (it) => `${it.time} ${it.cost}`).values()]
    .map((same) => ({ same, at: place(same[0].time, same[0].cost) }))
    .sort((a, b) => Number(b.same[0].frontier) - Number(a.same[0].frontier));
  const room = new Room(width, height);
  for (const { at } of spots) room.take(at, { x: size * 0.4, y: size * 0.4 });
  return [
    ...times.ticks.flatMap((tick) => [
      svg("path", { class: "rule", d: `M${times.place(tick)} ${box.top}V${box.bottom}` }),
      svg("text", { class: "tick", x: times.place(tick), y: box.bottom + size }, named(tick)),
    ]),
    ...costs.ticks.flatMap((tick) => [
      svg("path", { class: "rule", d: `M${box.left} ${costs.place(tick)}H${box.right}` }),
      svg("text", { class: "row-name", x: box.left - size / 2, y: costs.place(tick) }, named(tick)),
    ]),
    svg(
      "text",
      { x: (box.left + box.right) / 2, y: height - size * 1.3 },
      `worst time, in ${units}rounds`,
    ),
    svg(
      "text",
      { transform: `translate(${size * 1.4} ${(box.top + box.bottom) / 2}) rotate(-90)` },
      `worst cost, in ${units}moves`,
    ),
    svg("path", {
      class: "frontier",
      d: frontier.map(({ x, y }, index) => index ? `H${x}V${y}` : `M${x} ${y}`).join(""),
    }),
    ...points.map(({ time, cost, timeBound, costBound }) => {
      if (timeBound === null || costBound === null) return null;
      const from = place(time, cost), to = place(timeBound, costBound);
      return svg(
        "g",
        { class: "proven" },
        svg("path", { d: `M${from.x} ${from.y}L${to.x} ${to.y}` }),
        svg("rect", { x: to.x - 3, y: to.y - 3, width: 6, height: 6 }),
      );
    }),
    ...spots.map(({ same, at }) => drawSpot(same, at, room, size)),
  ];
}

/**
 * @param {(TradeoffPoint & {time: string, cost: string})[]} same Algorithms with one worst time and cost.
 * @param {Point} at
 * @param {Room} room
 * @param {number} size
 */
function drawSpot(same, at, room, size) {
  const words = same.map((point) => point.algorithm).join(", "), [{ time, cost, frontier }] = same;
  const half = { x: textWidth(words, size * 0.9) / 2, y: size * 0.55 };
  const [below, right, left, ...corners] = placesAround(at, size * 0.7, half);
  const place = room.claim(
    frontier ? [left, corners[1], below, right, ...corners] : [right, below, left, ...corners],
    half,
  );
  return svg(
    "g",
    { class: frontier ? "spot on-frontier" : "spot" },
    svg("title", {}, `${words}: ${grouped(time)} rounds, ${grouped(cost)} moves`),
    svg("circle", { cx: at.x, cy: at.y, r: size * 0.38 }),
    place ? svg("text", { class: "caption", ...place, "font-size": size * 0.9 }, words) : null,
  );
}
