#!/usr/bin/env node
// Tarry's traversal in JavaScript, with no library of rdv's: the same moves as examples/tarry.rhai.
//
//     rdv simulate grid:3x3 1@4 --goal halt --boards --algorithm examples/agents/tarry.js

/**
 * @typedef {{ came_by?: number, used?: number }} Board
 * @typedef {{ degree: number, entry: number | null, board: Board | null }} View
 */

/**
 * @param {View} view
 * @returns {object}
 */
function step({ degree, entry, board }) {
  if (board === null) return { error: "this agent needs --boards" };
  const cameBy = board.came_by ?? entry ?? 0;
  const used = board.used ?? 0;
  if (used === degree) return { action: "halt" };
  return {
    action: "leave",
    port: (cameBy + 1 + used) % degree,
    writes: { came_by: cameBy, used: used + 1 },
  };
}

// One line in, one line out, until the input ends.
import("node:readline").then(async ({ createInterface }) => {
  const { stdin } = await import("node:process");
  for await (const line of createInterface({ input: stdin })) {
    console.log(JSON.stringify(step(JSON.parse(line).view)));
  }
});
