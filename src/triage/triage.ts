import type { Fault } from "../execute/fault.js";
import { NO_PAST, type Past } from "../execute/history.js";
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
  /** If they must run round and round: how many runs that takes at most. */
  precedingRuns?: number;
  /** What the target said when it first failed, which may never come again. */
  firstReport: string;
  /** How many of `attempts` runs in a fresh process failed. A finding is confirmed if any did. */
  reproduced: number;
  attempts: number;
  /** Why it counts although none did: it came again in another process, or there was no time to finish trying. */
  grounds?: "recurred" | "no-time";
}

export interface Sighting {
  input: Uint8Array;
  /** With none, the input is only suspected of leaking. */
  fault?: Fault;
  /** What the process had run before it. */
  past?: Past;
}

export interface Examination {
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
  /** If the search goes on after a finding: the campaign's time, of which minimising one takes only a small part. */
  searchMs?: number;
  /** Hears of a new crash, and again once it is confirmed, so that being killed during the slow steps loses nothing. */
  onDraft?: (finding: Finding) => void;
  warn?: (message: string) => void;
}

/** How often a case failed in a fresh process, and what it said the first time. */
export interface Repeats {
  diagnosis: Identified | undefined;
  reproduced: number;
  attempts: number;
  /** The time ran out before it was clear. */
  isCutShort: boolean;
}

const CRASH_ATTEMPTS = 3;
/** For a failure that has yet to come again. */
const FLAKY_ATTEMPTS = 10;
const HANG_PATIENCE = 2;
const MINIMISE_MS = { least: 500, most: 5_000, partOfSearch: 1 / 20 };
/** Once an old finding's passes have taken this long, two are enough. */
const RECHECK_LIMIT_MS = 3_000;
/** A replay of a process's whole life is this much longer than it was, since its inputs are not quite the same. */
const LIFE_MARGIN = 1.5;
/** The search for preceding inputs goes back this many times further at each step. */
const HISTORY_STEP = 32;

function minimisingMs(searchMs = Infinity): number {
  return Math.min(Math.max(searchMs * MINIMISE_MS.partOfSearch, MINIMISE_MS.least), MINIMISE_MS.most);
}

/** The input after ever more of what came before it, and at last after as many runs as the process had made. */
function* casesAfter({ inputs, runs }: Past, input: Uint8Array): Generator<Case> {
  for (let depth = HISTORY_STEP; inputs.length * HISTORY_STEP >= depth; depth *= HISTORY_STEP) {
    yield { input, preceding: inputs.slice(-depth) };
    if (depth >= inputs.length) break;
  }
  if (runs > inputs.length)
    yield { input, preceding: [...inputs, input], precedingRuns: Math.ceil(runs * LIFE_MARGIN) };
}

/** Turns faults into findings: confirms, groups and minimises them. */
export class Triage {
  private readonly reproducer: Reproducer;
  private readonly known: Identity[] = [];
  /** The ids of failures that have been seen before, in another process. */
  private readonly seen = new Set<string>();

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
  async examine({ input, fault, past = NO_PAST }: Sighting): Promise<Examination> {
    const { reproducer } = this;
    const { requiredRepeats, onDraft } = this.settings;
    const first = fault ? await reproducer.diagnose(fault) : await reproducer.attempt({ input });
    if (!first) return { isSettled: false };
    if (this.isKnown(first.identity)) return { isSettled: true };
    if (fault?.patience) {
      reproducer.executor.setUp.noteSetUp(fault.patience.setUpMs);
      reproducer.executor.setUp.settle();
    }
    const isCrash = !fault || fault.cause === "death" || fault.cause === "scribble";
    const isRecurrence = this.seen.has(first.identity.id);
    this.seen.add(first.identity.id);

    const findingOf = (
      { diagnosis: { identity, ...described }, ...subject }: Failure,
      { reproduced, attempts }: Pick<Finding, "reproduced" | "attempts">,
      grounds?: Finding["grounds"],
    ): Finding => {
      const origin = { id: identity.id, originalInput: input, firstReport: first.report };
      return { ...described, ...subject, ...origin, reproduced, attempts, grounds };
    };
    const asSeen: Failure = { input, preceding: [], diagnosis: first };
    if (isCrash) onDraft?.(findingOf(asSeen, { reproduced: 0, attempts: 0 }, "no-time"));
    const { subject, repeats } = await this.confirm(input, isCrash ? past : undefined);
    if (requiredRepeats && repeats.reproduced < repeats.attempts) return { isSettled: false };
    if (!repeats.diagnosis) {
      const isClear = isCrash || fault.patience?.wasAmple === true;
      const grounds = isCrash && isRecurrence ? "recurred" : isClear && repeats.isCutShort ? "no-time" : undefined;
      if (grounds) this.known.push(first.identity);
      const isNews = grounds !== undefined || isCrash || (repeats.isCutShort && !isRecurrence);
      return { finding: isNews ? findingOf(asSeen, repeats, grounds) : undefined, isSettled: grounds !== undefined };
    }

    const isNews = !this.isKnown(repeats.diagnosis.identity);
    // One look at a stuck input says too little about its loop to go by.
    this.known.push(repeats.diagnosis.identity, ...(isCrash ? [first.identity] : []));
    if (!isNews) return { isSettled: true };
    let failure: Failure = { preceding: [], ...subject, diagnosis: repeats.diagnosis };
    onDraft?.(findingOf(failure, repeats));
    const end = performance.now() + minimisingMs(this.settings.searchMs);
    if (!this.settings.keepsInputs || failure.preceding.length > 0)
      failure = await shrinkFailure(
        reproducer,
        failure,
        () => this.isOver() || this.settings.hurry?.aborted === true || performance.now() > end,
      );
    return { finding: { ...findingOf(failure, repeats), id: repeats.diagnosis.identity.id }, isSettled: true };
  }

