// The file that `rdv tradeoff --html` writes: the plot, which comes drawn, and its numbers.

import { html, pageHeader } from "./dom.js";
import { grouped } from "./numbers.js";

/** @import {TradeoffData} from "./types.js" */

const FAILS = "fails: some agents do not meet";
const UNBOUNDED = "the worst time has no bound";

/** @param {TradeoffData} data */
export function start(data) {
  document.title = "Time against cost · rdv";
  const card = html("section", { class: "curve card" }, document.querySelector(".plot"));
  const heading = html(
    "div",
    { class: "heading" },
    html("h1", {}, "Worst time against worst cost"),
    html("p", { class: "muted" }, data.caption),
  );
  const legend = "Bold: on the Pareto frontier of the named algorithms, where none is better in both. " +
    "A dotted line leads to an algorithm's proven bounds. Both axes are logarithmic.";
  const side = html("aside", { class: "card" }, tradeoffTable(data), html("p", { class: "muted" }, legend));
  document.body.append(pageHeader(heading), html("main", { class: "tradeoff" }, card, side));
}

/** @param {TradeoffData} data */
function tradeoffTable({ points }) {
  /** @param {string | null} value */
  const cell = (value) => html("td", { class: "number" }, value === null ? "–" : grouped(value));
  const rows = points.map((point) =>
    html(
      "tr",
      { class: point.frontier ? "frontier" : null },
      html("td", {}, point.algorithm),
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
