// The other end of `Engine`.

/** The build writes it. */
const ENGINE = new URL("../../rdv.mjs", import.meta.url).href;

addEventListener("message", async ({ data: { name, parameters } }) => {
  /** @param {unknown} progress */
  const onProgress = (progress) => postMessage({ progress });
  try {
    const rdv = await import(ENGINE);
    const value = await rdv[name](...parameters, { replay: true, onProgress });
    postMessage({ value });
  } catch (error) {
    postMessage({ failure: `The simulator has failed: ${error instanceof Error ? error.message : error}` });
  }
});
