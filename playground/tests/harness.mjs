// RDV_PLAYGROUND names the folder that playground/build has written.

import { readdirSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";

export const repository = fileURLToPath(new URL("../..", import.meta.url));
export const site = resolve(process.env.RDV_PLAYGROUND ?? join(repository, "target/playground/site"));
export const engine = await import(pathToFileURL(join(site, "rdv.mjs")));

/** All files under these folders of `root`, by their paths from there. */
export function filesIn(root, ...folders) {
  const under = (path) =>
    statSync(join(root, path)).isDirectory()
      ? readdirSync(join(root, path)).flatMap((name) => under(join(path, name)))
      : [[path, readFileSync(join(root, path))]];
  return Object.fromEntries(folders.flatMap(under));
}
