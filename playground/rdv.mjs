// rdv's simulator and checker as WebAssembly, for Node 20 and for browsers.
//
// Each function computes on the thread that calls it. A page calls them in a worker, which it can terminate.
// `args` are the words after `rdv`, and `files` are all the files that there are. An integer beyond 2^53 is a BigInt.

/**
 * @typedef {Record<string, string | Uint8Array>} Files
 * @typedef {{severity: "error" | "warning", file: string, line: number | null, message: string}} Problem
 * @typedef {{share: number, states: number, bytes: number} | {round: number | bigint, moves: number}} Progress
 *
 * @typedef {object} Answer
 * @property {any} result What `--json` prints, or null. A run whose script fails has both a result and an error.
 * @property {string} text What is printed without `--json`.
 * @property {string | null} error
 * @property {string[]} warnings
 * @property {string[]} prints
 * @property {Problem[]} problems The errors and warnings that name a line of a file.
 * @property {any} page With `replay`, the data of the page that `--html` writes. That of `graph` has no replays.
 * @property {string[] | null} counterexample The arguments that simulate a check's counterexample.
 */

const PROGRESS_EVERY_MS = 100;

/** WebAssembly gives no memory back, so an engine that has grown beyond this is replaced. */
const KEPT_MEMORY_BYTES = 256 << 20;

const encoder = new TextEncoder(), decoder = new TextDecoder();

/**
 * The object that `--json` prints. It throws the error's text if there is none.
 * @param {string[]} args
 * @param {Files} files
 */
export async function command(args, files = {}) {
  const { result, error, text } = await run(args, files);
  if (result === null) throw new Error(error ?? text);
  return result;
}

/**
 * All that the binary would print or write. Wrong arguments or files give an `error`, and do not throw.
 * @param {string[]} args
 * @param {Files} files
 * @param {{replay?: boolean, onProgress?: (progress: Progress) => void}} options
 * @returns {Promise<Answer>}
 */
export async function run(args, files = {}, { replay = false, onProgress } = {}) {
  const names = Object.keys(files), contents = names.map((name) => bytesOf(name, files[name]));
  const lengths = names.map((name, index) => [wellFormed(name), contents[index].length]);
  const answer = await ask({ ask: "run", args: wordsOf(args), files: lengths, replay }, contents, onProgress);
  answer.problems = [
    ...problemsIn([answer.error, answer.result?.fault], "error", names),
    ...problemsIn(answer.warnings, "warning", names),
  ];
  return answer;
}

/**
 * Compiles a script, and does not run it.
 * @param {string} name
 * @param {string} source
 * @returns {Promise<Problem[]>}
 */
export async function lint(name, source, { judge = false, boards = false } = {}) {
  const question = { ask: "lint", name: wellFormed(name), source: wellFormed(source), judge, boards };
  const { error, warnings } = await ask(question);
  const severity = error === null ? "warning" : "error";
  return (error === null ? warnings : [error]).map((text) =>
    problemsIn([text], severity, [name])[0] ??
      { severity, file: name, line: null, message: text.replace(`${name}: `, "") }
  );
}

/**
 * `rdv` and these arguments, quoted for a shell.
 * @param {string[]} args
 */
export async function commandLine(args) {
  return (await ask({ ask: "commandLine", args: wordsOf(args) })).text;
}

/**
 * Half of a surrogate pair has no place in UTF-8.
 * @param {string} text
 */
function wellFormed(text) {
  return decoder.decode(encoder.encode(text));
}

/** @param {unknown} args */
function wordsOf(args) {
  if (!Array.isArray(args)) throw new TypeError('the arguments are a list, such as ["graph", "ring:8"]');
  return args.map((word) => {
    if (typeof word === "string" || typeof word === "bigint" || Number.isSafeInteger(word)) {
      return wellFormed(String(word));
    }
    throw new TypeError(`the argument ${word} is not a string, nor an exact integer`);
  });
}

/**
 * @param {string} name
 * @param {unknown} content
 */
function bytesOf(name, content) {
  if (typeof content === "string") return encoder.encode(content);
  if (content instanceof Uint8Array) return content;
  throw new TypeError(`the content of ${name} is neither a string nor a Uint8Array`);
}

/**
 * The texts that have `NAME:LINE: `, at their start or after what failed.
 * @param {(string | null | undefined)[]} texts
 * @param {Problem["severity"]} severity
 * @param {string[]} names
 * @returns {Problem[]}
 */
function problemsIn(texts, severity, names) {
  return texts.flatMap((text) => {
    for (const place of text?.matchAll(/:(\d+): /g) ?? []) {
      const file = names.find((name) => ` ${text?.slice(0, place.index)}`.endsWith(` ${name}`));
      const message = place.input.slice(place.index + place[0].length);
      if (file !== undefined) return [{ severity, file, line: Number(place[1]), message }];
    }
    return [];
  });
}

/** @type {Promise<WebAssembly.Module> | undefined} */
let compiled;

/**
 * Between two questions. One that has trapped is never put back, since its state is unknown.
 * @type {Engine | undefined}
 */
