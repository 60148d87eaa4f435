import { type Gates, RECORD } from "../../execute/gates.js";
import type { Random } from "../random.js";
import { type Span, split } from "../span.js";
import { type Comparison, isOfText, keyOf } from "./comparison.js";
import type { Tracer } from "./tracer.js";

const MOST_BLOCKS = 128;
/** Every experiment is a copy of the input, so a long one gets fewer at a time. */
const MOST_BYTES_AT_ONCE = 1 << 22;
const LEAST_BLOCKS = 16;
/** With no more blocks than this that lose a comparison, they are split too: its bytes may lie beside a signature. */
const FEW_FATAL = 4;
const MOST_BYTES_PER_COMPARISON = 12;
const MOST_BYTES = 48;

/** What a comparison became after a change to the input. */
export interface Reaction<Change> {
  change: Change;
  result: Comparison;
}

function hasMoved(base: Comparison, result: Comparison): boolean {
  return isOfText(base)
    ? base.leftText !== result.leftText || base.rightText !== result.rightText
    : base.left !== result.left || base.right !== result.right;
}

function reactionsOf<Change>(
  changes: readonly Change[],
  results: readonly Map<Comparison, Comparison>[],
): Map<Comparison, Reaction<Change>[]> {
  const reactions = new Map<Comparison, Reaction<Change>[]>();
  results.forEach((found, index) => {
    for (const [base, result] of found) {
      if (!hasMoved(base, result)) continue;
      const list = reactions.get(base) ?? [];
      if (list.push({ change: changes[index], result }) === 1) reactions.set(base, list);
    }
  });
  return reactions;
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

  /** For each input, what has become of the comparisons that it came to. */
  async results(inputs: readonly Uint8Array[]): Promise<Map<Comparison, Comparison>[]> {
    const bases = new Map(this.comparisons.map((base) => [keyOf(base), base]));
    const traces = await this.tracer.trace(inputs, this.gates, this.recordsPerSite);
    return traces.map((trace) => {
      const found = new Map<Comparison, Comparison>();
      for (const result of trace) {
        const base = bases.get(keyOf(result));
        if (base) found.set(base, result);
      }
      return found;
    });
  }

  /** For each comparison that any of the changes moved, what those made of it. */
  async react<Change>(
    changes: readonly Change[],
    apply: (change: Change) => Uint8Array,
  ): Promise<Map<Comparison, Reaction<Change>[]>> {
    return reactionsOf(changes, await this.results(changes.map(apply)));
  }

  /** Finds the bytes that matter, and flips each of their bits alone. */
  async ofBits(random: Random): Promise<Map<Comparison, Reaction<number>[]>> {
    const bits = (await this.effectors(random)).flatMap((at) => Array.from({ length: 8 }, (_, bit) => at * 8 + bit));
    return this.react(bits, (bit) => flipped(this.data, [bit]));
  }

  /** Changes blocks of the input, and splits those that matter until they are single bytes. */
  private async effectors(random: Random): Promise<number[]> {
    const { data } = this;
    const affordable = Math.max(LEAST_BLOCKS, Math.min(MOST_BLOCKS, MOST_BYTES_AT_ONCE / data.length));
    let blocks: Span[] = [{ start: 0, end: data.length }];
    do {
      const parts = Math.max(2, Math.floor(affordable / blocks.length));
      // The lowest bit is the change most likely to keep the path; the others show fields that lie higher in the byte.
      const nudges = blocks
        .flatMap((block) => split(block, parts))
        .flatMap((block) => [1, 2 + 2 * random.below(127)].map((mask) => ({ block, mask })));
      const results = await this.results(
        nudges.map(({ block: { start, end }, mask }) => {
          const result = data.slice();
          for (let at = start; at < end; at++) result[at] ^= mask;
          return result;
        }),
      );
      const chosen = new Set<Span>();
      for (const list of random.shuffle([...reactionsOf(nudges, results).values()])) {
        if (chosen.size >= Math.min(MOST_BYTES, affordable / 2)) break;
        const moving = new Set(list.map(({ change }) => change.block));
        for (const block of [...moving].slice(-MOST_BYTES_PER_COMPARISON)) chosen.add(block);
      }
      const fatal = new Set(
        nudges.flatMap(({ block }, at) => (results[at].size < this.comparisons.length ? block : [])),
      );
      for (const block of fatal.size <= FEW_FATAL ? fatal : []) if (block.end - block.start > 1) chosen.add(block);
      blocks = [...chosen];
    } while (blocks.some(({ start, end }) => end - start > 1));
    return blocks.map(({ start }) => start);
  }
}
