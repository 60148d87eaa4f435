import { PROTOCOL } from "../execute/addon.js";
import type { Executor } from "../execute/executor.js";
import { Corpus, type CorpusObserver } from "./corpus.js";
import { Dictionary } from "./dictionary.js";
import { Evaluator, type EvaluatorSettings } from "./evaluator.js";
import { BYTE_OPERATORS } from "./mutators/bytes.js";
import { Mutator } from "./mutators/mutator.js";
import { Random } from "./random.js";
import { Scheduler } from "./scheduler.js";

export interface EngineSettings extends EvaluatorSettings {
  seed: number;
  maxLength: number;
  tokens: readonly Uint8Array[];
  observer: CorpusObserver;
}

/** Long enough that a hand-over costs a percent or two, short enough that a find is soon built upon. */
const BATCH_NS = 1_500_000;
const SMALLEST_BATCH = 4;
const PATIENCE_MS = 20;
const NOTHING = new Uint8Array(0);

/** Chooses and makes inputs. It touches no file and no terminal. */
export class Engine {
  readonly corpus = new Corpus();
  private readonly evaluator: Evaluator;
  private readonly scheduler: Scheduler;
  private readonly mutator: Mutator;

  constructor(
    executor: Executor,
    private readonly settings: EngineSettings,
  ) {
    const { corpus } = this;
    const random = new Random(settings.seed);
    const dictionary = new Dictionary(settings.tokens);
    corpus.observe(settings.observer);
    this.evaluator = new Evaluator(executor, corpus, settings);
    this.scheduler = new Scheduler(corpus, executor.memory.hits, random);
    this.mutator = new Mutator(executor.batch, Object.values(BYTE_OPERATORS), {
      random,
      donor: () => (corpus.entries.length > 0 ? random.pick(corpus.entries).data : NOTHING),
      token: () => dictionary.pick(random),
    });
  }

  get executions(): number {
    return this.evaluator.executions;
  }

  get lastFindAt(): number {
    return this.evaluator.lastFindAt;
  }

  /** Runs existing inputs, and keeps those that add something. */
  async load(inputs: Iterable<Uint8Array>): Promise<void> {
    await this.evaluator.evaluateAll(inputs, { isImported: true });
    await this.evaluator.evaluateAll([NOTHING]);
  }

  async fuzz(): Promise<void> {
    const { corpus, evaluator, mutator, settings } = this;
    while (!evaluator.isOver) {
      if (corpus.entries.length === 0) {
        mutator.addVariants(NOTHING, SMALLEST_BATCH, settings.maxLength);
        await evaluator.evaluate();
        continue;
      }
      const entry = this.scheduler.pick();
      mutator.addVariants(
        entry.data,
        Math.max(SMALLEST_BATCH, BATCH_NS / entry.cost),
        Math.min(settings.maxLength, 2 * entry.data.length + 64),
      );
      const counts = corpus.standingClaims(entry).slice(0, PROTOCOL.MAX_KEPT);
      const { runs, nanoseconds } = await evaluator.evaluate({
        shorter: counts.length > 0 ? { length: entry.data.length, counts } : undefined,
        patienceMs: PATIENCE_MS,
      });
      if (runs > 0) entry.cost = nanoseconds / runs;
    }
  }
}
