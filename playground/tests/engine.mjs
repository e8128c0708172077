// The engine beside the binary, target/debug/rdv.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import test from "node:test";
import { gzipSync } from "node:zlib";
import { engine, filesIn, repository, site } from "./harness.mjs";

const { command, commandLine, lint, run } = engine;

const own = {
  "walk.rhai": "fn step(view) { print(view.round); this.seen = [view.label, -view.label, 0.5, 1e300]; leave(0) }",
  "broken.rhai": "fn step(view) {\n  leave(0\n}",
  "throws.rhai": 'fn step(view) {\n  if view.round == 3 { throw "enough" }\n  leave(0)\n}',
  "endless.rhai": "fn step(view) {\n  loop {}\n}",
  "misspelt.rhai": "fn step(view) {\n  this.d = view.degre;\n  halt()\n}",
  "latin1.rhai": Uint8Array.of(0x2f, 0x2f, 0xe9),
  "links.csv": "source,target\nKöln,New York\nNew York,東京\n東京,Köln\n",
  "pair.g6": "Bw\nBg\n",
  "events.txt": "block 0:0@1-3\ncrash 3@9\n",
  "empty": "",
};
const files = { ...filesIn(repository, "examples"), ...own };

const folder = mkdtempSync(join(tmpdir(), "rdv-playground-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
cpSync(join(repository, "examples"), join(folder, "examples"), { recursive: true });
for (const [name, content] of Object.entries(own)) writeFileSync(join(folder, name), content);

function binary(...args) {
  const { stdout, stderr, error } = spawnSync(join(repository, "target/debug/rdv"), args, {
    cwd: folder,
    encoding: "utf8",
  });
  assert.ifError(error);
  return { stdout, stderr };
}

const words = (line) => line.split(" ");
const untimed = (result) => ({ ...result, seconds: typeof result.seconds });

async function assertAsBinary(args) {
  const { result, text, warnings, prints, error } = await run(args, files), line = args.join(" ");
  const printed = binary(...args, "--json");
  const notes = [...warnings.map((it) => `warning: ${it}`), ...prints, ...(error ? [`error: ${error}`] : [])];
  const stderr = printed.stderr.replace(/^.*% checked.*\n|^still running.*\n/gm, "").split("\n\nUsage:")[0];
  assert.equal(notes.join("\n"), stderr.trimEnd(), line);
  assert.deepEqual(result && untimed(result), printed.stdout ? untimed(JSON.parse(printed.stdout)) : null, line);
  const [ours, theirs] = [text, binary(...args).stdout].map((it) => it.replace(/ [\d.]+ s\.$/m, ""));
  assert.equal(ours, theirs, line);
}

test("results, words, warnings and errors are the binary's", async () => {
  for (
    const line of [
      "simulate ring:8 5@0 12@5+4",
      "simulate random:20:30:7 5@0 12@5 3@9+2 --shuffle-ports 3 --explore uxs --algorithm cheap",
      "simulate torus:4x4 1@0 2@5 --algorithm examples/random-walk.rhai --seed 5 --adversary links=2,stalls=1",
      "simulate ring:5 1@0 2@2 3@4 --schedule events.txt --carry 1=empty",
      "simulate links.csv 1@Köln 2@東京 --algorithm walk.rhai --max-rounds 3",
      "simulate ring:4 1@0 2@2 --algorithm throws.rhai",
      "simulate ring:4 1@0 2@2 --algorithm endless.rhai",
      "simulate ring:4 1@0 2@2 --algorithm misspelt.rhai",
      "simulate ring:4 1@0 2@2 --algorithm broken.rhai",
      "simulate ring:4 1@0 2@2 --algorithm latin1.rhai",
      "simulate ring:4 1@0 2@2 --algorithm absent.rhai",
      "simulate ring:4 1@0 2@2+x",
      "simulate ring:4 1@0 2@9",
      "simulate ring:4 1@0 2@2 --max-round 3",
      "check ring:8 --labels 6",
      "check all:4 --labels 3 --algorithm examples/cheap.rhai",
      "check ring:6 --labels 9 --sample 50 --seed 3 --adversary stalls=2",
      "check ring:5 --labels 3 --adversary links=1",
      "check ring:4 --labels 3 --algorithm throws.rhai",
      "check ring:4 --labels 3 cheap examples/fast.rhai broken.rhai",
      "check pair.g6 --labels 2 --claim-time 1",
      "check ring:4",
      "graph examples/campus.dot",
      "graph tree:9:4 --shuffle-ports 1",
      "graph pair.g6",
      "graph empty",
      "graph rnig:8",
      "graph absent.dot",
      "graph ring:4294967300",
    ]
  ) await assertAsBinary(words(line));
});

test("command gives the object of --json, or throws the error's text", async () => {
  assert.equal((await command(words("simulate ring:8 5@0 12@5+4 --json"))).round, 42);
  assert.equal((await command(words("simulate ring:4 1@0 2@2 --algorithm throws.rhai"), files)).outcome, "failed");
  for (
    const [line, message] of [
      ["simulate ring:4 1@0 2@2 --algorithm broken.rhai", /^broken.rhai:3: syntax error/],
      ["simulate ring:4 1@0 2@2 --algorithm examples/agents/cheap.py", /needs a child process/],
      ["simulate ring:4 1@0 2@2 --algorithm examples/agents/tarry.js", /needs a child process/],
      ["simulate ring:4 1@0 2@2 --trace=moves", /has no --trace/],
      ["check ring:4 --labels 2 --html page", /has no --html/],
      ["run ring:4 1@0 2@2", /has the commands simulate, check and graph/],
      ["graph -", /no such file/],
    ]
  ) await assert.rejects(command(words(line), files), { message });
  await assert.rejects(command([]), /has the commands/);
  await assert.rejects(command("graph ring:4"), /are a list/);
  await assert.rejects(command(["graph", "ring:4", "--shuffle-ports", 2 ** 60]), /exact integer/);
});

test("no integer is rounded", async () => {
  const label = 2n ** 63n - 1n;
  const line = `simulate ring:4 ${label}@0 ${2 ** 53 - 1}@2 --algorithm walk.rhai --max-rounds 1`;
  const [first, second] = (await command(words(line), files)).agents;
  assert.deepEqual([first.label, second.label], [label, 2 ** 53 - 1]);
  assert.deepEqual(first.memory.seen, [label, -label, 0.5, 1e300]);
  const waits = words("simulate ring:8 10000000000000001@0 10000000000000002@3 --algorithm cheap --simultaneous");
  assert.equal((await command(waits)).round, BigInt(binary(...waits, "--json").stdout.match(/"round":(\d+)/)[1]));
});

test("a replay has the data that --html writes", async () => {
  for (
    const line of [
      "simulate ring:6 1@0 2@3 --algorithm throws.rhai --block 0:0@1",
      "check ring:5 --labels 3 --adversary links=1",
    ]
  ) {
    binary(...words(line), "--html", "page.html");
    const { page } = await run(words(line), files, { replay: true });
    const written = readFileSync(join(folder, "page.html"), "utf8").match(/id="data">(.*)<\/script>/)[1];
    const withoutTime = (key, value) => key === "seconds" ? 0 : value;
    assert.deepEqual(JSON.parse(JSON.stringify(page), withoutTime), JSON.parse(written, withoutTime), line);
    assert.deepEqual((await run(["graph", words(line)[1]], {}, { replay: true })).page.network, page.network);
  }
});

test("a replay of too many agents is refused before the run", async () => {
  const crowd = Array.from({ length: 1025 }, (_, index) => `${index + 1}@0`).join(" ");
  for (const line of [`simulate ring:8 ${crowd}`, "check ring:8 --agents 1025 --starts together --sample 1"]) {
    const { result, error } = await run(words(line), {}, { replay: true });
    assert.match(error, /at most 1024 agents, not 1025/);
    assert(result === null, "it has run");
  }
});

test("errors and warnings have their lines", async () => {
  const places = (problems) => problems.map(({ severity, file, line }) => `${severity} ${file} ${line}`);
  const of = async (line) => places((await run(words(line), files)).problems);
  assert.deepEqual(await of("simulate ring:4 1@0 2@2 --algorithm throws.rhai"), ["error throws.rhai 2"]);
  assert.deepEqual(await of("check ring:4 --labels 2 --algorithm throws.rhai"), ["error throws.rhai 2"]);
  assert.deepEqual(await of("simulate ring:4 1@0 2@2 --algorithm misspelt.rhai"), ["warning misspelt.rhai 2"]);
  assert.deepEqual(places(await lint("my agent", own["broken.rhai"])), ["error my agent 3"]);
  assert.deepEqual(places(await lint("a", own["misspelt.rhai"])), ["warning a 2"]);
  assert.deepEqual(places(await lint("a", "fn done(world) { true }")), ["error a null"]);
  assert.deepEqual(await lint("a", "fn done(world) { true }", { judge: true }), []);
  assert.equal(await commandLine(["run", "ring:4", "1@New York"]), "rdv run ring:4 '1@New York'");
});

test("a caller hears of progress, and can end an endless run by throwing", async () => {
  const first = (line) => run(words(line), files, { onProgress: (it) => assert.fail(Object.assign(new Error(), it)) });
  await assert.rejects(first("simulate ring:4 1@0 2@2 --algorithm walk.rhai"), (it) => it.round > 0 && it.moves > 0);
  await assert.rejects(first("check ring:8 --labels 4"), (it) => it.share >= 0 && it.states === 0);
  await assert.rejects(first("check ring:5 --labels 3 --adversary links=1"), (it) => it.states > 0);
  assert.equal((await command(words("simulate ring:8 5@0 12@5+4"))).round, 42);
});

test("a script can recurse to its limit, and one too deep for JavaScript's own stack is told so", async () => {
  const errorAt = async (depth) => {
    const source = `fn step(view) { ${"abs(".repeat(depth)} step(0) ${")".repeat(depth)} }`;
    return (await run(words("simulate ring:4 1@0 2@2 --algorithm a.rhai"), { "a.rhai": source })).error;
  };
  assert.match(await errorAt(45), /nested more than 80|too deeply for the playground's stack/);
  assert.match(await errorAt(3), /nested more than 80/);
});

test("the whole playground is at most 2 MB compressed", (context) => {
  const bytes = Object.values(filesIn(site, ".")).reduce((sum, content) => sum + gzipSync(content).length, 0);
  context.diagnostic(`${bytes} bytes`);
  assert(bytes <= 2_000_000);
});
