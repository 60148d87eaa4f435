import { PROTOCOL } from "../execute/addon.js";
import { checksMemory } from "../execute/sanitizers.js";
import type { Allowance } from "./budget.js";
import { Mutator } from "./mutators/mutator.js";
import { Scheduler } from "./scheduler.js";
import { Checksums } from "./solve/checksums.js";
import { Tracer } from "./solve/tracer.js";
import { Canary } from "./stages/canary.js";
import { Climb } from "./stages/climb.js";
import { CustomMutation } from "./stages/custom.js";
import { Frame } from "./stages/frame.js";
import { Havoc } from "./stages/havoc.js";
import { Overhear } from "./stages/overhear.js";
import { Press } from "./stages/press.js";
import { Recombine } from "./stages/recombine.js";
import { Sift } from "./stages/sift.js";
import { Solve } from "./stages/solve.js";
import type { Stage, Tools } from "./stages/stage.js";
import { Sweep } from "./stages/sweep.js";
import { Trim } from "./stages/trim.js";
import { Watch } from "./stages/watch.js";
import type { Technique } from "./techniques.js";

export type PlanSettings = Tools<
  "executor" | "evaluator" | "corpus" | "focus" | "dictionary" | "random" | "maxLength" | "isEagerForValues" | "uses"
>;

/** The stages in order of urgency, each with the part of the time that it may take if it has the work. */
export function plan(settings: PlanSettings): Allowance[] {
  const { executor, evaluator, corpus, focus, dictionary, random, maxLength, isEagerForValues, uses } = settings;
  const tracer = new Tracer(executor, evaluator);
  const scheduler = new Scheduler(corpus, focus, executor.memory.hits, random, uses("rarity"));
  const checksums = new Checksums();
  const mutator = new Mutator(executor.batch, corpus, dictionary, random, uses);
  const watch = new Watch(
    { executor, evaluator, corpus, scheduler, random, maxLength, isEagerForValues, uses },
    mutator,
  );
  const solve = new Solve(
    {
      executor,
      evaluator,
      tracer,
      corpus,
      focus,
      scheduler,
      dictionary,
      checksums,
      random,
      maxLength,
      uses,
    },
    watch,
  );
  const frame = new Frame({ evaluator, tracer, corpus, scheduler, checksums, maxLength }, mutator, watch);
  const custom = (): Stage =>
    new CustomMutation({ executor, evaluator, tracer, corpus, scheduler, dictionary, random, maxLength, uses });
  const optional = (technique: Technique, make: () => Stage, share: number): Allowance[] =>
    uses(technique) ? [{ stage: make(), least: share, most: share }] : [];
  const canary = executor.isHarness
    ? optional("canary", () => new Canary({ executor, evaluator, corpus, scheduler }), 0.12)
    : [];
  // As under libFuzzer, a harness with a mutator of its own gets only what that makes.
  if (executor.has(PROTOCOL.TRAIT_MUTATOR)) return [...canary, { stage: custom(), least: 1, most: 1 }];
  const press = {
    stage: new Press({ executor, evaluator, corpus, focus, scheduler, random, maxLength, uses }),
    least: checksMemory(executor) ? 0.3 : 0.03,
    most: 0.3,
  };
  // The stages that go through the whole corpus have little to offer one place.
  const breadth = focus.isSet ? 0.2 : 1;
  return [
    ...canary,
    ...(focus.isSet ? [press] : []),
    ...(executor.has(PROTOCOL.TRAIT_CROSSOVER) ? [{ stage: custom(), least: 0.1, most: 0.4 }] : []),
    ...optional("trimming", () => new Trim({ evaluator, corpus, random }), 0.1 * breadth),
    ...optional("overhearing", () => new Overhear({ executor, evaluator, corpus, dictionary }), 0.03 * breadth),
    ...optional("sifting", () => new Sift({ executor, evaluator, dictionary, random, maxLength }), 0.25 * breadth),
    { stage: solve, least: focus.isSet ? 0.15 : 0.03, most: 0.45 },
    { stage: solve.deduction, least: 0.01, most: 0.15 },
    ...(focus.isSet ? [] : [press]),
    { stage: solve.spelling, least: 0.06, most: 0.2 },
    ...optional("records", () => frame, 0.2),
    ...optional("values", () => watch, 0.02),
    ...optional(
      "climbing",
      () => new Climb({ executor, evaluator, corpus, focus, scheduler, random, maxLength }, mutator, watch),
      0.2,
    ),
    ...optional("recombination", () => new Recombine({ executor, evaluator, corpus, scheduler, random }, watch), 0.03),
    ...optional("effectors", () => new Sweep({ evaluator, corpus, maxLength }, watch), 0.08),
    {
      stage: new Havoc(
        { executor, evaluator, tracer, corpus, scheduler, checksums, random, maxLength, uses },
        mutator,
        watch,
        frame.models,
      ),
      least: 1,
      most: 1,
    },
  ];
}
