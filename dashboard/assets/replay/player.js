// Where in a run the viewer is, and how that moves on.

/** @import {Timeline} from "./timeline.js" */

/** Busy rounds a second. */
export const SPEEDS = [0.5, 1, 2, 4, 10, 30, 100, 1000, 10000];

/** A step glides, so that one sees which link is taken. */
const STEP_SPEED = 5;

export class Player {
  /** The last round that has ended, */
  round = 0n;
  /** and how much of the next one has passed. */
  share = 0;
  playing = false;
  /** The agent whose view is shown. */
  selected = 0;
  /** Until the viewer selects one, a run of many agents shows the one that matters most. */
  hasChosen = false;
  /** @type {number | null} The node whose board is shown, if not that agent's. */
  pinned = null;
  /** The idle rounds just before this one that were passed over. */
  skipped = 0n;
  /** The number of busy rounds at which to stop moving. */
  #goal = 0;
  #frame = 0;

  /**
   * @param {Timeline} timeline
   * @param {() => void} changed
   */
  constructor(timeline, changed) {
    this.timeline = timeline;
    this.changed = changed;
    this.speed = SPEEDS.find((speed) => speed >= 2 && timeline.busyRounds / speed <= 60) ?? SPEEDS[SPEEDS.length - 1];
  }

  /** @param {bigint} round */
  seek(round) {
    this.stop();
    Object.assign(this, { round: this.timeline.shown(round), share: 0, skipped: 0n });
    this.changed();
  }

  /**
   * @param {number} agent
   * @param {number | null} pinned
   */
  select(agent, pinned = null) {
    this.selected = agent;
    this.hasChosen = true;
    this.pinned = pinned;
    this.changed();
  }

  toggle() {
    if (this.playing) return this.seek(this.share < 0.5 ? this.round : this.round + 1n);
    if (this.round === this.timeline.last) this.seek(0n);
    this.playing = true;
    this.#moveTo(this.timeline.busyRounds);
  }

  forward() {
    if (this.#frame && !this.playing) this.seek(this.timeline.busyRound(this.#goal));
    this.playing = false;
    this.#moveTo(Math.min(this.timeline.played(this.round) + 1, this.timeline.busyRounds));
  }

  back() {
    this.seek(this.timeline.busyRound(this.timeline.played(this.share > 0 ? this.round : this.round - 1n)));
  }

  stop() {
    cancelAnimationFrame(this.#frame);
    this.#frame = 0;
    this.playing = false;
  }

  /** @param {number} goal */
  #moveTo(goal) {
    cancelAnimationFrame(this.#frame);
    this.#goal = goal;
    let position = this.timeline.played(this.round) + this.share, before = performance.now();
    const advance = () => {
      const now = performance.now(), speed = this.playing ? this.speed : STEP_SPEED;
      // A tab that was hidden goes on from where it was.
      position = Math.min(position + speed * Math.min(now - before, 250) / 1000, goal);
      before = now;
      this.#place(position);
      if (position < goal) this.#frame = requestAnimationFrame(advance);
      else this.stop();
      this.changed();
    };
    this.#frame = requestAnimationFrame(advance);
    this.changed();
  }

  /** @param {number} position Busy rounds played, with a fraction of the next. */
  #place(position) {
    const { timeline } = this, whole = Math.floor(position);
    this.share = position - whole;
    const current = timeline.busyRound(Math.ceil(position));
    this.round = this.share > 0 ? current - 1n : current;
    const before = timeline.stretchOf(current - 1n);
    this.skipped = before.kind === "idle" || before.kind === "folded" ? before.end - before.start : 0n;
    if (before.start < 0n) this.skipped = 0n;
  }
}
