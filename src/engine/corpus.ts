import type { Find } from "../execute/shared-memory.js";

export interface Entry {
  readonly data: Uint8Array;
  /** It came from a file, not from this engine. */
  readonly isImported: boolean;
  /** Nanoseconds that a run of it, or of its variants, takes. */
  cost: number;
  /** How many records it holds. It leaves the corpus when it has lost the last. */
  records: number;
  /** Counters for which it has held a record, each as `counter << 8 | least count`. */
  readonly claims: number[];
  /** Its position in `Corpus.entries`. */
  position: number;
}

export interface CorpusObserver {
  added(entry: Entry): void;
  removed(entry: Entry): void;
}

/** The bands are those of runtime/scan.c. */
function bottomOfBand(count: number): number {
  if (count < 4) return count;
  return count >= 128 ? 128 : count >= 32 ? 32 : 1 << (31 - Math.clz32(count));
}

/**
 * The inputs worth varying. One rule decides: an input stays for as long as it holds a record. There is a record for
 * the shortest input that reaches each counter, for the one that takes it most often, and for each watched value.
 */
export class Corpus {
  readonly entries: Entry[] = [];
  /** The counters reached so far, in the order they were found. */
  readonly covered: number[] = [];
  /** By counter. */
  readonly shortest: (Entry | undefined)[] = [];
  /** By counter; only for counts above one. */
  readonly busiest: (Entry | undefined)[] = [];
  /** By a find's value word, less the level if a higher one makes it obsolete. */
  readonly valueHolders = new Map<number, Entry>();
  private readonly busiestCounts: number[] = [];
  private readonly observers: CorpusObserver[] = [];

  get sitesCovered(): number {
    return this.covered.length;
  }

  observe(observer: CorpusObserver): void {
    this.observers.push(observer);
  }

  /** Adds the input if it takes any record. */
  offer(
    input: Pick<Entry, "data" | "isImported" | "cost">,
    find: Pick<Find, "touched">,
    valueKeys: readonly number[],
  ): Entry | undefined {
    const { shortest, busiest, busiestCounts } = this;
    const { length } = input.data;
    const entry: Entry = {
      data: input.data,
      isImported: input.isImported,
      cost: input.cost,
      records: 0,
      claims: [],
      position: this.entries.length,
    };
    const losers: Entry[] = [];
    const take = (holder: Entry | undefined): Entry => {
      entry.records++;
      if (holder && --holder.records === 0) losers.push(holder);
      return entry;
    };

    for (const word of find.touched) {
      const counter = word >>> 8;
      const count = bottomOfBand(word & 0xff);
      if (counter >= shortest.length) this.grow(counter);
      const reacher = shortest[counter];
      if (!reacher) this.covered.push(counter);
      let claim = 0;
      if (!reacher || length < reacher.data.length) {
        shortest[counter] = take(reacher);
        claim = 1;
      }
      const most = busiestCounts[counter];
      if (count > most || (count === most && length < (busiest[counter]?.data.length ?? 0))) {
        busiest[counter] = take(busiest[counter]);
        claim = busiestCounts[counter] = count;
      }
      if (claim > 0) entry.claims.push((counter << 8) | claim);
    }
    for (const key of new Set(valueKeys)) this.valueHolders.set(key, take(this.valueHolders.get(key)));
    if (entry.records === 0) return undefined;

    this.entries.push(entry);
    for (const observer of this.observers) observer.added(entry);
    for (const loser of losers) this.remove(loser);
    return entry;
  }

  /** The claims of an entry that still stand. */
  standingClaims(entry: Entry): number[] {
    const { claims } = entry;
    let kept = 0;
    for (const claim of claims) {
      const counter = claim >>> 8;
      if (this.busiest[counter] === entry) claims[kept++] = claim;
      else if (this.shortest[counter] === entry) claims[kept++] = (counter << 8) | 1;
    }
    claims.length = kept;
    return claims;
  }

  private grow(counter: number): void {
    while (this.shortest.length <= counter) {
      this.shortest.push(undefined);
      this.busiest.push(undefined);
      this.busiestCounts.push(1);
    }
  }

  private remove(entry: Entry): void {
    const last = this.entries[this.entries.length - 1];
    this.entries[entry.position] = last;
    last.position = entry.position;
    this.entries.pop();
    for (const observer of this.observers) observer.removed(entry);
  }
}
