import { deletion, duplication, overwrite, swap } from "./blocks.js";
import { effectorWrites, stacking } from "./random.js";
import type { Stage } from "./stage.js";
import { bitFlips, knownValues, randomValues } from "./walking.js";

/** A stage's position is its number. */
export const STAGES: readonly Stage[] = [
  effectorWrites,
  bitFlips,
  knownValues,
  randomValues,
  deletion,
  overwrite,
  duplication,
  swap,
  stacking,
];
