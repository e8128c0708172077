// Holds the experiment, and keeps the editor, the settings and the stage in step with it.

import { html, setText } from "../../dashboard/assets/dom.js";
import { Network } from "../../dashboard/assets/map/network.js";
import { Actions } from "./actions.js";
import { Editor } from "./editor.js";
import { Engine, Stopped } from "./engine.js";
import { BLANK, checkCommand, FILES, filesOf, graphCommand, simulateCommand, withRun } from "./experiment.js";
import { Game } from "./game.js";
import { Placing } from "./placing.js";
import { Settings } from "./settings.js";
import { Stage } from "./stage.js";
import { split } from "./words.js";

/** @import {View} from "./actions.js" */
/** @import {Answer, Problem} from "./engine.js" */
/** @import {Experiment} from "./experiment.js" */

/** A pause in typing, after which the text is looked at. */
const PAUSE_MILLIS = 400;

export class Playground {
  experiment = BLANK;
  /** @type {View} */
  view = "place";
  note = html("p", { id: "note", class: "notice", tabindex: 0 });
  editor = new Editor((key) => this.#edited({ [key]: this.editor.sheets[key].text }));
  settings = new Settings((change) => this.#edited(change));
  stage = new Stage((line) => this.editor.sheets.agent.follow(line));
  actions = new Actions((view) => this.#choose(view), () => this.stop());
  #game = new Game(() => this.experiment.schedule, (schedule) => this.#play(schedule));
  #engine = new Engine();
  /** Its own worker, so that typing does not stop a check. */
  #linter = new Engine();
  /** @type {Placing | null} */
  #placing = null;
  /** @type {Map<string, ReturnType<typeof setTimeout>>} */
  #timers = new Map();

  /** @param {() => void} changed Called when the experiment or the view has changed. */
  constructor(changed) {
    this.changed = changed;
  }

  /**
   * @param {Experiment} experiment
   * @param {View} view
   */
  async open(experiment, view) {
    this.#forgetTyping();
    this.update(experiment);
    this.editor.open("agent");
    this.editor.report([]);
    this.stage.show(null);
    await this.show(view);
  }

  /** @param {Partial<Experiment>} change */
  update(change) {
    const experiment = this.experiment = { ...this.experiment, ...change };
    setText(this.note, experiment.note);
    this.note.hidden = experiment.note.trim() === "";
    this.settings.show(experiment);
    for (const [key, sheet] of Object.entries(this.editor.sheets)) sheet.text = Reflect.get(experiment, key);
    this.#placing?.show(experiment.agents);
    this.changed();
  }

  /**
   * Computes a view, and shows it or the error.
   * @param {View} view
   * @returns {Promise<"drawn" | "refused" | "stopped">}
   */
  async show(view) {
    const { experiment, stage } = this;
    const commands = {
      place: graphCommand(experiment),
      run: simulateCommand(experiment),
      check: checkCommand(experiment),
      play: simulateCommand({ ...experiment, powers: "" }),
    };
    if (view !== "place") this.#forgetTyping();
    if (view !== this.view) stage.show(null);
    this.view = view;
    this.changed();
    const coming = this.#engine.run(commands[view], filesOf(experiment), (it) => this.actions.advance(it));
    this.actions.begin(view);
    try {
      const answer = await coming, stale = view !== "place" && this.#differsFrom(experiment);
      // Drawing the graph says nothing about the scripts.
      if (view === "place") this.editor.sheets.pasted.mark(problemsOfGraph(answer));
      else if (!stale) this.editor.report([...answer.problems, ...problemsOfGraph(answer)]);
      this.#present(answer);
      stage.stale = stale;
      this.actions.end();
      return answer.page ? "drawn" : "refused";
    } catch (error) {
      if (error instanceof Stopped) return "stopped";
      stage.error = error instanceof Error ? error.message : String(error);
      this.actions.end();
      return "refused";
    }
  }

  stop() {
    if (!this.actions.busy) return;
    this.#engine.stop();
    this.actions.end();
    const advice = this.view === "check"
      ? "Fewer labels or nodes make a check shorter, and so does the flag --sample 1000."
      : "If the run never ends, give it a round after which to give up.";
    this.stage.show(html("p", { id: "stopped", class: "notice" }, `Stopped. ${this.view === "place" ? "" : advice}`));
  }

  /** @param {Answer} answer */
  #present(answer) {
    const { view, stage } = this, { page, error, text } = answer;
    if (view === "place" && page) {
      this.#placing = new Placing(new Network(page.network), (agents) => this.update({ agents }));
      this.#placing.show(this.experiment.agents);
      stage.show(null, this.#placing.element);
    } else if (view === "run" && page) stage.showRun(page);
    else if (view === "play" && page) this.#game.show(stage.showGame(page, this.#game));
    else if (view === "check" && text) stage.showCheck(answer, (command) => this.#adopt(command));
    else if (view === "play" && error && stage.replay) stage.error = error;
    else {
      stage.show(text && html("pre", { class: "card" }, text));
      stage.error = this.experiment.graph.trim() ? error : "There is no graph. Choose one, or type one such as ring:8.";
    }
  }

  /** @param {View} view */
  async #choose(view) {
    if (view === "play") this.stage.show(null);
    // On a phone the stage is below the settings.
    this.stage.element.scrollIntoView({ block: "start" });
    await this.show(view);
    const player = this.view === "run" && !this.actions.busy ? this.stage.replay?.player : null;
    if (player?.round === 0n && !player.playing && !matchMedia("(prefers-reduced-motion)").matches) player.toggle();
  }

  /**
   * A move that rdv refuses is taken back, and its error stays.
   * @param {string} schedule
   */
  async #play(schedule) {
    const before = this.experiment.schedule;
    this.update({ schedule });
    if (await this.show("play") !== "refused" || !this.stage.replay) return;
    this.update({ schedule: before });
    this.#game.show(this.stage.replay);
  }

  /** @param {string} command */
  #adopt(command) {
    const { graph, checkGraph } = this.experiment, run = withRun(this.experiment, split(command).slice(1));
    // The case may be on one of many graphs, all of which Check goes on trying.
    const isOneOfMany = run.graph !== graph || split(run.flags).includes("--graph");
    this.update({ ...run, checkGraph: checkGraph || (isOneOfMany ? graph : "") });
    // Where the adversary did nothing, Run would draw a schedule.
    this.show(run.powers && !run.schedule ? "play" : "run");
  }

  /** @param {Partial<Experiment>} change */
  #edited(change) {
    if ("pasted" in change) change.graph = FILES.pasted;
    else if (change.graph === FILES.pasted) this.editor.open("pasted");
    // A number among the graphs of one family means nothing in another.
    if ("graph" in change) change.flags = this.experiment.flags.replace(/\s*--graph[ =]\d+/, "");
    this.update(change);
    this.stage.stale = this.view !== "place";
    if ("agent" in change || "judge" in change || "flags" in change) this.#afterPause("lint", () => this.#lint());
    if ("graph" in change || "flags" in change && this.view === "place") {
      this.#afterPause("graph", async () => {
        if (await this.show("place") === "drawn" && "graph" in change) this.#placing?.rehome();
      });
    }
  }

  async #lint() {
    const boards = split(this.experiment.flags).some((word) => word.startsWith("--board"));
    try {
      for (const key of /** @type {const} */ (["agent", "judge"])) {
        const source = this.experiment[key];
        const problems = source.trim()
          ? await this.#linter.lint(FILES[key], source, { judge: key === "judge", boards })
          : [];
        if (source === this.experiment[key]) this.editor.sheets[key].mark(problems);
      }
    } catch {
      // A newer look has taken over, or the engine has failed, which Run will report.
    }
  }

  /** @param {Experiment} experiment */
  #differsFrom(experiment) {
    return Object.entries(this.experiment).some(([key, text]) =>
      key !== "note" && text !== Reflect.get(experiment, key)
    );
  }

  /**
   * @param {string} name
   * @param {() => void} action
   */
  #afterPause(name, action) {
    clearTimeout(this.#timers.get(name));
    this.#timers.set(name, setTimeout(action, PAUSE_MILLIS));
  }

  #forgetTyping() {
    this.#timers.forEach((timer) => clearTimeout(timer));
    this.#linter.stop();
  }
}

/**
 * @param {Answer} answer
 * @returns {Problem[]}
 */
function problemsOfGraph({ error }) {
  const [, file, line, message] = error?.match(/^(\S+), line (\d+): (.*)/s) ?? [];
  return file === FILES.pasted ? [{ severity: "error", file, line: Number(line), message }] : [];
}
