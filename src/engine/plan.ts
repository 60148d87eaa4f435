import { PROTOCOL } from "../execute/addon.js";
import type { Allowance } from "./budget.js";
import { Mutator } from "./mutators/mutator.js";
import { Canary } from "./stages/canary.js";
import { Climb } from "./stages/climb.js";
import { CustomMutation } from "./stages/custom.js";
import { Havoc } from "./stages/havoc.js";
import { Overhear } from "./stages/overhear.js";
import { Sift } from "./stages/sift.js";
import { Solve } from "./stages/solve.js";
import type { Stage, Workshop } from "./stages/stage.js";
import { Sweep } from "./stages/sweep.js";
import { Trim } from "./stages/trim.js";
import { Watch } from "./stages/watch.js";
import type { Technique } from "./techniques.js";

/** The stages in order of urgency, each with the part of the time that it may take if it has the work. */
export function plan(workshop: Workshop): Allowance[] {
  const { executor, corpus, dictionary, random, uses } = workshop;
  const mutator = new Mutator(executor.batch, corpus, dictionary, random, uses);
  const solve = new Solve(workshop);
  const watch = new Watch(workshop, mutator);
  const optional = (technique: Technique, make: () => Stage, share: number): Allowance[] =>
    uses(technique) ? [{ stage: make(), least: share, most: share }] : [];
  const canary = executor.isHarness ? optional("canary", () => new Canary(workshop), 0.12) : [];
  // As under libFuzzer, a harness with a mutator of its own gets only what that makes.
  if (executor.has(PROTOCOL.TRAIT_MUTATOR))
    return [...canary, { stage: new CustomMutation(workshop), least: 1, most: 1 }];
  return [
    ...canary,
    ...(executor.has(PROTOCOL.TRAIT_CROSSOVER) ? [{ stage: new CustomMutation(workshop), least: 0.1, most: 0.4 }] : []),
    ...optional("trimming", () => new Trim(workshop), 0.1),
    ...optional("overhearing", () => new Overhear(workshop), 0.03),
    ...optional("sifting", () => new Sift(workshop), 0.25),
    { stage: solve, least: 0.03, most: 0.45 },
    { stage: solve.deduction, least: 0.01, most: 0.15 },
    ...optional("values", () => watch, 0.02),
    ...optional("climbing", () => new Climb(workshop, mutator, watch), 0.2),
    ...optional("effectors", () => new Sweep(workshop, watch), 0.08),
    { stage: new Havoc(workshop, mutator, watch), least: 1, most: 1 },
  ];
}
