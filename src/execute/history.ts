import type { Batch } from "./batch.js";

const SEGMENT_BYTES = 2 << 20;
const SEGMENT_INPUTS = 1 << 14;

class Segment {
  count = 0;
  private readonly bytes = new Uint8Array(SEGMENT_BYTES);
  private readonly offsets = new Uint32Array(SEGMENT_INPUTS + 1);

  /** Adds inputs `first` up to `end` if they all fit. */
  add(batch: Batch, first: number, end: number): boolean {
    const { offsets } = this;
    if (this.count + end - first > SEGMENT_INPUTS) return false;
    if (offsets[this.count] + batch.bytesBetween(first, end) > SEGMENT_BYTES) return false;
    this.bytes.set(batch.viewOf(first, end), offsets[this.count]);
    for (let input = first; input < end; input++, this.count++)
      offsets[this.count + 1] = offsets[this.count] + batch.bytesBetween(input, input + 1);
    return true;
  }

  inputs(): Uint8Array[] {
    const { offsets, count } = this;
    const copy = this.bytes.slice(0, offsets[count]);
    return Array.from({ length: count }, (_, index) => copy.subarray(offsets[index], offsets[index + 1]));
  }
}

/** What a process has run, oldest first, as far as it is remembered. */
export interface Past {
  inputs: readonly Uint8Array[];
  /** How many it has run in all. */
  runs: number;
}

export const NO_PAST: Past = { inputs: [], runs: 0 };

/**
 * What a harness's process has run, for a crash that depends on earlier inputs. All of it would be too much, so this is
 * the latest inputs, and before them the finds: an input that changed some state for good was probably one.
 */
export class History {
  private readonly finds = new Segment();
  private older = new Segment();
  private latest = new Segment();
  private hasGap = false;
  private runs = 0;

  clear(): void {
    this.finds.count = this.older.count = this.latest.count = this.runs = 0;
    this.hasGap = false;
  }

  add(batch: Batch, first: number, end: number, finds: readonly { input: number }[]): void {
    this.runs += end - first;
    for (const { input } of finds) this.finds.add(batch, input, input + 1);
    if (this.latest.add(batch, first, end)) return;
    this.hasGap ||= this.older.count > 0;
    [this.older, this.latest] = [this.latest, this.older];
    this.latest.count = 0;
    this.latest.add(batch, first, end);
  }

  /** `justRun` are those that have yet to be added. */
  past(justRun: readonly Uint8Array[] = []): Past {
    const segments = [...(this.hasGap ? [this.finds] : []), this.older, this.latest];
    return {
      inputs: [...segments.flatMap((segment) => segment.inputs()), ...justRun],
      runs: this.runs + justRun.length,
    };
  }
}
