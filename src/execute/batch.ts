import { PROTOCOL } from "./addon.js";

/** Past this a batch takes no more inputs, so that it is still in the cache when the target reads it. */
const COMFORTABLE_BYTES = 256 * 1024;

export const LONGEST_INPUT: number = PROTOCOL.MAX_INPUT;
export const LARGEST_BATCH: number = PROTOCOL.MAX_BATCH;

/** The inputs of one hand-over, written straight into shared memory. */
export class Batch {
  count = 0;
  /** Where in `bytes` the next input goes. Unless the batch is full, LONGEST_INPUT bytes from here are free. */
  end = 0;
  private readonly offsets = new Uint32Array(LARGEST_BATCH + 1);

  constructor(readonly bytes: Uint8Array) {}

  get isFull(): boolean {
    return this.count === LARGEST_BATCH || this.end >= COMFORTABLE_BYTES;
  }

  clear(): void {
    this.count = 0;
    this.end = 0;
  }

  /** Adds the `length` bytes that have been written at `end`. */
  commit(length: number): void {
    this.end += length;
    this.offsets[++this.count] = this.end;
  }

  add(input: Uint8Array): void {
    this.bytes.set(input, this.end);
    this.commit(input.length);
  }

  copyOf(index: number): Uint8Array {
    return this.bytes.slice(this.offsets[index], this.offsets[index + 1]);
  }

  viewOf(first: number, end: number): Uint8Array {
    return this.bytes.subarray(this.offsets[first], this.offsets[end]);
  }

  bytesBetween(first: number, end: number): number {
    return this.offsets[end] - this.offsets[first];
  }

  publishOffsets(shared: Uint32Array): void {
    shared.set(this.offsets.subarray(0, this.count + 1));
  }
}
