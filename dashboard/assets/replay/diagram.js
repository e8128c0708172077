// The schedules above the space-time diagram, on one axis of rounds, with the meetings marked.

import { fill, html, oncePerFrame, rem, setAttributes, svg, textWidth } from "../dom.js";
import { isCrowd, star } from "../map/actors.js";
import { pointerIn, wheelFactor } from "../map/camera.js";
import { clamp, counted, grouped, roundStep } from "../numbers.js";
import { drawLaps, drawMishaps, drawObstacles, drawRefusal, stripes } from "./events.js";
import { drawLane } from "./lanes.js";
import { SpaceTime } from "./spacetime.js";

/** @import {Player} from "./player.js" */
/** @import {Story} from "./story.js" */
/** @import {Track} from "./track.js" */

/**
 * @typedef {object} Frame
 * @property {number} left
 * @property {number} right
 * @property {number} end Where the run ends.
 * @property {bigint} firstRound The round at the left edge.
 * @property {number} rem
 * @property {(place: number) => number} scale From the timeline's axis to pixels.
 * @property {(round: bigint) => number} x
 * @property {(x: number) => bigint} roundAt
 */

/** With more agents than this, only the selected one and those that matter most have lanes, */
const MOST_LANES = 8;
/** this many in all, so that the map keeps its room. */
const FEW_LANES = 3;

export class Diagram {
  #still = svg("g");
  /** These two change with the round, and the many other lines need not be made again for that. */
  #laneLayer = svg("g");
  #selectedLayer = svg("g");
  #playhead = svg("path", { class: "playhead" });
  #redraw = oncePerFrame(() => this.#draw());
  #size = { width: 0, height: 0, rem: 16 };
  #selected = 0;
  /** @type {number[]} The agents that have a lane. */
  #inLanes = [];

  /**
   * @param {Story} story
   * @param {Player} player
   */
  constructor(story, player) {
    this.story = story;
    this.player = player;
    this.lanes = story.tracks.length > MOST_LANES ? FEW_LANES : story.tracks.length;
    this.spaceTime = new SpaceTime(story);
    // A little is shown past the end, for what the agents would have done next.
    this.whole = Math.max(story.timeline.width, 1) * 1.05;
    // Hundreds of sweeps would blur into a block, so such a run opens zoomed in. The view follows it.
    const rows = this.spaceTime.order.length;
    this.window = { from: 0, width: this.whole > rows * 200 + 1000 ? rows * 30 : this.whole };
    const surface = svg(
      "svg",
      { role: "img", "aria-label": "Schedules and space-time diagram" },
      story.run.scheduled && stripes(),
      this.#still,
    );
    this.element = html(
      "div",
      { class: "diagram", title: "Drag to move through the run, scroll to zoom" },
      surface,
      svg("svg", { class: "overlay" }, this.#playhead),
    );
    this.element.style.setProperty("--lanes", String(this.lanes + (story.adversary.loop ? 1 : 0)));
    this.element.style.setProperty("--rows", String(isCrowd(story.tracks) ? 7 : clamp(rows, 8, 11)));
    this.#listen(surface);
    new ResizeObserver(([{ contentRect: { width, height } }]) => {
      this.#size = { width, height, rem: rem() };
      this.#draw();
    }).observe(this.element);
  }

  /** @param {SVGSVGElement} surface */
  #listen(surface) {
    /** @param {MouseEvent} event */
    const placeOf = (event) => {
      const { left, right } = this.#frame();
      return this.window.from + clamp((pointerIn(surface, event).x - left) / (right - left), 0, 1) * this.window.width;
    };
    /** @param {PointerEvent} event */
    const scrub = (event) => event.buttons === 1 && this.player.seek(this.story.timeline.roundAt(placeOf(event)));
    surface.addEventListener("pointerdown", (event) => (surface.setPointerCapture(event.pointerId), scrub(event)));
    surface.addEventListener("pointermove", scrub);
    surface.addEventListener("wheel", (event) => {
      event.preventDefault();
      const fixed = placeOf(event), { from, width } = this.window;
      const wanted = clamp(width / wheelFactor(event), Math.min(10, this.whole), this.whole);
      this.#show(fixed - (fixed - from) * wanted / width + event.deltaX * wanted / 1000, wanted);
    }, { passive: false });
  }

