// Against the vectors that are kept beside the repository.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "node:test";
import { engine, filesIn, repository } from "./harness.mjs";

const folder = join(repository, "../shared/vectors"), files = filesIn(folder, "scripts", "judges");

function vectors(name, least) {
  const lines = readFileSync(join(folder, name), "utf8").trim().split("\n");
  assert(lines.length >= least);
  return lines.map((line) => JSON.parse(line));
}

for (const name of ["interaction.jsonl", "adversary.jsonl"]) {
  test(`every line of ${name} holds`, async () => {
    for (const { args, agents, ...expected } of vectors(name, 160)) {
      const result = await engine.command(["simulate", ...args], files);
      assert.deepEqual(result, { ...result, ...expected }, args.join(" "));
      assert.deepEqual(result.agents, agents.map((it, index) => ({ ...result.agents[index], ...it })), args.join(" "));
    }
  });
}

test("every search holds, and its counterexample is one", async () => {
  for (const vector of vectors("adversary-checks.jsonl", 50)) {
    const { result, error, counterexample } = await engine.run(["check", ...vector.args], files);
    const line = vector.args.join(" ");
    assert.deepEqual([error, result.all_met], [null, vector.all_met], line);
    if (!vector.all_met) {
      assert.notEqual((await engine.command(counterexample, files)).outcome, "reached", line);
      continue;
    }
    const worst = (measure) => result[`${measure}_unbounded`] ? "unbounded" : result[`worst_${measure}`].value;
    assert.deepEqual(
      [result.coverage, worst("time"), worst("cost")],
      ["complete", vector.worst_time ?? null, vector.worst_cost ?? null],
      line,
    );
  }
});
