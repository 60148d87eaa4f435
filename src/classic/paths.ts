import { mix, type Trace } from "./tracer.js";

/** Combinations grow exponentially. Past this many on one path, only a slot that is new by itself counts. */
const MOST_COMBINATIONS = 128;
const MOST_RECORDS = 1 << 14;
/** With each path bounded too, this bounds all that is kept but the eight bytes that name a path. */
const MOST_DETAILED_PATHS = 2048;

/** What has been seen of the values on one call path, in bounded space. */
export class PathRecord {
  /** The clock's second when `witness` last ran. */
  calibratedAt = -1;
  private readonly volatile = new Set<number>();
  /** For each slot and class, the longest streak so far: a value that stays in a class for longer is progress. */
  private readonly records = new Map<number, number>();
  private readonly combinations = new Set<number>();

  /** `witness` is the input that first took the path, and `baseline` is what it did then. */
  constructor(
    readonly witness: Uint8Array,
    private readonly baseline: Trace,
  ) {
    this.remember(baseline);
  }

  get volatileCount(): number {
    return this.volatile.size;
  }

  get size(): number {
    return this.records.size + this.combinations.size;
  }

  /** Masks the slots whose values differ in another run of the witness: they come from a clock, a pid or the like. */
  calibrate(again: Trace): void {
    // As sums, because threads may fill one slot in any order.
    const differences = new Map<number, number>();
    for (const [{ slots, values }, sign] of [
      [this.baseline, 1],
      [again, -1],
    ] as const)
      slots.forEach((slot, index) => differences.set(slot, (differences.get(slot) ?? 0) + sign * values[index]));
    const before = this.volatile.size;
    for (const [slot, difference] of differences) if (difference !== 0) this.volatile.add(slot);
    if (this.volatile.size > before) this.remember(this.baseline);
  }

  isVariation(trace: Trace): boolean {
    if (this.combinations.size < MOST_COMBINATIONS && !this.combinations.has(this.combinationOf(trace))) return true;
    for (let index = 0; index < trace.slots.length; index++) if (this.breaksRecord(trace, index)) return true;
    return false;
  }

  /** Returns the slots that showed a class for the first time. */
  remember(trace: Trace): number[] {
    if (this.combinations.size < MOST_COMBINATIONS) this.combinations.add(this.combinationOf(trace));
    return trace.slots.filter((slot, index) => {
      if (!this.breaksRecord(trace, index)) return false;
      const key = mix(slot, trace.classes[index] >> 8);
      const isNewClass = !this.records.has(key);
      this.records.set(key, trace.classes[index] & 0xff);
      return isNewClass;
    });
  }

  private breaksRecord({ slots, classes }: Trace, index: number): boolean {
    return (
      (classes[index] & 0xff) > (this.records.get(mix(slots[index], classes[index] >> 8)) ?? 0) &&
      this.records.size < MOST_RECORDS &&
      !this.volatile.has(slots[index])
    );
  }

  private combinationOf({ slots, classes }: Trace): number {
    const hasMask = this.volatile.size > 0;
    let sum = 0;
    for (let index = 0; index < slots.length; index++)
      if (!hasMask || !this.volatile.has(slots[index])) sum = (sum + mix(slots[index], classes[index] >> 8)) | 0;
    return sum >> 1;
  }
}

/** Every call path seen. Those longest out of use keep only their name, and yield no more variations. */
export class Paths {
  private readonly known = new Set<number>();
  /** The least recently used comes first. */
  private readonly detailed = new Map<number, PathRecord>();

  has(path: number): boolean {
    return this.known.has(path);
  }

  recordOf(path: number): PathRecord | undefined {
    return this.detailed.get(path);
  }

  /** Returns the path's record, which starts from this run if there is none. */
  visit(input: Uint8Array, trace: Trace): PathRecord {
    const record = this.detailed.get(trace.path) ?? new PathRecord(input, trace);
    this.known.add(trace.path);
    this.detailed.delete(trace.path);
    this.detailed.set(trace.path, record);
    for (const oldest of this.detailed.keys()) {
      if (this.detailed.size <= MOST_DETAILED_PATHS) break;
      this.detailed.delete(oldest);
    }
    return record;
  }
}
