// The dashboard's calls to its clock. Each carries the token of the page's own address.

/** @import {Snapshot} from "../types.js" */

const TOKEN = new URLSearchParams(location.search).get("token") ?? "";
const RETRY_MILLIS = 500;
/** The clock speaks every two seconds, even with nothing new. */
const SILENCE_MILLIS = 7000;
const FAILOVER_MILLIS = 1000;

/**
 * Gets, or posts if there is a body. An error's message is fit to show.
 * @template Answer
 * @param {string} path
 * @param {object} [body]
 * @returns {Promise<Answer>}
 */
export async function call(path, body) {
  const headers = { Authorization: `Bearer ${TOKEN}`, "Content-Type": "application/json" };
  const request = body ? { method: "POST", headers, body: JSON.stringify(body) } : { headers };
  const response = await fetch(`api/${path}`, request).catch(() => {
    throw new Error("The clock does not answer; `rdv up` starts it again.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/**
 * Follows the cluster for as long as the page is open, through restarts of the clock.
 * @param {(snapshot: Snapshot) => void} changed
 * @param {(refused: boolean) => void} lost
 */
export function subscribe(changed, lost) {
  // A browser opens six connections to a server at most, so a tab that is not seen gives up its own.
  if (document.hidden) {
    return document.addEventListener("visibilitychange", () => subscribe(changed, lost), { once: true });
  }
  const events = new EventSource(`api/events?token=${encodeURIComponent(TOKEN)}`);
  let watchdog = setTimeout(drop, SILENCE_MILLIS);
  /** @param {number} pause */
  function again(pause) {
    events.close();
    clearTimeout(watchdog);
    setTimeout(() => subscribe(changed, lost), pause);
  }
  function drop() {
    // The browser closes the stream by itself only if a server has answered, and said no.
    const refused = events.readyState === EventSource.CLOSED;
    lost(refused);
    again(refused ? SILENCE_MILLIS : RETRY_MILLIS);
  }
  events.addEventListener("error", drop);
  events.addEventListener("message", ({ data }) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(drop, SILENCE_MILLIS);
    changed(JSON.parse(data));
    if (document.hidden) again(0);
  });
}

/**
 * Moves the page to the dashboard of the active clock, once its own clock does not serve it.
 * @param {string[]} origins Those of all clocks.
 * @param {() => boolean} isServed
 */
export function followActiveClock(origins, isServed) {
  // Through a forwarded port, these addresses would lead to other programs.
  if (!origins.includes(location.origin)) return;
  /** @param {string} origin */
  async function moveIfActive(origin) {
    const signal = AbortSignal.timeout(2 * FAILOVER_MILLIS);
    const response = await fetch(`${origin}/api/active?token=${encodeURIComponent(TOKEN)}`, { signal });
    if (await response.json() !== true) return;
    clearInterval(asking);
    location.replace(`${origin}/${location.search}${location.hash}`);
  }
  const others = origins.filter((origin) => origin !== location.origin);
  const asking = setInterval(() => isServed() || Promise.allSettled(others.map(moveIfActive)), FAILOVER_MILLIS);
}
