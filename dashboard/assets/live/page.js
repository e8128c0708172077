// The dashboard: the cluster as it is now, or at `#run=N` the replay of one of its runs.

import { fill, html, pageHeader } from "../dom.js";
import { NetworkMap } from "../map/map.js";
import { Network } from "../map/network.js";
import { counted, grouped, listed } from "../numbers.js";
import { Replay } from "../replay/replay.js";
import { headline } from "../replay/story.js";
import { call, followActiveClock, messageOf, subscribe } from "./api.js";
import { FaultBar } from "./faults.js";
import { LaunchForm } from "./form.js";
import { RunList } from "./runs.js";
import { Watch } from "./watch.js";

/** @import {NetworkData, ReplayData, Run, Snapshot} from "../types.js" */

/** @param {{network: NetworkData, edition: string, failover: string[]}} data */
export function start({ network, edition, failover }) {
  const page = new LivePage(new Network(network));
  subscribe(
    (snapshot) => snapshot.edition === edition ? page.update(snapshot) : location.reload(),
    (refused) => page.lose(refused),
  );
  followActiveClock(failover, () => page.isServed());
}

class LivePage {
  #connection = html("span", { id: "connection", class: "outcome waiting", role: "status" }, "connecting");
  #counts = html("p", { id: "health", class: "muted" });
  #heading = html("div", { class: "heading" }, html("h1", {}, "Cluster"), this.#counts);
  #notices = html("div", { class: "notices" });
  #watching = html("p", { class: "watching" });
  /** @type {Snapshot | null} */
  #snapshot = null;
  /** @type {Run | null} The run that the user chose for the map; else it shows the newest. */
  #chosen = null;
  /** @type {Replay | null} */
  #replay = null;
  #health = "";

  /** @param {Network} network */
  constructor(network) {
    this.network = network;
    this.faults = new FaultBar(network);
    this.map = new NetworkMap(network, new Set(), (node) => {
      this.form.pick(node);
      this.faults.choose([node]);
    }, ({ a, b }) => this.faults.choose([a, b]));
    this.map.element.append(this.#watching, this.faults.element);
    this.watch = new Watch(this.map);
    this.form = new LaunchForm(network, (run) => this.#choose(run));
    this.runs = new RunList(network, (run) => this.#choose(run));
    const side = html("div", { class: "side" }, this.form.element, this.runs.element);
    this.main = html("main", { class: "live" }, this.#notices, this.map.element, side);
    addEventListener("hashchange", () => this.#route());
    this.#route();
  }

  /** @param {Snapshot} snapshot */
  update(snapshot) {
    this.#snapshot = snapshot;
    this.#setConnection("met", "live");
    const { runs } = snapshot.history;
    this.#chosen = runs.find(({ id }) => id === this.#chosen?.id) ?? this.#chosen;
    const watched = this.#chosen ?? runs.find((run) => run.outcome === "running") ??
      runs.at(0);
    this.runs.update(snapshot.history, watched?.id ?? null);
    this.watch.show(watched);
    this.#watching.textContent = watched ? `Run ${watched.id}: ${headline(this.network, watched)}` : "";
    const health = JSON.stringify([snapshot.health, snapshot.faults, snapshot.storeError, snapshot.inFlight]);
    if (health !== this.#health) this.#showHealth(snapshot);
    this.#health = health;
  }

  /** A clock that has lost its database still sends snapshots, though another may have taken over. */
  isServed() {
    return this.#health !== "" && this.#snapshot?.storeError === null;
  }

  /** @param {boolean} refused */
  lose(refused) {
    this.#setConnection("failed", refused ? "refused" : "reconnecting");
    this.#health = "";
    const notice = refused
      ? "The clock refuses this page's token. Open the address that `rdv status` prints."
      : "The clock does not answer. This is how the cluster last stood; the page reconnects by itself.";
    if (this.#notices.textContent !== notice) fill(this.#notices, [html("p", { class: "notice error" }, notice)]);
  }

  /**
   * @param {"met" | "failed"} look
   * @param {string} words
   */
  #setConnection(look, words) {
    this.#connection.className = `outcome ${look}`;
    if (this.#connection.textContent !== words) this.#connection.textContent = words;
    this.map.element.classList.toggle("stale", look === "failed");
  }

  /** @param {Run} run */
  #choose(run) {
    this.#chosen = run;
    if (this.#snapshot && this.#health) this.update(this.#snapshot);
  }

  /** @param {Snapshot} snapshot */
  #showHealth({ health: { downNodes, closedPorts }, faults, mayInject, storeError, inFlight }) {
    const { network } = this, { nodes } = network;
    const exits = [
      ...closedPorts.map(([node, port]) => nodes[node].exits[port]),
      ...downNodes.flatMap((node) => nodes[node].exits),
    ];
    const outages = { nodes: new Set(downNodes), links: new Set(exits.map((exit) => exit.link)) };
    this.faults.update(faults, mayInject);
    const injected = this.faults.injected();
    this.map.showOutages({
      nodes: outages.nodes.union(injected.nodes),
      links: outages.links.union(injected.links),
      injected,
    });
    /** @param {number} down @param {number} all @param {string} noun */
    const share = (down, all, noun) => `${grouped(all - down)} of ${counted(all, noun)} up`;
    const counts = [
      share(downNodes.length, nodes.length, "node"),
      share(outages.links.size, network.links.length, "link"),
    ];
    this.#counts.textContent = [...counts, `${counted(inFlight, "run")} in flight`].join("  ·  ");
    const cut = [...outages.links.difference(injected.links)]
      .filter(({ a, b }) => !outages.nodes.has(a) && !outages.nodes.has(b));
    const down = [
      ...downNodes.filter((node) => !injected.nodes.has(node)).map((node) => network.describe(node)),
      ...cut.map(({ a, b }) => `the link from ${network.describe(a)} to ${network.describe(b)}`),
    ];
    fill(this.#notices, [
      ...this.faults.notices(),
      down.length > 0 && html("p", { class: "notice error" }, `Down: ${listed(down)}.`),
      storeError !== null && html("p", { class: "notice error" }, `The store cannot be written: ${storeError}`),
    ]);
  }

  async #route() {
    const address = location.hash, id = new URLSearchParams(address.slice(1)).get("run");
    this.#replay?.close();
    this.#replay = null;
    document.title = id === null ? "Cluster · rdv" : `Run ${id} · rdv`;
    if (id === null) return this.#mount(this.#heading, this.main, false);
    /** @param {string} words */
    const say = (words) => this.#mount(html("div", { class: "heading" }, html("h1", {}, words)), html("main"), true);
    say(`Reading run ${id}…`);
    try {
      /** @type {ReplayData} */
      const data = await call(`runs/${encodeURIComponent(id)}`);
      if (location.hash !== address || this.#replay) return;
      const replay = this.#replay = new Replay(this.network, data);
      this.#mount(replay.heading, replay.element, true);
    } catch (error) {
      if (location.hash === address) say(messageOf(error));
    }
  }

  /**
   * @param {Element} heading
   * @param {Element} main
   * @param {boolean} away
   */
  #mount(heading, main, away) {
    const back = away && html("a", { class: "button", href: "#" }, "Back to the cluster");
    fill(document.body, [pageHeader(heading, back, this.#connection), main]);
  }
}
