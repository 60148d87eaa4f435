import type { Find } from "../../execute/shared-memory.js";
import type { Corpus } from "../corpus.js";

const MOST_SOUGHT = 64;
const KEPT_PER_COUNTER = 4;
/** A branch that has been found this often is not what the search is stuck behind. */
const ENOUGH_WAYS = 32;

/** Negative, so that it is never a watched value's key. */
function keyOf(counter: number, way: number): number {
  return -1 - (counter * KEPT_PER_COUNTER + (way % KEPT_PER_COUNTER));
}

/**
 * The first way found to a hard branch can be a dead end: it got there by a choice that the next check forbids. Later
 * ways would be thrown away as nothing new. So when coverage has stalled, the latest branches are made to look
 * unreached for one batch at a time, and a few of the inputs that reach them afresh are kept.
 */
export class SecondWays {
  private readonly waysFound = new Map<number, number>();
  /** For the batch at hand: each counter sought, and its real limit. */
  private readonly sought = new Map<number, number>();
  private own = new Set<number>();

  constructor(
    private readonly corpus: Corpus,
    private readonly limits: Uint8Array,
  ) {}

  /** The batch must start with the unchanged input, which shows the branches that it reaches by itself. */
  open(): void {
    const { corpus, limits, sought } = this;
    for (let index = corpus.covered.length - 1; index >= 0 && sought.size < MOST_SOUGHT; index--) {
      const counter = corpus.covered[index];
      if ((this.waysFound.get(counter) ?? 0) >= ENOUGH_WAYS) continue;
      sought.set(counter, limits[counter]);
      limits[counter] = 0;
    }
  }

  /** The records that a find earns as another way. */
  readonly keysOf = (find: Find): number[] => {
    if (find.input === 0) this.own = new Set(Array.from(find.raised, (word) => word >>> 8));
    return Array.from(find.raised, (word) => word >>> 8).flatMap((counter) => {
      const ways = this.waysFound.get(counter) ?? 0;
      if (!this.sought.has(counter) || this.own.has(counter) || ways >= ENOUGH_WAYS) return [];
      this.waysFound.set(counter, ways + 1);
      return keyOf(counter, ways);
    });
  };

  close(): void {
    const { corpus, limits, sought } = this;
    for (const [counter, limit] of sought) {
      limits[counter] = Math.max(limits[counter], limit);
      if (this.waysFound.get(counter) !== ENOUGH_WAYS) continue;
      corpus.forgetValues((key) => key <= keyOf(counter, 0) && key >= keyOf(counter, KEPT_PER_COUNTER - 1));
    }
    sought.clear();
    this.own.clear();
  }
}
