import type { Executor } from "../../execute/executor.js";
import type { Corpus } from "../corpus.js";
import type { Evaluator } from "../evaluator.js";
import type { Focus } from "../focus.js";
import type { Random } from "../random.js";
import type { Scheduler } from "../scheduler.js";
import type { Checksums } from "../solve/checksums.js";
import type { Tracer } from "../solve/tracer.js";
import type { Uses } from "../techniques.js";
import type { Dictionary } from "../tokens/dictionary.js";

interface AllTools {
  executor: Executor;
  evaluator: Evaluator;
  tracer: Tracer;
  corpus: Corpus;
  scheduler: Scheduler;
  dictionary: Dictionary;
  checksums: Checksums;
  focus: Focus;
  random: Random;
  maxLength: number;
  isEagerForValues: boolean;
  uses: Uses;
}

/** The parts of the engine that a stage names as its needs. plan.ts hands it those, and no others. */
export type Tools<Name extends keyof AllTools> = Pick<AllTools, Name>;

/** One way to spend effort. */
export interface Stage {
  /** Does a few milliseconds' work. Returns false if it has none to do. */
  step(): Promise<boolean>;
}
