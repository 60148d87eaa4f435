import { UsageError } from "../../errors.js";
import { Batch, LONGEST_INPUT } from "../../execute/batch.js";
import { describeEnding } from "../../execute/fault.js";
import { CLOSED, type Gates, gatesFor, RECORD } from "../../execute/gates.js";
import { quoteOutput } from "../../execute/output-capture.js";
import { Entry } from "../corpus.js";
import { Mutator } from "../mutators/mutator.js";
import { COMPARING_KINDS } from "../solve/comparison.js";
import { applyPatch, placesOf, type Substitution, substitutionsFor } from "../solve/patches.js";
import { bytesOf, textOf } from "../tokens/token-set.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<
  "executor" | "evaluator" | "tracer" | "corpus" | "scheduler" | "dictionary" | "random" | "maxLength" | "uses"
>;

const BATCH_NS = 2_000_000;
const FEWEST_MUTANTS = 8;
const MOST_MUTANTS = 256;
const RECORDS_PER_SITE = 4;
const SUBSTITUTION_ODDS = 4;
const LEAST_ROOM = 64;
/** The end of a trace is where its input went wrong. */
const LAST_COMPARISONS = 32;

/** Has the harness's LLVMFuzzerCustomMutator and LLVMFuzzerCustomCrossOver make inputs, and serves LLVMFuzzerMutate. */
export class CustomMutation implements Stage {
  private readonly drafts = new Batch(new Uint8Array(LONGEST_INPUT));
  private readonly mutator: Mutator;
  private readonly gates: Gates;
  private readonly substitutions = new WeakMap<Entry, Substitution[]>();

  constructor(private readonly tools: Needs) {
    const { executor, corpus, dictionary, random, uses } = tools;
    this.mutator = new Mutator(this.drafts, corpus, dictionary, random, uses);
    this.gates = gatesFor(executor.artifact, (site) => (COMPARING_KINDS.includes(site.kind) ? RECORD : CLOSED));
  }

  async step(): Promise<boolean> {
    const { executor, evaluator, scheduler, random, maxLength } = this.tools;
    const entry = scheduler.pick();
    const substitutions = this.substitutions.get(entry) ?? (await this.learnComparisons(entry));
    executor.batch.add(entry.data);
    executor.batch.add(this.mutator.donor());
    const fault = await executor.mutate({
      count: Math.min(Math.max(Math.ceil(BATCH_NS / entry.cost), FEWEST_MUTANTS), MOST_MUTANTS),
      seed: random.bits(),
      maxLength,
      edit: (data, limit) => this.edit(data, limit, substitutions),
    });
    if (fault) {
      const how = fault.cause === "death" && fault.ending ? describeEnding(fault.ending) : "passed a limit";
      const report = fault.output.trim().split("\n").slice(0, 12).join("\n");
      throw new UsageError(`${executor.target.program} ${how} in its custom mutator.${quoteOutput(report)}`, {
        remedy:
          "Mend LLVMFuzzerCustomMutator or LLVMFuzzerCustomCrossOver: they must cope with any input, even an empty one.",
      });
    }
    const { runs, nanoseconds } = await evaluator.evaluate();
    if (runs > 0) entry.cost = nanoseconds / runs;
    entry.variants += runs;
    entry.spent += nanoseconds;
    return true;
  }

  /** The mutator may hand over a decoded form of the input, where the operands are to be seen as they were compared. */
  private async learnComparisons(entry: Entry): Promise<Substitution[]> {
    const { tracer, dictionary } = this.tools;
    const [trace] = await tracer.trace([entry.data], this.gates, RECORDS_PER_SITE);
    const substitutions = trace.slice(-LAST_COMPARISONS).flatMap((comparison) => {
      const own = substitutionsFor(comparison).filter(({ wanted }) => wanted.length > 0);
      for (const { wanted } of own) if (wanted[0].length > 1) dictionary.learn(wanted[0], comparison.site.function);
      return own;
    });
    this.substitutions.set(entry, substitutions);
    return substitutions;
  }

  private edit(data: Uint8Array, limit: number, substitutions: readonly Substitution[]): Uint8Array {
    const { random } = this.tools;
    if (substitutions.length > 0 && random.oneIn(SUBSTITUTION_ODDS)) {
      const substitution = random.pick(substitutions);
      const input = textOf(data);
      const places = placesOf(substitution, input);
      if (places.length > 0) {
        const inserted = random.pick(substitution.wanted);
        const removed = substitution.overwrites ? inserted.length : substitution.seen.length;
        return bytesOf(applyPatch(input, { at: random.pick(places), removed, inserted }).slice(0, limit));
      }
    }
    this.drafts.clear();
    this.mutator.addVariants(new Entry(data, 0), 1, Math.min(limit, 2 * data.length + LEAST_ROOM));
    return this.drafts.viewOf(0, 1);
  }
}
