import { type Dial, NUDGED_COPIES } from "./dials.js";

/** A count is one byte, so a rise of more than this is likelier to be a fall. */
const MOST_RISE = 128;
/** A loop is filled again each time that this many times as many experiments have met it. */
const BACK_OFF = 8;

/** Tells which repeated pieces of an input make its loops go round more often. */
export class Loops {
  /** By counter: how many experiments have lengthened its loop. */
  private readonly meetings = new Map<number, number>();
  private readonly base = new Map<number, number>();
  /** By counter: the dial that adds most to it for each byte. */
  private readonly best = new Map<number, { dial: Dial; pace: number }>();

  /** Starts an experiment with the counts of the input itself. */
  begin(touched: Uint32Array): void {
    this.base.clear();
    this.best.clear();
    for (const word of touched) this.base.set(word >>> 8, word & 0xff);
  }

  note(dial: Dial, touched: Uint32Array): void {
    for (const word of touched) {
      if ((word & 0xff) < NUDGED_COPIES) continue;
      const rise = (word & 0xff) - (this.base.get(word >>> 8) ?? 0);
      const pace = rise / dial.growth;
      if (rise >= NUDGED_COPIES && rise < MOST_RISE && pace > (this.best.get(word >>> 8)?.pace ?? 0))
        this.best.set(word >>> 8, { dial, pace });
    }
  }

  /** Ends it, with the dials whose loops are due to be filled. */
  take(): Dial[] {
    const dials = new Set<Dial>();
    for (const [counter, { dial }] of this.best) {
      const meetings = (this.meetings.get(counter) ?? 0) + 1;
      this.meetings.set(counter, meetings);
      if (Math.log2(meetings) % Math.log2(BACK_OFF) === 0) dials.add(dial);
    }
    this.best.clear();
    return [...dials];
  }
}
