/** A harness's first call may take ten times the limit more than the others, within these bounds. */
const ALLOWANCE = { factor: 10, leastMs: 3_000, mostMs: 10_000 };
/** After this many runs without any set-up, a slow one is more likely stuck than setting up. */
const EARLY_RUNS = 1_000;

/**
 * Many harnesses build their tables on the first call that needs them, in each new process. From outside that looks like
 * a hang, until it ends and the same input is then quick. So an input that passes the limit is given longer, and if it
 * finishes, it runs again without. Once a wait has been in vain, only the set-up that has been seen is allowed for.
 */
export class SetUpAllowance {
  /** The longest that has been seen. */
  setUpMs = 0;
  private isSettled = false;
  private runs = 0;

  extraMs(timeoutMs: number): number {
    const { factor, leastMs, mostMs } = ALLOWANCE;
    const benefitOfDoubt = this.isSettled ? 0 : Math.min(Math.max(factor * timeoutMs, leastMs), mostMs);
    return Math.max(benefitOfDoubt, 2 * this.setUpMs);
  }

  /** How far past the limit an input must be to count as stuck, when the campaign ends before the allowance does. */
  get leastExtraMs(): number {
    return Math.max(this.isOpenQuestion ? ALLOWANCE.leastMs : 0, 2 * this.setUpMs);
  }

  /** Whether a slow input could well be setting up, for all that has been seen. */
  get isOpenQuestion(): boolean {
    return this.runs < EARLY_RUNS && !this.isSettled && this.setUpMs === 0;
  }

  noteRuns(count: number): void {
    this.runs += count;
  }

  noteSetUp(milliseconds: number): void {
    this.setUpMs = Math.max(this.setUpMs, milliseconds);
  }

  settle(): void {
    this.isSettled = true;
  }
}
