// How several targets share their time and their jobs.
import type { CampaignOptions } from "../../campaign/campaign.js";
import type { Standing } from "./standing.js";

type Settings = Pick<CampaignOptions, "timeMs" | "runs" | "jobs" | "changes" | "socket" | "inputFile">;

/** Every target has a part of the first round. The later ones go to those that are worth it. */
const ROUNDS = [
  { end: 1 / 4, leastSliceMs: 2_000 },
  // A campaign that starts again has to run its corpus, and to learn what it knew.
  { end: 1 / 2, leastSliceMs: 15_000 },
];

function lanesOf({ jobs = 1, socket, inputFile }: Settings): number {
  return socket || inputFile !== undefined ? 1 : jobs;
}

/** In milliseconds from the start. */
export function endsOfRounds(settings: Settings, targets: number): number[] {
  const { timeMs, runs, changes } = settings;
  if (!timeMs) return [Infinity];
  const sliceMs = (timeMs * ROUNDS[0].end) / Math.ceil(targets / lanesOf(settings));
  const ends = ROUNDS.filter(({ leastSliceMs }) => sliceMs >= leastSliceMs).map(({ end }) => end * timeMs);
  if (targets === 1 || runs !== undefined) return [timeMs];
  // However short the time, a first round is how it becomes known which targets reach the change.
  return [...(changes && ends.length === 0 ? [timeMs / 2] : ends), timeMs];
}

/** The jobs of each target that runs next, side by side, and the part of the remaining time that they take. */
export function nextWave(waiting: number, settings: Settings): { jobs: number[]; share: number } {
  const { jobs = 1 } = settings;
  const size = Math.ceil(waiting / Math.ceil(waiting / lanesOf(settings)));
  return { jobs: Array.from({ length: size }, (_, place) => Math.floor((jobs + place) / size)), share: size / waiting };
}

/** Those that reach the change, if any do; and of those the ones that are still finding new code, if any are. */
export function worthMoreTime<Entrant extends Standing<{ name: string }>>(
  all: readonly Entrant[],
): { entrants: Entrant[]; reason: string; isFinal?: true } {
  const open = all.filter(({ canGoOn }) => canGoOn);
  const isReached = all.some(({ reachesChange }) => reachesChange);
  const relevant = isReached ? open.filter(({ reachesChange }) => reachesChange !== false) : open;
  // New code far from the change says nothing about it.
  const finding = isReached ? [] : relevant.filter(({ isFinding }) => isFinding);
  const entrants = finding.length > 0 ? finding : relevant;
  const names = entrants.map(({ target }) => target.name).join(", ");
  const why = isReached
    ? "which can reach the change"
    : finding.length > 0
      ? "where new code is still being found"
      : all.some(({ reachesChange }) => reachesChange === false)
        ? "since no target reaches the change"
        : "since all have stalled alike";
  return { entrants, reason: `More time goes to ${names}, ${why}.`, ...(relevant.length === 1 && { isFinal: true }) };
}
