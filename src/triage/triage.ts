import { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import type { Target } from "../execute/target.js";
import { diagnose, type Diagnosis, idOf } from "./diagnosis.js";
import { minimise } from "./minimise.js";
import { Symboliser } from "./symboliser.js";

/** One bug. */
export interface Finding extends Diagnosis {
  id: string;
  /** Minimised, if it could be. */
  input: Uint8Array;
  originalInput: Uint8Array;
  /** How many of `attempts` runs in a fresh process failed. A finding is confirmed if any did. */
  reproduced: number;
  attempts: number;
}

export interface TriageSettings {
  target: Target;
  temporaryFolder: string;
  /** Past this, triage settles for what it has. */
  signal: AbortSignal;
  /** A fault counts only if it happens again in every one of this many runs. */
  requiredRepeats?: number;
  /** A hang is confirmed with this many times its limit, so that a busy machine does not make one. */
  hangPatience?: number;
}

const CRASH_ATTEMPTS = 3;
const HANG_PATIENCE = 2;
const MINIMISE_LIMIT_MS = 5_000;

/** Turns faults into findings: confirms, groups and minimises them. */
export class Triage {
  private readonly symboliser = new Symboliser();
  private readonly confirmed = new Set<string>();
  private readonly unconfirmed = new Set<string>();

  constructor(private readonly settings: TriageSettings) {}

  /** Returns nothing for a bug that is already known, or for slowness or growth that was not this input's doing. */
  async examine(input: Uint8Array, fault: Fault): Promise<Finding | undefined> {
    const first = await diagnose(fault, this.symboliser);
    if (this.confirmed.has(idOf(first))) return undefined;

    const { target, temporaryFolder, signal, requiredRepeats = 0, hangPatience = HANG_PATIENCE } = this.settings;
    const executor = new Executor(
      {
        ...target,
        timeoutMs: target.timeoutMs * hangPatience,
        stallMs: target.stallMs && target.stallMs * hangPatience,
      },
      { purpose: "diagnose", temporaryFolder, signal },
    );
    try {
      const attempts = requiredRepeats || (fault.cause === "death" ? CRASH_ATTEMPTS : 1);
      const finding = await this.confirm(executor, input, first, attempts);
      if (requiredRepeats > 0 && finding.reproduced < finding.attempts) return undefined;
      if (finding.reproduced === 0) {
        const isNews = (fault.cause === "death" || finding.attempts === 0) && !this.unconfirmed.has(finding.id);
        this.unconfirmed.add(finding.id);
        return isNews ? finding : undefined;
      }
      const isNews = !this.confirmed.has(finding.id);
      this.confirmed.add(finding.id).add(idOf(first));
      if (!isNews) return undefined;
      return fault.cause === "death" ? await this.shrink(executor, finding) : finding;
    } finally {
      await executor.close();
    }
  }

  private async confirm(executor: Executor, input: Uint8Array, first: Diagnosis, wanted: number): Promise<Finding> {
    const repeats: Diagnosis[] = [];
    let attempts = 0;
    while (attempts < wanted && !this.settings.signal.aborted) {
      await executor.stop();
      const diagnosis = await this.attempt(executor, input);
      if (diagnosis) repeats.push(diagnosis);
      if (diagnosis ?? !this.isOver()) attempts++;
      if (this.settings.requiredRepeats && repeats.length < attempts) break;
    }
    // A repeat has the fuller report: it says where the memory came from.
    const diagnosis = repeats.at(0) ?? first;
    return { ...diagnosis, id: idOf(diagnosis), input, originalInput: input, reproduced: repeats.length, attempts };
  }

  private async shrink(executor: Executor, finding: Finding): Promise<Finding> {
    const began = performance.now();
    const stillFails = async (candidate: Uint8Array): Promise<boolean> => {
      const diagnosis = await this.attempt(executor, candidate);
      return diagnosis !== undefined && idOf(diagnosis) === finding.id;
    };
    const input = await minimise(
      finding.input,
      stillFails,
      () => this.isOver() || performance.now() - began > MINIMISE_LIMIT_MS,
    );
    // The candidates shared a process, so one may have failed only because of those before it.
    await executor.stop();
    const diagnosis = await this.attempt(executor, input);
    return diagnosis && idOf(diagnosis) === finding.id ? { ...finding, ...diagnosis, input } : finding;
  }

  private async attempt(executor: Executor, input: Uint8Array): Promise<Diagnosis | undefined> {
    try {
      const { fault } = await executor.runOne(input);
      return fault && (await diagnose(fault, this.symboliser));
    } catch (error) {
      // Running out of time while the target starts must not cost the finding.
      if (this.isOver()) return undefined;
      throw error;
    }
  }

  private isOver(): boolean {
    return this.settings.signal.aborted;
  }
}
