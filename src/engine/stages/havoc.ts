import type { Entry } from "../corpus.js";
import type { Mutator } from "../mutators/mutator.js";
import { evaluateMending } from "./mend.js";
import type { Stage, Tools } from "./stage.js";
import { goalOfShortening } from "./trim.js";
import type { Watch } from "./watch.js";

type Needs = Tools<
  "executor" | "evaluator" | "tracer" | "corpus" | "scheduler" | "checksums" | "random" | "maxLength" | "uses"
>;

/** Long enough that a hand-over costs a percent or two, short enough that a find is soon built upon. */
const BATCH_NS = 1_500_000;
/** Each switch between the engine and a fork server empties the caches that make a fork quick. */
const FORKED_BATCH_NS = 15_000_000;
const SMALLEST_BATCH = 4;
const PATIENCE_MS = 10;
const LEAST_ROOM = 64;
const LEAP_ODDS = 16;
const MODEL_ODDS = 8;
/** A new count or value is less of a success than new code. */
const MINOR_REWARD = 0.1;
/** Mending allocates for every input, so it goes in small helpings. */
const LARGEST_MENDED_BATCH = 256;
/** With this many counters to each nanosecond of a run, reading them all costs a few percent of it. */
const WORTH_SKIPPING = 4;

/** Random edits, stacked: where most of the time goes. When the corpus stalls, a few go to the `models` of frame.ts. */
export class Havoc implements Stage {
  constructor(
    private readonly tools: Needs,
    private readonly mutator: Mutator,
    private readonly watch: Watch,
    private readonly models: readonly Entry[],
  ) {}

  async step(): Promise<boolean> {
    const { executor, evaluator, corpus, scheduler, random, uses } = this.tools;
    const isModel = this.models.length > 0 && this.watch.isStalled() && random.oneIn(MODEL_ODDS);
    const entry = isModel ? random.pick(this.models) : scheduler.pick();
    const isMending = entry.hasChecksums && this.tools.checksums.probes.length > 0 && (isModel || random.oneIn(2));
    const count = Math.max(SMALLEST_BATCH, (executor.isHarness ? BATCH_NS : FORKED_BATCH_NS) / entry.cost);
    this.mutator.addVariants(
      entry,
      isMending ? Math.min(count, LARGEST_MENDED_BATCH) : count,
      this.lengthLimit(entry, isModel ? 2 : LEAP_ODDS),
      isModel && random.oneIn(2),
    );
    const gates = this.watch.nextGates();
    const { runs, nanoseconds, discoveries } = isMending
      ? await evaluateMending(this.tools, { watching: gates })
      : await evaluator.evaluate({
          gates,
          shorter: uses("trimming") ? goalOfShortening(corpus, entry) : undefined,
          lazy: uses("lazy-scan") && executor.artifact.counters.length > entry.cost * WORTH_SKIPPING,
          patienceMs: executor.isHarness ? PATIENCE_MS : 5 * PATIENCE_MS,
        });

    if (runs > 0 && !isMending) entry.cost = nanoseconds / runs;
    entry.variants += runs;
    entry.spent += nanoseconds;
    for (const { input, entry: found, newSites } of discoveries) {
      this.mutator.reward(input, newSites > 0 ? 1 : MINOR_REWARD);
      found.descendFrom(entry);
    }
    return true;
  }

  /** Inputs grow a step at a time, since short ones run faster and each edit counts for more; now and then, a leap. */
  private lengthLimit({ data }: Entry, leapOdds: number): number {
    const { maxLength, random } = this.tools;
    const limit =
      (data.length * 2 + LEAST_ROOM) * (random.oneIn(leapOdds) ? random.size(maxLength / LEAST_ROOM + 1) : 1);
    return Math.min(limit, maxLength);
  }
}
