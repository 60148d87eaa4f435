import { Executor, type ExecutorSettings } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import type { Target } from "../execute/target.js";
import { diagnose, type Identified } from "./diagnosis.js";
import { Sources } from "./sources.js";
import { Symboliser } from "./symboliser.js";

/** An input, and those that must run before it in the same process. */
export interface Case {
  input: Uint8Array;
  preceding?: readonly Uint8Array[];
  /** Those are run round and round until this many have, for a crash that takes more than can be kept. */
  precedingRuns?: number;
}

export interface AttemptOptions {
  /** In a process that has run nothing. A case with preceding inputs always gets one. */
  fresh?: boolean;
  /** A fresh fork of the started harness will do, and it need not exit. That is far quicker if it starts slowly. */
  isBrief?: boolean;
  /** How long other threads get to crash once the input has returned. With this, a harness is made to exit too. */
  lingerMs?: number;
}

export interface ReproducerSettings extends Omit<ExecutorSettings, "purpose"> {
  warn?: (message: string) => void;
}

/** Long enough for a thread that was handed the input to get to it on a busy machine. */
export const LINGER_MS = 100;

function* inputsOf({ input, preceding = [], precedingRuns = 0 }: Case): Generator<Uint8Array, undefined> {
  const rounds = preceding.length > 0 ? Math.max(Math.ceil(precedingRuns / preceding.length), 1) : 0;
  for (let round = 0; round < rounds; round++) yield* preceding;
  yield input;
}

/** Runs inputs with full reports, and says what went wrong. */
export class Reproducer {
  readonly executor: Executor;
  /** Whether the latest failure came only after its input had returned. */
  wasLate = false;
  private readonly symboliser: Symboliser;
  private readonly sources: Sources;
  private isUsed = false;

  constructor(
    target: Target,
    private readonly settings: ReproducerSettings,
  ) {
    this.executor = new Executor({ ...target }, { ...settings, purpose: "diagnose", mostSitesAtOnce: 0 });
    this.sources = new Sources(target.sourcesFolder);
    this.symboliser = new Symboliser(settings.signal);
  }

  diagnose(fault: Fault): Promise<Identified> {
    return diagnose(fault, this.symboliser, this.sources);
  }

  /** The first failure, if there is one before the signal aborts. */
  async attempt(subject: Case, options: AttemptOptions = {}): Promise<Identified | undefined> {
    const { executor, settings } = this;
    try {
      if (this.isUsed && (options.fresh === true || subject.preceding?.length)) await this.refresh(options);
      this.isUsed = true;
      const direct = await this.runAll(inputsOf(subject));
      const fault = direct ?? (await this.aftermath(options));
      this.wasLate = direct === undefined;
      if (!fault?.output.includes("LeakSanitizer has encountered a fatal error") || executor.target.ignoresLeaks)
        return fault && (await this.diagnose(fault));
    } catch (error) {
      // Running out of time while the target starts must not cost the finding.
      if (settings.signal?.aborted) return undefined;
      throw error;
    }
    settings.warn?.(
      "LeakSanitizer cannot run here, as under a debugger or where ptrace is forbidden. Leaks go unseen.",
    );
    executor.target.ignoresLeaks = true;
    return this.attempt(subject, { ...options, fresh: true });
  }

  close(): Promise<void> {
    return this.executor.close();
  }

  private async refresh({ isBrief }: AttemptOptions): Promise<void> {
    const { executor } = this;
    const isRunning = executor.pid !== undefined;
    if (!isBrief) await executor.stop();
    else if (isRunning && executor.isHarness) await executor.renewWorker();
  }

  private async aftermath({ lingerMs = 0, isBrief }: AttemptOptions): Promise<Fault | undefined> {
    const { executor } = this;
    const fault = await executor.linger(lingerMs);
    if (fault || lingerMs === 0 || isBrief) return fault;
    await executor.exit();
    return executor.takeStray()?.fault;
  }

  private async runAll(inputs: Iterator<Uint8Array, undefined>): Promise<Fault | undefined> {
    const { executor, settings } = this;
    const { batch } = executor;
    for (let input = inputs.next().value; input && !settings.signal?.aborted;) {
      batch.clear();
      for (; input && !batch.isFull; input = inputs.next().value) batch.add(input);
      for (let first = 0; first < batch.count && !settings.signal?.aborted;) {
        const { next, fault = executor.takeStray()?.fault } = await executor.run(first);
        if (fault) return fault;
        first = next;
      }
    }
    return undefined;
  }
}