  /** An earlier campaign saw this failure. */
  remember(id: string): void {
    this.seen.add(id);
  }

  /** Runs an earlier campaign's case until it fails, or has passed often enough. If it fails, that bug is known. */
  async recheck(subject: Case, passes: number): Promise<Repeats> {
    const end = performance.now() + RECHECK_LIMIT_MS;
    const repeats = await this.repeat(
      subject,
      ({ diagnosis, attempts }) =>
        diagnosis !== undefined || attempts >= (performance.now() < end ? passes : Math.min(passes, 2)),
      true,
    );
    if (repeats.diagnosis) this.known.push(repeats.diagnosis.identity);
    return repeats;
  }

  close(): Promise<void> {
    return this.reproducer.close();
  }

  private isKnown(identity: Identity): boolean {
    return this.known.some((known) => isSameBug(known, identity));
  }

  /** `past` is given for a crash. A hang takes too long to try more than once. */
  private async confirm(input: Uint8Array, past: Past | undefined): Promise<{ subject: Case; repeats: Repeats }> {
    const { requiredRepeats } = this.settings;
    const wanted = requiredRepeats || (past ? CRASH_ATTEMPTS : 1);
    const patience = past && !requiredRepeats ? FLAKY_ATTEMPTS : wanted;
    const alone = await this.repeat({ input }, ({ diagnosis, reproduced, attempts }) =>
      requiredRepeats && reproduced < attempts ? true : attempts >= (diagnosis ? wanted : patience),
    );
    for (const subject of alone.diagnosis || !past ? [] : casesAfter(past, input)) {
      const most = subject.precedingRuns ? 1 : CRASH_ATTEMPTS;
      const repeats = await this.repeat(subject, ({ diagnosis, attempts }) => attempts >= (diagnosis ? most : 1));
      if (repeats.diagnosis) return { subject, repeats };
      if ((alone.isCutShort = repeats.isCutShort)) break;
    }
    return { subject: { input }, repeats: alone };
  }

  /** `isBrief` saves starting the program again after the first attempt. */
  private async repeat(subject: Case, isEnough: (repeats: Repeats) => boolean, isBrief = false): Promise<Repeats> {
    const repeats: Repeats = { diagnosis: undefined, reproduced: 0, attempts: 0, isCutShort: false };
    while (!isEnough(repeats)) {
      const options = { fresh: true, lingerMs: LINGER_MS, isBrief: isBrief && repeats.attempts > 0 };
      const diagnosis = this.isOver() ? undefined : await this.reproducer.attempt(subject, options);
      if (!diagnosis && this.isOver()) return { ...repeats, isCutShort: true };
      repeats.attempts++;
      if (diagnosis) repeats.reproduced++;
      repeats.diagnosis ??= diagnosis;
    }
    return repeats;
  }

  private isOver(): boolean {
    return this.settings.signal.aborted;
  }
}
