import type { Ending } from "../report/events.js";

/** A fault found at the last moment still gets this long to be confirmed. */
const TRIAGE_OVERTIME_MS = 1_200;
/** Timers cannot be set further ahead than this. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Ends a campaign when its time is up or the user asks. */
export class TimeBox {
  /** If nothing here stopped the campaign, it reached its run limit. */
  reason: Ending = "runs";
  private readonly endFuzzing = new AbortController();
  private readonly endTriage = new AbortController();
  readonly fuzzing: AbortSignal = this.endFuzzing.signal;
  readonly triaging: AbortSignal = this.endTriage.signal;
  private readonly deadline: number;
  private readonly timer: NodeJS.Timeout | undefined;
  private readonly interrupt = (): void => {
    this.stop("interrupted");
  };

  /** With no time, or zero, only `interruption` and `stop` end it. The time counts from `began`. */
  constructor(
    timeMs: number | undefined,
    private readonly interruption: AbortSignal | undefined,
    readonly began: number = performance.now(),
  ) {
    this.deadline = timeMs ? began + timeMs : Infinity;
    interruption?.addEventListener("abort", this.interrupt);
    if (interruption?.aborted) this.interrupt();
    const expire = (): void => {
      this.stop("time");
    };
    if (timeMs) this.timer = setTimeout(expire, Math.min(this.deadline - performance.now(), LONGEST_TIMER_MS)).unref();
  }

  /** For work that does not let timers run. */
  isOver(): boolean {
    if (!this.fuzzing.aborted && performance.now() >= this.deadline) this.stop("time");
    return this.fuzzing.aborted;
  }

  stop(reason: Ending): void {
    if (!this.fuzzing.aborted) this.reason = reason;
    this.endFuzzing.abort();
    const endTriage = (): void => {
      this.endTriage.abort();
    };
    setTimeout(endTriage, reason === "time" || reason === "replayed" ? TRIAGE_OVERTIME_MS : 0).unref();
  }

  close(): void {
    clearTimeout(this.timer);
    this.interruption?.removeEventListener("abort", this.interrupt);
  }
}
