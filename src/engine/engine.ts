import type { Executor } from "../execute/executor.js";
import { Budget } from "./budget.js";
import { Corpus, type CorpusObserver, Entry } from "./corpus.js";
import { Evaluator, type EvaluatorSettings } from "./evaluator.js";
import { Focus } from "./focus.js";
import { plan } from "./plan.js";
import { Random } from "./random.js";
import { Stability } from "./stages/stability.js";
import type { Technique, Uses } from "./techniques.js";
import { Dictionary } from "./tokens/dictionary.js";

export interface EngineSettings extends EvaluatorSettings {
  seed: number;
  maxLength: number;
  tokens: readonly Uint8Array[];
  observer: CorpusObserver;
  without?: readonly Technique[];
  /** Watch values from the start, not only once coverage stalls. */
  isEagerForValues?: boolean;
  /** Make only printable ASCII and white space. */
  onlyAscii?: boolean;
  /** Run all the starting inputs, even past the limit on runs. */
  loadsAll?: boolean;
  /** Cut inputs from elsewhere to `maxLength` too. */
  cutsInputs?: boolean;
  /** Called between steps, when the target is idle. */
  onPause?: () => Promise<void> | undefined;
}

const ASCII = Uint8Array.from({ length: 256 }, (_, byte) =>
  /[ -~\t-\r]/.test(String.fromCharCode(byte & 0x7f)) ? byte & 0x7f : 0x20,
);

function makeAscii(bytes: Uint8Array): void {
  for (let at = 0; at < bytes.length; at++) bytes[at] = ASCII[bytes[at]];
}

const STABILITY_SHARE = 0.002;
const NOTHING = new Uint8Array(0);

/** Chooses and makes inputs. It touches no file and no terminal. */
export class Engine {
  readonly corpus = new Corpus();
  readonly focus = new Focus(this.corpus);
  readonly evaluator: Evaluator;
  readonly stability: Stability;
  private readonly arrivals: Uint8Array[] = [];

  constructor(
    private readonly executor: Executor,
    private readonly settings: EngineSettings,
  ) {
    this.corpus.observe(settings.observer);
    this.evaluator = new Evaluator(executor, this.corpus, settings);
    this.stability = new Stability({ executor, evaluator: this.evaluator, corpus: this.corpus });
  }

  get executions(): number {
    return this.evaluator.executions;
  }

  get lastFindAt(): number {
    return this.evaluator.lastFindAt;
  }

  /** Nanoseconds spent running inputs; nominal ones if the campaign is repeatable. */
  get elapsed(): number {
    return this.evaluator.elapsed;
  }

  /** Inputs that were found elsewhere. They run between two steps. */
  receive(inputs: readonly Uint8Array[]): void {
    for (const input of inputs) this.arrivals.push(input);
  }

  /** Runs existing inputs, and keeps those that add something. Returns whether it got through them all. */
  async load(inputs: Iterable<Uint8Array>): Promise<boolean> {
    const { corpus, evaluator, executor } = this;
    const isBlind = executor.artifact.unitCount === 0;
    const all = isBlind ? [...inputs] : inputs;
    evaluator.isUnlimited = this.settings.loadsAll === true;
    const isComplete = await evaluator.evaluateAll(this.fitted(all));
    await evaluator.evaluateAll([NOTHING]);
    evaluator.isUnlimited = false;
    if (corpus.entries.length > 0) return isComplete;
    const cost = evaluator.elapsed / Math.max(evaluator.executions, 1);
    for (const data of isBlind ? all : []) corpus.keep(new Entry(Uint8Array.from(data), cost));
    if (corpus.entries.length === 0) corpus.keep(new Entry(NOTHING, cost));
    return isComplete;
  }

  async fuzz(): Promise<void> {
    const { evaluator, executor, corpus, focus, settings } = this;
    const uses: Uses = (technique) => !settings.without?.includes(technique);
    const random = new Random(settings.seed);
    const dictionary = new Dictionary(executor.artifact, settings.tokens);
    const { maxLength, isEagerForValues = false } = settings;
    const stages = plan({ executor, evaluator, corpus, focus, dictionary, random, maxLength, isEagerForValues, uses });
    const budget = new Budget(
      [{ stage: this.stability, least: STABILITY_SHARE, most: STABILITY_SHARE }, ...stages],
      evaluator,
      corpus,
    );
    if (settings.onlyAscii) evaluator.filter = makeAscii;
    while (!evaluator.isOver) {
      if (this.arrivals.length > 0) await this.takeArrivals();
      if (uses("source-tokens")) dictionary.harvest();
      await budget.step();
      await settings.onPause?.();
    }
  }

  private *fitted(inputs: Iterable<Uint8Array>): Generator<Uint8Array> {
    for (const input of inputs) yield this.settings.cutsInputs ? input.subarray(0, this.settings.maxLength) : input;
  }

  private async takeArrivals(): Promise<void> {
    const { corpus, evaluator } = this;
    const firstNewSite = corpus.sitesCovered;
    await evaluator.evaluateAll(this.fitted(this.arrivals.splice(0)));
    // Whoever found them has done that.
    for (const counter of corpus.covered.slice(firstNewSite)) {
      const entry = corpus.shortest[counter];
      if (entry) entry.isTrimmed = true;
    }
  }
}
