import type { Executor } from "../execute/executor.js";
import { Budget } from "./budget.js";
import { Corpus, type CorpusObserver, Entry } from "./corpus.js";
import { Evaluator, type EvaluatorSettings } from "./evaluator.js";
import { plan } from "./plan.js";
import { Random } from "./random.js";
import { Scheduler } from "./scheduler.js";
import { Checksums } from "./solve/checksums.js";
import { Tracer } from "./solve/tracer.js";
import type { Technique, Uses } from "./techniques.js";
import { Dictionary } from "./tokens/dictionary.js";

export interface EngineSettings extends EvaluatorSettings {
  seed: number;
  maxLength: number;
  tokens: readonly Uint8Array[];
  observer: CorpusObserver;
  without?: readonly Technique[];
}

const NOTHING = new Uint8Array(0);

/** Chooses and makes inputs. It touches no file and no terminal. */
export class Engine {
  readonly corpus = new Corpus();
  private readonly evaluator: Evaluator;

  constructor(
    private readonly executor: Executor,
    private readonly settings: EngineSettings,
  ) {
    this.corpus.observe(settings.observer);
    this.evaluator = new Evaluator(executor, this.corpus, settings);
  }

  get executions(): number {
    return this.evaluator.executions;
  }

  get lastFindAt(): number {
    return this.evaluator.lastFindAt;
  }

  /** Runs existing inputs, and keeps those that add something. */
  async load(inputs: Iterable<Uint8Array>): Promise<void> {
    const { corpus, evaluator, executor } = this;
    const isBlind = executor.artifact.unitCount === 0;
    const all = isBlind ? [...inputs] : inputs;
    await evaluator.evaluateAll(all);
    await evaluator.evaluateAll([NOTHING]);
    if (corpus.entries.length > 0) return;
    const cost = evaluator.elapsed / Math.max(evaluator.executions, 1);
    for (const data of isBlind ? all : []) corpus.keep(new Entry(Uint8Array.from(data), cost));
    if (corpus.entries.length === 0) corpus.keep(new Entry(NOTHING, cost));
  }

  async fuzz(): Promise<void> {
    const { evaluator, executor, corpus, settings } = this;
    const uses: Uses = (technique) => !settings.without?.includes(technique);
    const random = new Random(settings.seed);
    const dictionary = new Dictionary(executor.artifact, settings.tokens);
    const budget = new Budget(
      plan({
        executor,
        evaluator,
        corpus,
        dictionary,
        random,
        uses,
        tracer: new Tracer(executor, evaluator),
        scheduler: new Scheduler(corpus, executor.memory.hits, random, uses("rarity")),
        checksums: new Checksums(),
        maxLength: settings.maxLength,
      }),
      evaluator,
      corpus,
    );
    while (!evaluator.isOver) {
      if (uses("source-tokens")) dictionary.harvest();
      await budget.step();
    }
  }
}
