// The file that `--html` writes: one run, or a few to choose from.

import { button, fill, html, pageHeader } from "../dom.js";
import { Network } from "../map/network.js";
import { Replay } from "./replay.js";

/** @import {NetworkData, ReplayData} from "../types.js" */

/** @param {{network: NetworkData, caption: string | null, replays: ReplayData[]}} data */
export function start({ network: given, caption, replays }) {
  const network = new Network(given);
  const tabs = replays.map(({ title }, index) => button(title, title ?? "", () => show(index)));
  const choice = html("nav", { hidden: replays.every(({ title }) => title === null) }, ...tabs);
  const heading = html("div", { class: "heading" }), body = html("main");
  document.body.append(
    pageHeader(heading, choice),
    caption === null ? "" : html("p", { class: "caption-line" }, caption),
    body,
  );
  /** @type {Pick<Replay, "close"> & {heading: Element, element: Element}} */
  let shown = { heading, element: body, close() {} };
  /** @param {number} chosen */
  function show(chosen) {
    const replay = new Replay(network, replays[chosen]);
    shown.close();
    shown.heading.replaceWith(replay.heading);
    shown.element.replaceWith(replay.element);
    shown = replay;
    document.title = `${replay.title} · rdv`;
    tabs.forEach((tab, index) => tab.ariaPressed = String(index === chosen));
  }
  if (replays.length > 0) show(0);
  else fill(heading, [html("h1", {}, "There is no run to show")]);
}