  /**
   * @param {number} from
   * @param {number} width
   */
  #show(from, width) {
    this.window = { from: clamp(from, 0, this.whole - width), width };
    this.#redraw();
  }

  /** @param {number[]} foremost All agents, those that matter most first. */
  update(foremost) {
    const { round, share, selected } = this.player, { from, width } = this.window;
    const place = this.story.timeline.x(round) + share;
    if (place < from || place > from + width) this.#show(place - width * 0.1, width);
    const others = foremost.filter((agent) => agent !== selected).slice(0, this.lanes - 1);
    const inLanes = [selected, ...others].sort((a, b) => a - b);
    const changed = selected !== this.#selected || String(inLanes) !== String(this.#inLanes);
    [this.#selected, this.#inLanes] = [selected, inLanes];
    if (changed) this.#drawChosen();
    this.#drawPlayhead();
  }

  /** @returns {Frame} */
  #frame() {
    const { rem, width } = this.#size, { network, timeline, tracks } = this.story;
    const roomy = network.nodes.some((node) => (node.label ?? node.name).length > 5);
    const left = rem *
      (roomy ? 7.6 : tracks.some((it) => it.label.length > 3) || network.nodes.length > 999 ? 5.6 : 3.8);
    const right = width - rem * 0.6;
    /** @param {number} place */
    const scale = (place) => left + (place - this.window.from) / this.window.width * (right - left);
    return {
      left,
      right,
      firstRound: timeline.roundAt(this.window.from),
      end: clamp(scale(timeline.width), left, right),
      rem,
      scale,
      x: (round) => scale(timeline.x(round)),
      roundAt: (x) => timeline.roundAt(this.window.from + (x - left) / (right - left) * this.window.width),
    };
  }

  #drawPlayhead() {
    const frame = this.frame, { round, share } = this.player;
    if (!frame) return;
    const x = frame.scale(this.story.timeline.x(round) + share), tip = frame.rem * 0.3;
    const d = `M${x} ${this.#size.height - frame.rem * 1.3}V${tip}l${-tip} ${-tip}h${2 * tip}l${-tip} ${tip}`;
    setAttributes(this.#playhead, { d, visibility: x < frame.left - 1 || x > frame.right + 1 ? "hidden" : null });
  }

  /** Where the first lane begins, and how far apart they are. */
  #lanePlaces() {
    const { rem } = this.#size, { tracks, adversary } = this.story;
    return { top: rem * (adversary.loop ? 1.5 : 0.5), pitch: rem * (tracks.length > 3 ? 1.25 : 1.6) };
  }

  /** The lanes, and in a crowd the one line that has its colour. */
  #drawChosen() {
    const { frame, story } = this, { top, pitch } = this.#lanePlaces();
    if (!frame) return;
    const unit = BigInt(story.run.explorationRounds ?? 0), selected = story.tracks[this.#selected];
    fill(
      this.#laneLayer,
      this.#inLanes.map((agent, lane) =>
        drawLane(frame, story, story.tracks[agent], top + lane * pitch, pitch - frame.rem * 0.2, unit)
      ),
    );
    fill(this.#selectedLayer, isCrowd(story.tracks) ? this.#drawLines(frame, [selected]) : []);
  }

  #draw() {
    if (this.#size.width === 0) return;
    const frame = this.frame = this.#frame(), { story, spaceTime } = this, { rem, right, end } = frame;
    const { top, pitch } = this.#lanePlaces(), bottom = this.#size.height - rem * 1.4;
    spaceTime.top = top + this.lanes * pitch + rem * 0.3;
    spaceTime.height = bottom - spaceTime.top;
    fill(this.#still, [
      ...spaceTime.drawRows(frame),
      ...this.#drawTicks(frame, bottom),
      ...drawObstacles(frame, spaceTime),
      this.#laneLayer,
      svg("rect", { class: "afterwards", x: end, y: 0, width: right - end + 1, height: bottom }),
      ...this.#drawFolds(frame, spaceTime.top, bottom),
      ...drawLaps(frame, story, rem * 0.35, bottom),
      ...drawRefusal(frame, story, top, bottom),
      ...isCrowd(story.tracks) ? [this.#drawPaleLines(frame)] : this.#drawLines(frame, story.tracks),
      this.#selectedLayer,
      ...this.#drawMeetings(frame, top),
    ]);
    this.#drawChosen();
    this.#drawPlayhead();
  }

  /**
   * @param {Frame} frame
   * @param {Track[]} tracks
   */
  #drawLines(frame, tracks) {
    return [this.#plot(frame, tracks), ...tracks.flatMap((track) => drawMishaps(frame, this.spaceTime, track))];
  }

  /**
   * Where many go together, their pale lines add up to a dark one.
   * @param {Frame} frame
   */
  #drawPaleLines(frame) {
    const { tracks } = this.story, opacity = clamp(10 / tracks.length, 0.12, 0.6);
    return svg("g", { class: "others", "stroke-opacity": opacity }, this.#plot(frame, tracks));
  }

  /**
   * Lines, cut off at the edges of the plot.
   * @param {Frame} frame
   * @param {Track[]} tracks
   */
  #plot(frame, tracks) {
    const { spaceTime } = this, { left, right } = frame;
    const box = { x: left - 2, y: 0, width: right - left + 2, height: spaceTime.top + spaceTime.height + 4 };
    const lines = tracks.map((track) => spaceTime.drawLine(frame, track));
    return svg("svg", { ...box, viewBox: Object.values(box).join(" ") }, ...lines);
  }

  /**
   * Round numbers, at whole explorations where those are far enough apart.
   * @param {Frame} frame
   * @param {number} bottom
   */
  #drawTicks(frame, bottom) {
    const { timeline, run } = this.story, { from, width } = this.window, size = frame.rem * 0.78;
    const room = textWidth(grouped(timeline.last), size) + size * 1.5;
    const least = room * 1.3 * width / (frame.right - frame.left), unit = Number(run.explorationRounds ?? 0);
    const step = BigInt(
      Math.round(unit >= least / 2 && unit <= least * 4 ? unit * Math.ceil(least / unit) : roundStep(least)),
    );
    const rounds = [timeline.last];
    for (let place = from; place < from + width; place += Number(step) / 3) {
      const round = (timeline.roundAt(place) + step - 1n) / step * step, { kind, end } = timeline.stretchOf(round);
      rounds.push(kind === "busy" || kind === "idle" ? round : end);
    }
    /** @type {number[]} */
    const taken = [];
    const ticks = rounds.flatMap((round) => {
      const x = frame.x(round);
      if (round > timeline.last || x < frame.left || x > frame.right || taken.some((it) => Math.abs(it - x) < room)) {
        return [];
      }
      taken.push(x);
      const words = grouped(round), middle = Math.min(x, this.#size.width - textWidth(words, size) / 2);
      return [
        svg("path", { class: "rule", d: `M${x} ${this.spaceTime.top}V${bottom + 3}` }),
        svg("text", { class: "tick", x: middle, y: bottom + size * 1.1, "font-size": size }, words),
      ];
    });
    return [
      ...ticks,
      svg("text", { class: "row-name", x: frame.left - size, y: bottom + size * 1.1, "font-size": size }, "round"),
    ];
  }

  /**
   * Bands over the stretches that are not to scale.
   * @param {Frame} frame
   * @param {number} top
   * @param {number} bottom
   */
  #drawFolds(frame, top, bottom) {
    const size = frame.rem * 0.78;
    return this.story.timeline.stretches.flatMap(({ kind, x, width, start, end }) => {
      if (kind === "busy" || kind === "idle") return [];
      const left = Math.max(frame.scale(x), frame.left), right = Math.min(frame.scale(x + width), frame.right);
      if (right - left < 3) return [];
      const long = kind === "folded" ? counted(end - start, "idle round") : `${counted(end - start, "round")} left out`;
      const words = [long, kind === "folded" ? "idle" : "left out"].find((it) => textWidth(it, size) < right - left) ??
        "";
      const y = kind === "folded" ? top : 0;
      // The words go where they are furthest from the agents' lines.
      const lines = this.story.tracks.map((track) => this.spaceTime.y(this.spaceTime.rows[track.at(start).node]));
      const [clearest] = [(top + bottom) / 2, top + size, bottom - size]
        .map((height) => ({ height, room: Math.min(size, ...lines.map((line) => Math.abs(line - height))) }))
        .sort((a, b) => b.room - a.room);
      return [svg(
        "g",
        { class: `fold ${kind}` },
        svg("title", {}, long),
        svg("rect", { x: left, y, width: right - left, height: bottom - y }),
        svg("path", { d: `M${left} ${y}V${bottom}M${right} ${y}V${bottom}` }),
        svg("text", { x: (left + right) / 2, y: clearest.height, "font-size": size }, words),
      )];
    });
  }

  /**
   * @param {Frame} frame
   * @param {number} top
   */
  #drawMeetings(frame, top) {
    return this.story.meetings.flatMap((meeting) => {
      const x = frame.x(meeting.round), y = this.spaceTime.y(this.spaceTime.rows[meeting.node]);
      if (x < frame.left || x > frame.right) return [];
      const title = svg("title", {}, this.story.explain(meeting));
      return [
        svg(
          "g",
          { class: "meeting" },
          title,
          svg("path", { d: `M${x} ${top}V${y}` }),
          star({ x, y }, frame.rem * 0.62),
        ),
      ];
    });
  }
}
