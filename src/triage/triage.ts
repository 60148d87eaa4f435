import type { Fault } from "../execute/fault.js";
import type { Target } from "../execute/target.js";
import type { Diagnosis, Identified } from "./diagnosis.js";
import { type Identity, isSameBug } from "./identity.js";
import { type Case, LINGER_MS, Reproducer } from "./reproducer.js";
import { type Failure, shrinkFailure } from "./shrinker.js";

/** One bug. */
export interface Finding extends Diagnosis {
  id: string;
  /** Minimised, if it could be. */
  input: Uint8Array;
  originalInput: Uint8Array;
  /** The inputs that must run before it in the same process. Usually there are none. */
  preceding: readonly Uint8Array[];
  /** What the target said when it first failed, which may never come again. */
  firstReport: string;
  /** How many of `attempts` runs in a fresh process failed. A finding is confirmed if any did. */
  reproduced: number;
  attempts: number;
}

export interface Sighting {
  input: Uint8Array;
  /** With none, the input is only suspected of leaking. */
  fault?: Fault;
  /** What the process had run before it, oldest first. */
  earlier?: readonly Uint8Array[];
}

export interface Verdict {
  /** Only if it is news. */
  finding?: Finding;
  /** There is nothing more to learn from this failure, however often it comes again. */
  isSettled: boolean;
}

export interface TriageSettings {
  target: Target;
  temporaryFolder: string;
  /** Past this, triage settles for what it has. */
  signal: AbortSignal;
  /** Time is short from here on. */
  hurry?: AbortSignal;
  /** A fault counts only if it happens again in every one of this many runs. */
  requiredRepeats?: number;
  /** A hang is confirmed with this many times its limit, so that a busy machine does not make one. */
  hangPatience?: number;
  /** Leave inputs as they were found. */
  keepsInputs?: boolean;
  /** Hears of a new crash, and again once it is confirmed, so that being killed during the slow steps loses nothing. */
  onDraft?: (finding: Finding) => void;
  warn?: (message: string) => void;
}

/** How often a case failed in a fresh process, and what it said the first time. */
export interface Repeats {
  diagnosis: Identified | undefined;
  reproduced: number;
  attempts: number;
}

const CRASH_ATTEMPTS = 3;
/** For a failure that has yet to come again. */
const FLAKY_ATTEMPTS = 10;
const HANG_PATIENCE = 2;
const MINIMISE_LIMIT_MS = 5_000;
const MOST_FAILED_CONFIRMATIONS = 3;
/** The search for preceding inputs goes back this many times further at each step. */
const HISTORY_STEP = 32;

/** Turns faults into findings: confirms, groups and minimises them. */
export class Triage {
  private readonly reproducer: Reproducer;
  private readonly known: Identity[] = [];
  private readonly failedConfirmations = new Map<string, number>();

  constructor(private readonly settings: TriageSettings) {
    const { target, hangPatience = HANG_PATIENCE } = settings;
    const limits = {
      timeoutMs: target.timeoutMs * hangPatience,
      stallMs: target.stallMs && target.stallMs * hangPatience,
    };
    this.reproducer = new Reproducer({ ...target, ...limits }, settings);
    // With little time left the limit itself has to do: a hang that is left unconfirmed would let the step pass.
    settings.hurry?.addEventListener("abort", () => (this.reproducer.executor.target.timeoutMs = target.timeoutMs));
  }

