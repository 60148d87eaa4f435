import { type Gates, RECORD } from "../../execute/gates.js";
import type { Random } from "../random.js";
import { type Comparison, keyOf } from "./comparison.js";
import type { Tracer } from "./tracer.js";

const MOST_BLOCKS = 128;
const MOST_BYTES_PER_COMPARISON = 12;
const MOST_BYTES = 48;

/** What a comparison became after a change to the input. */
export interface Reaction<Change> {
  change: Change;
  result: Comparison;
}

export function flipped(input: Uint8Array, bits: readonly number[]): Uint8Array {
  const result = input.slice();
  for (const bit of bits) result[bit >> 3] ^= 1 << (bit & 7);
  return result;
}

/** Experiments on one input, to see how its bytes move a few of its comparisons. */
export class Influence {
  private readonly gates: Gates;
  private readonly recordsPerSite: number;

  constructor(
    private readonly tracer: Tracer,
    private readonly data: Uint8Array,
    private readonly comparisons: readonly Comparison[],
  ) {
    this.gates = { byProbe: new Uint8Array(1 + Math.max(...comparisons.map(({ probe }) => probe))) };
    for (const { probe } of comparisons) this.gates.byProbe[probe] = RECORD;
    this.recordsPerSite = 1 + Math.max(...comparisons.map(({ hit }) => hit));
  }

  /** For each comparison that any of the changes moved, what those made of it. */
  async react<Change>(
    changes: readonly Change[],
    apply: (change: Change) => Uint8Array,
  ): Promise<Map<Comparison, Reaction<Change>[]>> {
    const bases = new Map(this.comparisons.map((base) => [keyOf(base), base]));
    const reactions = new Map<Comparison, Reaction<Change>[]>();
    const traces = await this.tracer.trace(changes.map(apply), this.gates, this.recordsPerSite);
    traces.forEach((trace, index) => {
      for (const result of trace) {
        const base = bases.get(keyOf(result));
        if (!base || (base.left === result.left && base.right === result.right)) continue;
        const list = reactions.get(base) ?? [];
        if (list.push({ change: changes[index], result }) === 1) reactions.set(base, list);
      }
    });
    return reactions;
  }

  /** Finds the bytes that matter, and flips each of their bits alone. */
  async ofBits(random: Random): Promise<Map<Comparison, Reaction<number>[]>> {
    const bits = [...(await this.effectors(random))].flatMap((at) =>
      Array.from({ length: 8 }, (_, bit) => at * 8 + bit),
    );
    return this.react(bits, (bit) => flipped(this.data, [bit]));
  }

  private async effectors(random: Random): Promise<Set<number>> {
    const { data } = this;
    const blockSize = Math.ceil(data.length / MOST_BLOCKS);
    // The lowest bit is the change most likely to keep the path; the others show fields that lie higher in the byte.
    const nudges = Array.from({ length: Math.ceil(data.length / blockSize) }, (_, block) =>
      [1, 2 + 2 * random.below(127)].map((mask) => ({ start: block * blockSize, mask })),
    ).flat();
    const reactions = await this.react(nudges, ({ start, mask }) => {
      const result = data.slice();
      for (let at = start; at < start + blockSize; at++) result[at] ^= mask;
      return result;
    });

    const bytes = new Set<number>();
    for (const list of random.shuffle([...reactions.values()])) {
      if (bytes.size >= MOST_BYTES) break;
      const starts = [...new Set(list.map(({ change }) => change.start))];
      for (const start of starts.slice(-Math.ceil(MOST_BYTES_PER_COMPARISON / blockSize))) {
        for (let at = start; at < Math.min(start + blockSize, start + MOST_BYTES, data.length); at++) bytes.add(at);
      }
    }
    return bytes;
  }
}
