import { Corpus } from "../engine/corpus.js";
import { Evaluator } from "../engine/evaluator.js";
import type { Batch } from "../execute/batch.js";
import type { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import { CALL_GATES } from "../execute/gates.js";
import type { SearchSettings } from "./settings.js";
import { type Trace, Tracer } from "./tracer.js";
import { coarse, fine } from "./value-classes.js";

export interface RunLimits {
  runs?: number;
  signal: AbortSignal;
}

export interface BatchListener {
  traced(index: number, trace: Trace): void;
  /** Returns whether to run the rest of the batch. */
  faulted(index: number | undefined, input: Uint8Array, fault: Fault): Promise<boolean>;
}

const CLASSIFIERS = { none: undefined, coarse, fine };

/** The evaluation loop that all front ends share, with every call traced. */
export class TracedRuns {
  readonly batch: Batch;
  private readonly evaluator: Evaluator;
  private readonly tracer: Tracer;
  private listener: BatchListener | undefined;

  constructor(
    private readonly executor: Executor,
    private readonly settings: SearchSettings & RunLimits,
  ) {
    this.batch = executor.batch;
    this.evaluator = new Evaluator(executor, new Corpus(), {
      runs: settings.runs,
      signal: settings.signal,
      onFault: async (input, fault) => {
        const index = this.tracer.abandon();
        if (!(await this.listener?.faulted(index, input, fault))) this.batch.clear();
      },
    });
    this.tracer = new Tracer({
      artifact: () => executor.artifact,
      classify: CLASSIFIERS[settings.valueClasses],
      coverageOf: (index) => (executor.artifact.hookedUnitCount > 0 ? executor.memory.paths[index] : 0),
      onTrace: (index, trace) => this.listener?.traced(index, trace),
    });
  }

  get count(): number {
    return this.evaluator.executions;
  }

  get isOver(): boolean {
    return this.evaluator.isOver;
  }

  /** Runs what has been added to the batch, and empties it. Returns how many calls went past the limit. */
  async run(listener: BatchListener): Promise<number> {
    const { executor, tracer, settings } = this;
    this.listener = listener;
    executor.memory.set("skipped_calls", 0);
    await this.evaluator.evaluate({
      gates: CALL_GATES,
      listener: tracer,
      callsPerThread: settings.callLimit,
      paths: true,
    });
    if (settings.signal.aborted) tracer.abandon();
    tracer.finish();
    return executor.memory.get("skipped_calls");
  }
}
