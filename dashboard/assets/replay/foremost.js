// Which of many agents matter in a round.

/** @import {Story} from "./story.js" */
/** @import {Track} from "./track.js" */

/** Why an agent matters, the best reason first. */
const REASONS = /** @type {const} */ (["fails", "meets", "ends", "travels", "stays", "follows", "ended"]);

/**
 * The indices of all agents, those that matter most first. Of agents that do the same on one node, one
 * stands for the others, which come after those that do so elsewhere.
 * @param {Story} story
 * @param {bigint} round
 */
export function foremost({ tracks, meetings }, round) {
  const meeting = new Set(meetings.flatMap((it) => it.round === round ? it.labels : []));
  const seen = new Set();
  const ranked = tracks.map((track) => {
    const reason = reasonOf(track, round, meeting), company = `${reason} ${track.at(round).node}`;
    const repeats = Number(seen.has(company));
    seen.add(company);
    // Of those that do nothing now, the last to have done something.
    const since = reason === "stays" || reason === "ended" ? track.spanIn(round)?.start ?? 0n : 0n;
    return { index: track.index, rank: REASONS.indexOf(reason), repeats, since };
  });
  ranked.sort((a, b) => a.rank - b.rank || a.repeats - b.repeats || Number(b.since - a.since));
  return ranked.map((it) => it.index);
}

/**
 * @param {Track} track
 * @param {bigint} round
 * @param {Set<string>} meeting The labels of those who meet in this round.
 * @returns {typeof REASONS[number]}
 */
function reasonOf(track, round, meeting) {
  const span = track.spanIn(round);
  if (span?.doing === "failed" || track.loss?.round === round) return "fails";
  if (track.isLost(round)) return "ended";
  if (span?.leader) return "follows";
  if (meeting.has(track.label)) return "meets";
  if (span?.doing === "halted") return span.start === round - 1n ? "ends" : "ended";
  return track.exitIn(round) || track.bounceIn(round) || track.isHeld(round) ? "travels" : "stays";
}