let idle;

async function compile() {
  const url = new URL("rdv.wasm", import.meta.url);
  if (url.protocol === "file:") {
    const files = "node:fs/promises";
    return WebAssembly.compile(await (await import(files)).readFile(url));
  }
  const response = await fetch(url);
  if (!response.ok) throw new Error(`cannot load ${url}: the server answers ${response.status}`);
  // Not as a stream, which only works if the server knows the file's type.
  return WebAssembly.compile(await response.arrayBuffer());
}

/**
 * @param {object} question
 * @param {Uint8Array[]} contents
 * @param {(progress: Progress) => void} onProgress
 * @returns {Promise<Answer>}
 */
async function ask(question, contents = [], onProgress = () => {}) {
  const module = await (compiled ??= compile().catch((error) => {
    compiled = undefined;
    throw error;
  }));
  const kept = idle;
  idle = undefined;
  const engine = kept ?? await new Engine().start(module);
  let text;
  try {
    text = engine.ask(encoder.encode(JSON.stringify(question)), contents, onProgress);
  } catch (error) {
    const nothing = { result: null, page: null, counterexample: null };
    return { ...nothing, text: "", warnings: [], prints: [], problems: [], error: engine.causeOf(error) };
  }
  if (engine.memory.buffer.byteLength <= KEPT_MEMORY_BYTES) idle = engine;
  const [answer, largeIntegers] = JSON.parse(text);
  answer.page = JSON.parse(answer.page);
  for (const [[key, ...outerKeys], digits] of largeIntegers) {
    let holder = answer.result;
    while (outerKeys.length > 0) holder = holder[outerKeys.pop()];
    holder[key] = BigInt(digits);
  }
  return answer;
}

/** One instance of the module. playground/src/boundary.rs is its other side. */
class Engine {
  /** @type {any} */
  #exports;
  /** @type {Uint8Array[][]} */
  #inputs = [];
  #answer = "";
  /** @type {string | null} */
  #panic = null;
  #check = { share: 0, states: 0, bytes: 0 };
  #toldAt = 0;
  /** @type {(progress: Progress) => void} */
  #onProgress = () => {};

  /** @param {WebAssembly.Module} module */
  async start(module) {
    /** @type {Record<string, (first: any, second: any) => void>} */
    const rdv = {
      fetch: (...places) => places.forEach((place, index) => this.#write(place, this.#inputs[index])),
      answered: (place, length) => this.#answer = this.#read(place, length),
      panicked: (place, length) => this.#panic = this.#read(place, length),
      now_seconds: () => performance.now() / 1000,
      simulated: (signed, moves) => {
        const round = BigInt.asUintN(64, signed);
        this.#tell({ round: round > Number.MAX_SAFE_INTEGER ? round : Number(round), moves: Number(moves) });
      },
      checked: (share) => {
        this.#check.share = Math.max(this.#check.share, share);
        this.#tell(this.#check);
      },
      searched: (states, bytes) =>
        this.#tell(Object.assign(this.#check, { states: Number(states), bytes: Number(bytes) })),
    };
    this.#exports = (await WebAssembly.instantiate(module, { rdv })).exports;
    return this;
  }

  /** @returns {WebAssembly.Memory} */
  get memory() {
    return this.#exports.memory;
  }

  /**
   * @param {Uint8Array} question
   * @param {Uint8Array[]} contents
   * @param {(progress: Progress) => void} onProgress
   */
  ask(question, contents, onProgress) {
    this.#inputs = [[question], contents];
    this.#check = { share: 0, states: 0, bytes: 0 };
    this.#onProgress = onProgress;
    this.#toldAt = -Infinity;
    this.#exports.ask(question.length, contents.reduce((sum, it) => sum + it.length, 0));
    return this.#answer;
  }

  /**
   * What a trap means. Any other exception is the caller's own, and is thrown again.
   * @param {unknown} error
   */
  causeOf(error) {
    if (this.#panic !== null) return `rdv has a bug, which stopped this command: ${this.#panic}`;
    // Browsers word it differently, and the linker's stack ends at address 0.
    if (/call stack|too much recursion|out of bounds/i.test(String(error))) {
      return "this is nested too deeply for the playground's stack; use fewer nested calls, or install rdv";
    }
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    return "the playground ran out of memory; try a smaller graph or a lower --max-memory, or install rdv";
  }

  /** @param {Progress} progress */
  #tell(progress) {
    const now = performance.now();
    if (now - this.#toldAt < PROGRESS_EVERY_MS) return;
    this.#toldAt = now;
    this.#onProgress({ ...progress });
  }

  /**
   * An address above 2 GiB comes as a negative number.
   * @param {number} place
   * @param {number} length
   */
  #read(place, length) {
    return decoder.decode(new Uint8Array(this.memory.buffer, place >>> 0, length >>> 0));
  }

  /**
   * @param {number} place
   * @param {Uint8Array[]} parts
   */
  #write(place, parts) {
    for (const part of parts) {
      new Uint8Array(this.memory.buffer, place >>> 0).set(part);
      place += part.length;
    }
  }
}
