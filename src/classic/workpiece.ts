import { Draft } from "../engine/mutators/draft.js";
import { type Batch, LONGEST_INPUT } from "../execute/batch.js";
import { SEPARATOR } from "../execute/parts.js";

/** The fuzzed parts of an input as one run of bytes, so that an edit can cross from one part to the next. */
export class Workpiece extends Draft {
  private readonly original: Uint8Array;
  /** Where each part but the last ends. */
  private readonly originalCuts: number[];
  private readonly cuts: number[];

  constructor(parts: readonly Uint8Array[], maxLength: number) {
    const original = Buffer.concat(parts);
    const limit = Math.min(maxLength, LONGEST_INPUT - parts.length * SEPARATOR.length);
    super(new Uint8Array(Math.max(limit, original.length)));
    let end = 0;
    this.original = original;
    this.originalCuts = parts.slice(0, -1).map((part) => (end += part.length));
    this.cuts = [...this.originalCuts];
    this.reset(0, original, limit);
  }

  get originalLength(): number {
    return this.original.length;
  }

  restore(): void {
    this.reset(0, this.original, this.limit);
    for (let index = 0; index < this.cuts.length; index++) this.cuts[index] = this.originalCuts[index];
  }

  /** Bytes inserted where two parts meet join the second. */
  override resize(at: number, removed: number, inserted: number): boolean {
    if (!super.resize(at, removed, inserted)) return false;
    const { cuts } = this;
    for (let index = 0; index < cuts.length; index++)
      if (cuts[index] > at) cuts[index] = Math.max(at, cuts[index] + inserted - removed);
    return true;
  }

  /** Bit 0 is the top bit of the first byte. */
  flip(firstBit: number, count: number): void {
    for (let bit = firstBit; bit < firstBit + count; bit++) this.bytes[bit >> 3] ^= 0x80 >> (bit & 7);
  }

  /** Where the two blocks overlap, what is written to `first` wins. */
  swap(first: number, second: number, size: number): void {
    const block = this.bytes.slice(second, second + size);
    this.move(second, first, size);
    this.bytes.set(block, first);
  }

  addTo(batch: Batch): void {
    let [from, to] = [0, batch.end];
    for (const cut of this.cuts) {
      batch.bytes.set(this.bytes.subarray(from, cut), to);
      batch.bytes.set(SEPARATOR, to + cut - from);
      to += cut - from + SEPARATOR.length;
      from = cut;
    }
    batch.bytes.set(this.bytes.subarray(from, this.length), to);
    batch.commit(to + this.length - from - batch.end);
  }
}
