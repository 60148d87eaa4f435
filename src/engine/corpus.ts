import { PROTOCOL } from "../execute/addon.js";

export class Entry {
  /** How many records it holds. It leaves the corpus when it has lost the last. */
  records = 0;
  /** For how many counters it is the shortest way. */
  reaches = 0;
  /** How many records for watched values it came in with. */
  valueRecords = 0;
  /** Counters for which it has held a record, each as `counter << 8 | least count`. */
  readonly claims: number[] = [];
  /** Its position in `Corpus.entries`. */
  position = 0;
  /** The bytes whose change made it do something new. */
  readonly effector = { start: 0, end: 0 };
  /** Nanoseconds spent on its variants, and how many they were. */
  spent = 0;
  variants = 0;
  /** How often its comparisons have been worked on. */
  solvings = 0;
  /** Falls when its variants seem to spoil the process for later inputs. */
  trust = 1;
  hasChecksums = false;
  isTrimmed = false;

  constructor(
    readonly data: Uint8Array,
    /** Nanoseconds that a run of it, or of its variants, takes. */
    public cost: number,
  ) {
    this.effector.end = data.length;
  }

  descendFrom(parent: Entry): void {
    const [before, after] = [parent.data, this.data];
    const shared = Math.min(before.length, after.length);
    let [head, tail] = [0, 0];
    while (head < shared && before[head] === after[head]) head++;
    while (head + tail < shared && before[before.length - 1 - tail] === after[after.length - 1 - tail]) tail++;
    this.effector.start = head;
    this.effector.end = after.length - tail;
    this.trust = parent.trust;
    this.hasChecksums = parent.hasChecksums;
  }
}

export interface CorpusObserver {
  /** `touched` has a word for each counter of its run, and is good only during the call. */
  added(entry: Entry, touched?: Uint32Array): void;
  removed(entry: Entry): void;
}

export const EXACT_COUNTS: number = PROTOCOL.EXACT_COUNTS;

function bottomOfBand(count: number): number {
  return count < EXACT_COUNTS ? count : count & -((count < 128 ? 64 : 128) / PROTOCOL.BANDS_PER_DOUBLING);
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
  readonly busiestCounts: number[] = [];
  /** Counters whose small count has risen, as when a loop matches one more byte. Whoever follows them up empties it. */
  readonly climbing = new Set<number>();
  private readonly observers: CorpusObserver[] = [];

  get sitesCovered(): number {
    return this.covered.length;
  }

  observe(observer: CorpusObserver): void {
    this.observers.push(observer);
  }

  /** Adds the input if it takes any record. */
  offer(entry: Entry, touched: Uint32Array, valueKeys: readonly number[]): boolean {
    const { shortest, busiest, busiestCounts } = this;
    const { length } = entry.data;
    const losers: Entry[] = [];
    const take = (holder: Entry | undefined): Entry => {
      entry.records++;
      if (holder && --holder.records === 0) losers.push(holder);
      return entry;
    };

    for (const word of touched) {
      const counter = word >>> 8;
      const count = bottomOfBand(word & 0xff);
      if (counter >= shortest.length) this.grow(counter);
      const reacher = shortest[counter];
      if (!reacher) this.covered.push(counter);
      let claim = 0;
      if (!reacher || length < reacher.data.length) {
        shortest[counter] = take(reacher);
        entry.reaches++;
        if (reacher) reacher.reaches--;
        claim = 1;
      }
      const most = busiestCounts[counter];
      if (count > most || (count === most && length < (busiest[counter]?.data.length ?? 0))) {
        if (count === most + 1 && count < EXACT_COUNTS) this.climbing.add(counter);
        busiest[counter] = take(busiest[counter]);
        claim = busiestCounts[counter] = count;
      }
      if (claim > 0) entry.claims.push((counter << 8) | claim);
    }
    for (const key of new Set(valueKeys)) this.valueHolders.set(key, take(this.valueHolders.get(key)));
    entry.valueRecords = valueKeys.length;
    if (entry.records === 0) return false;

    this.add(entry, touched);
    for (const loser of losers) this.remove(loser);
    return true;
  }

  /** Keeps an input for good, though it holds no record: without feedback, seeds are all there is to vary. */
  keep(entry: Entry): void {
    entry.records++;
    this.add(entry);
  }

  /** Gives up the records for values that `isObsolete`, and with them the inputs that held no other. */
  forgetValues(isObsolete: (key: number) => boolean): void {
    for (const [key, holder] of this.valueHolders) {
      if (!isObsolete(key)) continue;
      this.valueHolders.delete(key);
      if (--holder.records === 0) this.remove(holder);
    }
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

  private add(entry: Entry, touched?: Uint32Array): void {
    entry.position = this.entries.push(entry) - 1;
    for (const observer of this.observers) observer.added(entry, touched);
  }

  private remove(entry: Entry): void {
    const last = this.entries[this.entries.length - 1];
    this.entries[entry.position] = last;
    last.position = entry.position;
    this.entries.pop();
    for (const observer of this.observers) observer.removed(entry);
  }
}
