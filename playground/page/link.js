// An experiment in an address: JSON, deflated, in Base64. It stands after the #, so no server gets it.

import { BLANK } from "./experiment.js";

/** @import {Experiment} from "./experiment.js" */

/** A short link can inflate to gigabytes. */
const MOST_BYTES = 4 << 20;

/** @param {Experiment} experiment */
export async function pack(experiment) {
  const given = Object.entries(experiment).filter(([key, text]) => text !== Reflect.get(BLANK, key));
  const json = new Blob([JSON.stringify(Object.fromEntries(given))]);
  if (json.size > MOST_BYTES) throw new Error("The experiment has more than 4 MiB, which is too much for a link.");
  const deflated = await new Response(json.stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
  const letters = Array.from(new Uint8Array(deflated), (byte) => String.fromCharCode(byte)).join("");
  return btoa(letters).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/**
 * @param {string} packed
 * @returns {Promise<Experiment>}
 */
export async function unpack(packed) {
  const given = await inflated(packed).then(JSON.parse).catch(() => null);
  if (given?.constructor !== Object || Object.values(given).some((text) => typeof text !== "string")) {
    throw new Error("This link is damaged. Perhaps its end was cut off when it was copied; ask for it again.");
  }
  if (Object.keys(given).some((key) => !Object.hasOwn(BLANK, key))) {
    throw new Error("This link has settings that only a newer playground knows. Open it where it was made.");
  }
  return { ...BLANK, ...given };
}

/** @param {string} packed */
async function inflated(packed) {
  const bytes = Uint8Array.from(atob(packed.replaceAll("-", "+").replaceAll("_", "/")), (it) => it.charCodeAt(0));
  let size = 0;
  const limit = new TransformStream({
    transform(chunk, controller) {
      size += chunk.length;
      if (size > MOST_BYTES) throw new RangeError("too large");
      controller.enqueue(chunk);
    },
  });
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return await new Response(stream.pipeThrough(limit)).text();
}
