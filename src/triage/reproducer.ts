import { Executor, type ExecutorSettings } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import type { Target } from "../execute/target.js";
import { diagnose, type Identified } from "./diagnosis.js";
import { Symboliser } from "./symboliser.js";

/** An input, and those that must run before it in the same process. */
export interface Case {
  input: Uint8Array;
  preceding?: readonly Uint8Array[];
}

export interface AttemptOptions {
  /** In a process that has run nothing. A case with preceding inputs always gets one. */
  fresh?: boolean;
  /** How long other threads get to crash once the input has returned. */
  lingerMs?: number;
}

export interface ReproducerSettings extends Omit<ExecutorSettings, "purpose"> {
  warn?: (message: string) => void;
}

/** Long enough for a thread that was handed the input to get to it on a busy machine. */
export const LINGER_MS = 100;

/** Runs inputs with full reports, and says what went wrong. */
export class Reproducer {
  readonly executor: Executor;
  /** Whether the latest failure came only after its input had returned. */
  wasLate = false;
  private readonly symboliser: Symboliser;
  private isUsed = false;

  constructor(
    target: Target,
    private readonly settings: ReproducerSettings,
  ) {
    this.executor = new Executor({ ...target }, { ...settings, purpose: "diagnose" });
    this.symboliser = new Symboliser(settings.signal);
  }

  diagnose(fault: Fault): Promise<Identified> {
    return diagnose(fault, this.symboliser);
  }

  /** The first failure, if there is one before the signal aborts. */
  async attempt(subject: Case, options: AttemptOptions = {}): Promise<Identified | undefined> {
    const { executor, settings } = this;
    try {
      if (this.isUsed && (options.fresh === true || subject.preceding?.length)) await executor.stop();
      this.isUsed = true;
      const direct = await this.runAll([...(subject.preceding ?? []), subject.input]);
      const fault = direct ?? (await executor.linger(options.lingerMs ?? 0));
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

  private async runAll(inputs: readonly Uint8Array[]): Promise<Fault | undefined> {
    const { executor, settings } = this;
    const { batch } = executor;
    for (let taken = 0; taken < inputs.length;) {
      batch.clear();
      while (taken < inputs.length && !batch.isFull) batch.add(inputs[taken++]);
      for (let first = 0; first < batch.count && !settings.signal?.aborted;) {
        const { next, fault = executor.takeStray()?.fault } = await executor.run(first);
        if (fault) return fault;
        first = next;
      }
    }
    return undefined;
  }
}
