const MOST_WAITING = 4096;
const HEAD_START_NS = 300e6;
/** The part of a campaign's time that the checks may take, until so many have found nothing that the next is unlikely to. */
const SHARE = 0.05;
const WEARY_SHARE = 0.01;
const WEARY_AFTER = 200;

/** Inputs that freed less than they allocated. Most only filled a cache, and a check is slow, so they are rationed. */
export class LeakSuspects {
  /** Those that reached new code, where a new leak is likeliest. */
  private readonly finds: Uint8Array[] = [];
  private other: Uint8Array | undefined;
  private spent = 0;
  private checks = 0;

  add(input: Uint8Array, wasFind: boolean): void {
    if (!wasFind) this.other = input;
    else if (this.finds.push(input) > MOST_WAITING) this.finds.shift();
  }

  /** The next to check, if a campaign that has run for `elapsed` nanoseconds can afford it. */
  take(elapsed: number): Uint8Array | undefined {
    if (this.spent > HEAD_START_NS + elapsed * (this.checks < WEARY_AFTER ? SHARE : WEARY_SHARE)) return undefined;
    const suspect = this.finds.shift();
    if (suspect) return suspect;
    const { other } = this;
    this.other = undefined;
    return other;
  }

  charge(nanoseconds: number): void {
    this.spent += nanoseconds;
    this.checks++;
  }
}
