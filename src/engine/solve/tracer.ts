import type { Executor } from "../../execute/executor.js";
import type { Gates } from "../../execute/gates.js";
import type { RingEvent, RingListener } from "../../execute/ring-reader.js";
import type { Find } from "../../execute/shared-memory.js";
import type { ProbeSite } from "../../rewrite/site-table.js";
import type { Evaluation, Evaluator } from "../evaluator.js";
import { textOf } from "../tokens/token-set.js";
import type { Comparison } from "./comparison.js";

const MOST_PER_RUN = 4096;
const PATIENCE_MS = 50;

/** Collects the comparisons of each input of a batch. */
class Collector implements RingListener {
  readonly traces: Comparison[][] = [];
  private trace: Comparison[] = [];
  private readonly hits = new Map<number, number>();
  private last: Comparison | undefined;

  private readonly probes: readonly ProbeSite[];

  constructor(private readonly executor: Executor) {
    this.probes = executor.artifact.probes;
  }

  input(index: number): void {
    this.trace = [];
    if (index < this.executor.batch.count) this.traces[index] = this.trace;
    this.hits.clear();
  }

  values(event: RingEvent): void {
    const probe = event.site;
    const site = this.probes.at(probe);
    this.last = undefined;
    if (!site || this.trace.length >= MOST_PER_RUN) return;
    const hit = this.hits.get(probe) ?? 0;
    this.hits.set(probe, hit + 1);
    this.last = { probe, site, hit, left: event.unsigned(0), right: event.unsigned(1), leftText: "", rightText: "" };
    this.trace.push(this.last);
  }

  bytes(event: RingEvent, operand: number, piece: Uint8Array): void {
    if (this.last?.probe !== event.site) return;
    if (operand === 0) this.last.leftText += textOf(piece);
    else this.last.rightText += textOf(piece);
  }
}

/** Runs inputs with some probes recording. The runs count as any other: they may find something themselves. */
export class Tracer {
  constructor(
    private readonly executor: Executor,
    private readonly evaluator: Evaluator,
  ) {}

  /** Runs what is in the batch. An input that did not run has no trace. */
  async traceBatch(
    gates: Gates,
    recordsPerSite: number,
    onRun?: (run: Find) => void,
  ): Promise<{ traces: (Comparison[] | undefined)[]; evaluation: Evaluation }> {
    const listener = new Collector(this.executor);
    const evaluation = await this.evaluator.evaluate(
      { gates, listener, recordsPerSite, patienceMs: PATIENCE_MS, everyFind: onRun !== undefined },
      onRun,
    );
    return { traces: listener.traces, evaluation };
  }

  async trace(inputs: readonly Uint8Array[], gates: Gates, recordsPerSite: number): Promise<Comparison[][]> {
    const { batch } = this.evaluator;
    const traces: Comparison[][] = [];
    while (traces.length < inputs.length) {
      for (let next = traces.length; next < inputs.length && !batch.isFull; next++) batch.add(inputs[next]);
      const { count } = batch;
      const result = await this.traceBatch(gates, recordsPerSite);
      for (let index = 0; index < count; index++) traces.push(result.traces[index] ?? []);
    }
    return traces;
  }
}
