// Calls rdv.mjs in a worker, so that no script, graph or check can hold up the page.

/** @import {NetworkData, ReplayData} from "../../dashboard/assets/types.js" */

/**
 * @typedef {{severity: "error" | "warning", file: string, line: number | null, message: string}} Problem
 * @typedef {{share: number, states: number} | {round: number | bigint}} Progress
 *
 * @typedef {object} Answer
 * @property {object | null} result
 * @property {string} text
 * @property {string | null} error
 * @property {Problem[]} problems
 * @property {{network: NetworkData, replays: ReplayData[]} | null} page
 */

/** What a call throws if it is stopped, or if a newer one takes its place. */
export class Stopped extends Error {}

/** Does one thing at a time. */
export class Engine {
  /** @type {Worker | null} */
  #worker = null;
  /** @type {((error: Error) => void) | null} Ends the call that is under way. */
  #fail = null;

  /**
   * @param {string[]} command
   * @param {Record<string, string>} files
   * @param {(progress: Progress) => void} [progressed]
   * @returns {Promise<Answer>}
   */
  run(command, files, progressed) {
    return this.#call("run", [command, files], progressed);
  }

  /**
   * @param {string} name
   * @param {string} source
   * @param {{judge: boolean, boards: boolean}} options
   * @returns {Promise<Problem[]>}
   */
  lint(name, source, options) {
    return this.#call("lint", [name, source, options]);
  }

  /**
   * @param {string[]} command
   * @returns {Promise<string>}
   */
  commandLine(command) {
    return this.#call("commandLine", [command]);
  }

  stop() {
    this.#end(new Stopped());
  }

  /** @param {Error} error */
  #end(error) {
    if (!this.#fail) return;
    this.#worker?.terminate();
    this.#fail(error);
    this.#worker = this.#fail = null;
  }

  /**
   * @template Value
   * @param {string} name
   * @param {unknown[]} parameters
   * @param {(progress: Progress) => void} [progressed]
   * @returns {Promise<Value>}
   */
  #call(name, parameters, progressed) {
    this.stop();
    const worker = this.#worker ??= new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    return new Promise((resolve, reject) => {
      this.#fail = reject;
      worker.onerror = () => this.#end(new Error("The simulator could not be loaded. Check the connection."));
      worker.onmessage = ({ data }) => {
        if (worker !== this.#worker) return;
        if ("progress" in data) return progressed?.(data.progress);
        if ("failure" in data) return this.#end(new Error(data.failure));
        this.#fail = null;
        resolve(data.value);
      };
      worker.postMessage({ name, parameters });
    });
  }
}
