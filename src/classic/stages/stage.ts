import type { Random } from "../../engine/random.js";
import type { Range } from "../effectors.js";
import type { Sizes, StageSettings } from "../settings.js";
import type { Workpiece } from "../workpiece.js";

/** What a stage did to make one input. */
export interface Edit extends Range {
  /** Reads on with "at byte N". */
  action: string;
}

export interface StageContext {
  settings: StageSettings;
  random: Random;
  effectors: readonly Range[];
}

export interface Stage {
  number: number;
  name: string;
  /** Its edits change a few bytes where they are, so a value that moves shows those bytes to be its effector. */
  findsEffectors?: true;
  /** Yields each time that `work` holds an input to run. */
  run(work: Workpiece, context: StageContext): Iterable<Edit>;
}

export function* sizesUpTo(limit: number, { most, step }: Sizes): Generator<number> {
  for (let size = 1; size <= Math.min(most, limit); size += step) yield size;
}

export type Direction = "forwards" | "backwards";

/** Every pair of blocks that stages 5 to 7 work on. `work` is restored before each. */
export function* blockPairs(
  work: Workpiece,
  settings: StageSettings,
  directions: readonly Direction[],
): Generator<{ from: number; to: number; size: number }> {
  const length = work.originalLength;
  for (const size of sizesUpTo(length, settings.blockSizes)) {
    for (const direction of directions) {
      for (let distance = 1; distance <= Math.min(settings.displacement, length - size); distance++) {
        for (let at = 0; at + distance + size <= length; at++) {
          work.restore();
          yield direction === "forwards"
            ? { from: at, to: at + distance, size }
            : { from: at + distance, to: at, size };
        }
      }
    }
  }
}
