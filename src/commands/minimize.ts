import type { TargetSettings } from "../campaign/options.js";
import { UsageError } from "../errors.js";
import { readInputFile } from "../store/input-files.js";
import type { Diagnosis } from "../triage/diagnosis.js";
import { LINGER_MS } from "../triage/reproducer.js";
import { cleanseFailure, shrinkFailure } from "../triage/shrinker.js";
import { withReproducer } from "./replay.js";

export interface MinimizeOptions extends TargetSettings {
  input: string;
  /** Zero for none. */
  timeMs: number;
  /** How many candidates to try. */
  runs?: number;
  /** Settle for what has been found so far. */
  stop?: AbortSignal;
}

/** Once it is told to stop, the run in hand and the check of the result get this long. */
const GRACE_MS = 2_000;

export interface Minimized {
  original: Uint8Array;
  input: Uint8Array;
  diagnosis: Diagnosis;
  /** False if a limit was reached first. */
  isComplete: boolean;
}

/** Shrinks one input for as long as it fails in the same way. */
export function minimizeFile(options: MinimizeOptions, warn: (message: string) => void): Promise<Minimized> {
  return simplify(options, warn, shrinkFailure);
}

/** Blanks the bytes that the failure does not need, so that the input can be shown to others. */
export function cleanseFile(options: MinimizeOptions, warn: (message: string) => void): Promise<Minimized> {
  return simplify(options, warn, cleanseFailure);
}

function simplify(
  options: MinimizeOptions,
  warn: (message: string) => void,
  how: typeof shrinkFailure,
): Promise<Minimized> {
  const end = performance.now() + (options.timeMs || Infinity);
  const original = readInputFile(options.input);
  const givingUp = new AbortController();
  options.stop?.addEventListener("abort", () => setTimeout(givingUp.abort.bind(givingUp), GRACE_MS).unref());
  return withReproducer({ ...options, signal: givingUp.signal }, warn, async (reproducer) => {
    const first = await reproducer.attempt({ input: original }, { lingerMs: LINGER_MS });
    if (!first && givingUp.signal.aborted)
      throw new UsageError(`Stopped before ${options.input} had failed, so nothing was written.`, {
        remedy: "Run it again.",
      });
    if (!first) {
      throw new UsageError(`The input ${options.input} did not crash, so there is nothing to minimise.`, {
        remedy: "Check it with bunny replay, using the flags in its finding's replay command.",
      });
    }
    let [isComplete, runs] = [true, 0];
    const isOver = (): boolean => {
      isComplete &&= performance.now() < end && runs++ < (options.runs ?? Infinity) && !options.stop?.aborted;
      return !isComplete;
    };
    const { input, diagnosis } = await how(reproducer, { input: original, preceding: [], diagnosis: first }, isOver);
    return { original, input, diagnosis, isComplete };
  });
}
