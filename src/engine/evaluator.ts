import type { Batch } from "../execute/batch.js";
import type { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import type { Past } from "../execute/history.js";
import type { RunOptions } from "../execute/request.js";
import type { Find } from "../execute/shared-memory.js";
import { type Corpus, Entry } from "./corpus.js";

export interface EvaluatorSettings {
  /** Stop after this many. The engine then does without a clock, so that a campaign can be repeated exactly. */
  runs?: number;
  signal: AbortSignal;
  /** `past` gives what the process ran before this input. */
  onFault: (input: Uint8Array, fault: Fault, past: () => Past) => Promise<void>;
  /** The input freed less than it allocated. */
  onSuspect?: (input: Uint8Array, wasFind: boolean) => void;
}

export interface Evaluation {
  /** How many inputs ran. */
  runs: number;
  nanoseconds: number;
  /** Inputs that did something new, as opposed to doing the same in fewer bytes. */
  discoveries: { input: number; entry: Entry; newSites: number }[];
  faults: number[];
}

/** What stands in for measured time when the engine may not look at a clock. */
const NOMINAL_RUN_NS = 5_000;
const NOMINAL_BYTE_NS = 10;
/** Reading the clock around each input is worth its cost only when inputs take longer than this. */
const WORTH_TIMING_NS = 2_000;
const LAST_REPLAY_MS = 100;
const LEVEL_BITS = 63;

/** Runs the batch and acts on what happened: finds go to the corpus, faults to whoever reports them. */
export class Evaluator {
  readonly batch: Batch;
  executions = 0;
  /** Those of them that only ran a known input again. */
  reruns = 0;
  timeouts = 0;
  /** Time spent running inputs, in the same nanoseconds as costs. */
  elapsed = 0;
  lastFindAt: number = performance.now();
  /** While set, the limit on runs does not apply. */
  isUnlimited = false;
  /** Applied to each batch before it runs. */
  filter: ((bytes: Uint8Array) => void) | undefined;
  private isRepeatable: boolean;
  private firstInFlight: number | undefined;
  private clockOffset = 0;

  constructor(
    private readonly executor: Executor,
    private readonly corpus: Corpus,
    private readonly settings: EvaluatorSettings,
  ) {
    this.batch = executor.batch;
    this.isRepeatable = settings.runs !== undefined;
  }

  /** Runs of the batch at hand that have finished, but are not counted yet. */
  get runsInFlight(): number {
    return this.firstInFlight === undefined
      ? 0
      : Math.min(Math.max(this.executor.memory.get("next") - this.firstInFlight, 0), this.batch.count);
  }

  get isOver(): boolean {
    return this.settings.signal.aborted || this.runsLeft <= 0;
  }

  private get runsLeft(): number {
    return this.isUnlimited ? Infinity : Math.max(0, (this.settings.runs ?? Infinity) - this.executions);
  }

  /** Nanoseconds from some fixed moment: real ones, or in a repeatable campaign the nominal cost of its runs. */
  clock(): number {
    return this.isRepeatable ? this.elapsed : performance.now() * 1e6 + this.clockOffset;
  }

  /** Runs what has been added to the batch, and empties it. */
  async evaluate(options: RunOptions = {}, onFind?: (find: Find) => void): Promise<Evaluation> {
    const { batch, executor, settings, isRepeatable } = this;
    const evaluation: Evaluation = { runs: 0, nanoseconds: 0, discoveries: [], faults: [] };
    const patienceMs = isRepeatable ? undefined : options.patienceMs;
    const timed = !isRepeatable && this.elapsed >= WORTH_TIMING_NS * this.executions;
    batch.count = Math.min(batch.count, this.runsLeft);
    this.filter?.(batch.viewOf(0, batch.count));

    while (evaluation.runs < batch.count && !settings.signal.aborted) {
      const first = evaluation.runs;
      const began = performance.now();
      this.firstInFlight = first;
      const { next, finds, fault } = await executor.run(first, { ...options, patienceMs, timed });
      this.firstInFlight = undefined;
      const nanoseconds = isRepeatable
        ? (next - first) * NOMINAL_RUN_NS + batch.bytesBetween(first, next) * NOMINAL_BYTE_NS
        : (performance.now() - began) * 1e6;
      evaluation.runs = next;
      evaluation.nanoseconds += nanoseconds;
      this.executions += next - first;
      this.elapsed += nanoseconds;
      for (const find of finds)
        this.absorb(find, find.nanoseconds || nanoseconds / Math.max(next - first, 1), evaluation);
      if (onFind) finds.forEach(onFind);
      for (const { input, wasFind } of executor.memory.leakSuspects(next))
        settings.onSuspect?.(batch.copyOf(input), wasFind);
      if (fault) {
        if (fault.cause === "timeout") this.turnToRealTime();
        if (fault.cause === "timeout" || fault.cause === "stall") this.timeouts++;
        evaluation.faults.push(next - 1);
        await settings.onFault(batch.copyOf(next - 1), fault, () => executor.past());
      }
      await this.reportStray();
      if (evaluation.nanoseconds > (patienceMs ?? Infinity) * 1e6) break;
    }
    batch.clear();
    return evaluation;
  }

  /** Runs a batch of known inputs. */
  async rerun(options: RunOptions, onFind?: (find: Find) => void): Promise<Evaluation> {
    const evaluation = await this.evaluate(options, onFind);
    this.reruns += evaluation.runs;
    return evaluation;
  }

  /** Runs a known input, for the counters that it touches. */
  async countersOf(input: Uint8Array): Promise<Uint32Array> {
    let counters = new Uint32Array(0);
    this.batch.add(input);
    await this.rerun({ everyFind: true }, ({ touched }) => {
      counters = touched.map((word) => word >>> 8);
    });
    return counters;
  }

  /** Runs an input outside the count and its limit. */
  async runAside(input: Uint8Array): Promise<void> {
    const { executions, isUnlimited } = this;
    this.isUnlimited = true;
    await this.evaluateAll([input]);
    Object.assign(this, { executions, isUnlimited });
  }

  /** A harness's exit handlers see what its inputs have left behind. A worker that ran those may be gone, so the corpus stands in. */
  async exitTarget(): Promise<void> {
    const { executor, batch, corpus, settings } = this;
    if (!executor.canExit) return;
    batch.clear();
    for (const { data } of executor.hasRenewed ? corpus.entries : []) if (!batch.isFull) batch.add(data);
    const { next, fault } = await executor.run(0, { isLast: true, patienceMs: LAST_REPLAY_MS });
    if (fault?.cause === "death") await settings.onFault(batch.copyOf(next - 1), fault, () => executor.past());
    await executor.exit();
    await this.reportStray();
  }

  /** A death between two inputs is put down to the last, until triage knows better. */
  private async reportStray(): Promise<void> {
    const stray = this.executor.takeStray();
    if (!stray) return;
    const { inputs, runs } = stray.past;
    const past = { inputs: inputs.slice(0, -1), runs: Math.max(runs - 1, 0) };
    await this.settings.onFault(inputs.at(-1) ?? new Uint8Array(0), stray.fault, () => past);
  }

  /** Runs any number of inputs, in as many batches as it takes. Returns whether it got through them all. */
  async evaluateAll(inputs: Iterable<Uint8Array>): Promise<boolean> {
    const runsWhole = async (count: number): Promise<boolean> => (await this.evaluate()).runs === count;
    for (const input of inputs) {
      this.batch.add(input);
      if ((this.batch.isFull || this.isOver) && !(await runsWhole(this.batch.count))) return false;
    }
    return this.batch.count === 0 || runsWhole(this.batch.count);
  }

  /** A hash of the way that each input takes, in as many batches as it takes. One that fails or does not run has none. */
  async pathsOf(inputs: readonly Uint8Array[], patienceMs?: number): Promise<(number | undefined)[]> {
    const { batch, executor } = this;
    const paths: (number | undefined)[] = [];
    while (paths.length < inputs.length) {
      while (paths.length + batch.count < inputs.length && !batch.isFull) batch.add(inputs[paths.length + batch.count]);
      const { count } = batch;
      const { runs, faults } = await this.evaluate({ paths: true, patienceMs });
      for (let input = 0; input < count; input++)
        paths.push(input < runs && !faults.includes(input) ? executor.memory.paths[input] : undefined);
    }
    return paths;
  }

  /** Which inputs time out depends on the machine, so exactness is lost already, and slow inputs would take over. */
  private turnToRealTime(): void {
    this.clockOffset = this.clock() - performance.now() * 1e6;
    this.isRepeatable = false;
  }

  private absorb(find: Find, cost: number, evaluation: Evaluation): void {
    const { corpus } = this;
    const sitesBefore = corpus.sitesCovered;
    const entry = new Entry(this.batch.copyOf(find.input), cost);
    const valueKeys = Array.from(find.values, (word) => this.keyOfValue(word));
    if (!corpus.offer(entry, find.touched, valueKeys) || find.raised.length + find.values.length === 0) return;
    for (const counter of corpus.covered.slice(sitesBefore)) this.executor.artifact.reach(counter);
    evaluation.discoveries.push({ input: find.input, entry, newSites: corpus.sitesCovered - sitesBefore });
    if (find.raised.length > 0) this.lastFindAt = performance.now();
  }

  /** A comparison has one record per measure, which a closer input takes over. A call has one per class of value. */
  private keyOfValue(word: number): number {
    const isComparison = this.executor.artifact.probes.at(word >>> 8)?.kind.startsWith("compare");
    return isComparison ? word & ~LEVEL_BITS : word;
  }
}
