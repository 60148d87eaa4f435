import { PROTOCOL } from "../execute/addon.js";
import type { Identified } from "./diagnosis.js";
import { isSameBug } from "./identity.js";
import { minimiseBytes, minimiseList } from "./minimise.js";
import { minimiseByMutator } from "./mutator-shrinker.js";
import { type Case, LINGER_MS, type Reproducer } from "./reproducer.js";

export interface Failure extends Case {
  preceding: readonly Uint8Array[];
  diagnosis: Identified;
}

/** A candidate that is stuck for this part of the limit is taken to hang. Only the winner gets the whole of it. */
const HANG_SHARE = 1 / 20;
const SHORTEST_HANG_MS = 30;
const BLANKS = [0x20, 0xff];

/** The smallest case that fails in the same way, as far as it can be found before `isOver`. */
export async function shrinkFailure(reproducer: Reproducer, failure: Failure, isOver: () => boolean): Promise<Failure> {
  const { executor } = reproducer;
  const { target } = executor;
  const { timeoutMs } = target;
  const lingerMs = reproducer.wasLate ? LINGER_MS / 4 : 0;
  const failsAlike = async (subject: Case, fresh = false): Promise<Identified | undefined> => {
    const diagnosis = await reproducer.attempt(
      { ...subject, precedingRuns },
      { fresh, lingerMs: fresh ? LINGER_MS : lingerMs },
    );
    return diagnosis && isSameBug(diagnosis.identity, failure.diagnosis.identity) ? diagnosis : undefined;
  };

  const { precedingRuns } = failure;
  let { input, preceding } = failure;
  if (failure.diagnosis.kind === "hang")
    target.timeoutMs = Math.min(Math.max(timeoutMs * HANG_SHARE, SHORTEST_HANG_MS), timeoutMs);
  try {
    // When it is their number that counts, any one of them may do.
    if (precedingRuns && (await failsAlike({ input, preceding: preceding.slice(-1) }, true)))
      preceding = preceding.slice(-1);
    preceding = await minimiseList(
      [...preceding],
      async (candidate) => (await failsAlike({ input, preceding: candidate }, true)) !== undefined,
      isOver,
    );
    // Another thread's crash lands on whichever input is running by then.
    if (preceding.length === 1 && !precedingRuns && (await failsAlike({ input: preceding[0] }, true)))
      [input, preceding] = [preceding[0], []];
    const stillFails = async (candidate: Uint8Array): Promise<boolean> =>
      (await failsAlike({ input: candidate, preceding })) !== undefined;
    if (executor.has(PROTOCOL.TRAIT_MUTATOR)) input = await minimiseByMutator(executor, input, stillFails, isOver);
    input = await minimiseBytes(input, stillFails, isOver);
  } finally {
    target.timeoutMs = timeoutMs;
  }
  if (input === failure.input && preceding.length === failure.preceding.length) return failure;
  // The candidates shared a process, so one may have failed only because of those before it.
  const diagnosis = await failsAlike({ input, preceding }, true);
  return diagnosis ? { input, preceding, precedingRuns, diagnosis } : failure;
}

/** Makes each byte a space or 0xff if the failure stays the same: whole stretches first, since most bytes do not matter. */
export async function cleanseFailure(
  reproducer: Reproducer,
  failure: Failure,
  isOver: () => boolean,
): Promise<Failure> {
  let { input } = failure;
  const cleanse = async (start: number, end: number): Promise<void> => {
    if (isOver() || input.subarray(start, end).every((byte) => BLANKS.includes(byte))) return;
    for (const blank of BLANKS) {
      const candidate = Uint8Array.from(input).fill(blank, start, end);
      const diagnosis = await reproducer.attempt({ input: candidate });
      if (!diagnosis || !isSameBug(diagnosis.identity, failure.diagnosis.identity)) continue;
      input = candidate;
      return;
    }
    if (end - start === 1) return;
    await cleanse(start, (start + end) >> 1);
    await cleanse((start + end) >> 1, end);
  };
  await cleanse(0, input.length);
  return { ...failure, input };
}