  /** Slowness or growth that was not the input's own doing is no finding. */
  async examine({ input, fault, earlier = [] }: Sighting): Promise<Verdict> {
    const { requiredRepeats, onDraft } = this.settings;
    const first = fault ? await this.reproducer.diagnose(fault) : await this.reproducer.attempt({ input });
    if (!first) return { isSettled: false };
    const failures = this.failedConfirmations.get(first.identity.id) ?? 0;
    const isCrash = !fault || fault.cause === "death" || fault.cause === "scribble";
    if (this.isKnown(first.identity) || (isCrash && failures >= MOST_FAILED_CONFIRMATIONS)) return { isSettled: true };

    const findingOf = (
      { diagnosis, ...rest }: Failure,
      { reproduced, attempts }: Omit<Repeats, "diagnosis">,
    ): Finding => {
      const { identity, ...described } = diagnosis;
      return {
        ...described,
        ...rest,
        id: identity.id,
        originalInput: input,
        firstReport: first.report,
        reproduced,
        attempts,
      };
    };
    const unconfirmed: Failure = { input, preceding: [], diagnosis: first };
    if (isCrash && failures === 0) onDraft?.(findingOf(unconfirmed, { reproduced: 0, attempts: 0 }));
    const { preceding, ...repeats } = await this.confirm(input, isCrash ? earlier : undefined);
    if (requiredRepeats && repeats.reproduced < repeats.attempts) return { isSettled: false };
    if (!repeats.diagnosis) {
      this.failedConfirmations.set(first.identity.id, failures + 1);
      const isNews = failures === 0 && (isCrash || repeats.attempts === 0);
      return { finding: isNews ? findingOf(unconfirmed, repeats) : undefined, isSettled: false };
    }

    const isNews = !this.isKnown(repeats.diagnosis.identity);
    // One look at a stuck input says too little about its loop to go by.
    this.known.push(repeats.diagnosis.identity, ...(isCrash ? [first.identity] : []));
    if (!isNews) return { isSettled: true };
    let failure: Failure = { input, preceding, diagnosis: repeats.diagnosis };
    onDraft?.(findingOf(failure, repeats));
    const end = performance.now() + MINIMISE_LIMIT_MS;
    if (!this.settings.keepsInputs || preceding.length > 0)
      failure = await shrinkFailure(
        this.reproducer,
        failure,
        () => this.isOver() || this.settings.hurry?.aborted === true || performance.now() > end,
      );
    return { finding: { ...findingOf(failure, repeats), id: repeats.diagnosis.identity.id }, isSettled: true };
  }

  /** Runs the case of an earlier campaign's finding. If it fails, that bug is known from now on. */
  async recheck(subject: Case, mayBeFlaky: boolean): Promise<Repeats> {
    const repeats = await this.repeat(subject, 1, mayBeFlaky ? FLAKY_ATTEMPTS : 1);
    if (repeats.diagnosis) this.known.push(repeats.diagnosis.identity);
    return repeats;
  }

  close(): Promise<void> {
    return this.reproducer.close();
  }

  private isKnown(identity: Identity): boolean {
    return this.known.some((known) => isSameBug(known, identity));
  }

  /** `earlier` is given for a crash. A hang takes too long to try more than once. */
  private async confirm(
    input: Uint8Array,
    earlier: readonly Uint8Array[] | undefined,
  ): Promise<Repeats & { preceding: readonly Uint8Array[] }> {
    const { requiredRepeats } = this.settings;
    const attempts = requiredRepeats || (earlier ? CRASH_ATTEMPTS : 1);
    const alone = await this.repeat({ input }, attempts, earlier && !requiredRepeats ? FLAKY_ATTEMPTS : attempts);
    if (alone.diagnosis || !earlier) return { ...alone, preceding: [] };
    for (let depth = HISTORY_STEP; earlier.length * HISTORY_STEP >= depth && !this.isOver(); depth *= HISTORY_STEP) {
      const preceding = earlier.slice(-depth);
      const together = await this.repeat({ input, preceding }, CRASH_ATTEMPTS, 1);
      if (together.diagnosis) return { ...together, preceding };
    }
    return { ...alone, preceding: [] };
  }

  /** Makes `wanted` attempts if the case fails at all, and `patience` attempts to see whether it does. */
  private async repeat(subject: Case, wanted: number, patience: number): Promise<Repeats> {
    const repeats: Repeats = { diagnosis: undefined, reproduced: 0, attempts: 0 };
    while (repeats.attempts < (repeats.diagnosis ? wanted : patience) && !this.isOver()) {
      const diagnosis = await this.reproducer.attempt(subject, { fresh: true, lingerMs: LINGER_MS });
      if (!diagnosis && this.isOver()) break;
      repeats.attempts++;
      if (diagnosis) repeats.reproduced++;
      repeats.diagnosis ??= diagnosis;
      if (this.settings.requiredRepeats && !diagnosis) break;
    }
    return repeats;
  }

  private isOver(): boolean {
    return this.settings.signal.aborted;
  }
}
