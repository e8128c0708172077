// The other end of `Engine`.

/** The build writes it. */
const ENGINE = new URL("../../rdv.mjs", import.meta.url).href;

addEventListener("message", async ({ data: { name, parameters } }) => {
  /** @param {unknown} progress */
  const onProgress = (progress) => postMessage({ progress });
  try {
    const rdv = await import(ENGINE);
    const value = await rdv[name](...parameters, { replay: true, onProgress });
    if (value.page) value.page = dataOf(value.page);
    postMessage({ value });
  } catch (error) {
    postMessage({ failure: `The simulator has failed: ${error instanceof Error ? error.message : error}` });
  }
});

/**
 * The playground has the replay's code already, and needs only the data of what `--html` writes. That has no `<`.
 * @param {string} page
 */
function dataOf(page) {
  return JSON.parse(page.match(/<script type="application\/json" id="data">([^<]*)/)?.[1] ?? "");
}
