import { type Gates, RECORD } from "../../execute/gates.js";
import { approach, type Effect, solveSum, solveXor } from "../solve/bit-algebra.js";
import { type Attempt, type Comparison, keyOf } from "../solve/comparison.js";
import { wantedOnLeft } from "../solve/patches.js";
import { textOf } from "../tokens/token-set.js";
import type { Workshop } from "./stage.js";

const RECORDS_PER_SITE = 4;
const MOST_BLOCKS = 128;
const MOST_BYTES_PER_COMPARISON = 12;
const MOST_BYTES = 48;
const MOST_WANTED = 32;

function flipped(input: Uint8Array, bits: readonly number[]): Uint8Array {
  const result = input.slice();
  for (const bit of bits) result[bit >> 3] ^= 1 << (bit & 7);
  return result;
}

function attemptsFor(input: Uint8Array, base: Comparison, flips: { bit: number; result: Comparison }[]): Attempt[] {
  const effects = (change: (comparison: Comparison) => bigint): Effect[] =>
    flips.map(({ bit, result }) => ({ bit, change: change(result) }));
  const gap = ({ left, right }: Comparison): bigint => BigInt.asIntN(64, left - right);
  const sums = effects((result) => gap(result) - gap(base));
  const xors = effects((result) => result.left ^ result.right ^ base.left ^ base.right);
  return wantedOnLeft(base)
    .slice(0, MOST_WANTED)
    .flatMap((wanted) => {
      const difference = BigInt.asIntN(64, base.left - wanted);
      return [
        solveSum(sums, difference, 64),
        solveSum(sums, difference, 32),
        solveXor(xors, base.left ^ wanted),
        approach(sums, difference),
      ];
    })
    .filter((bits) => bits.length > 0)
    .map((bits) => ({ comparison: base, text: textOf(flipped(input, bits)) }));
}

/**
 * Solves comparisons whose operands are computed from the input. It finds the bytes that move each one, measures what
 * each of their bits does, and works out which to flip.
 */
export async function deduce(
  { executor, tracer, random }: Workshop,
  data: Uint8Array,
  probes: readonly number[],
): Promise<Attempt[]> {
  const gates: Gates = { byProbe: new Uint8Array(executor.artifact.probes.length) };
  for (const probe of probes) gates.byProbe[probe] = RECORD;
  const bases = new Map((await tracer.trace([data], gates, RECORDS_PER_SITE))[0].map((base) => [keyOf(base), base]));

  /** For each comparison, the changes that moved it. */
  const movers = async <Change>(
    changes: Change[],
    apply: (change: Change) => Uint8Array,
  ): Promise<Map<number, { change: Change; result: Comparison }[]>> => {
    const moved = new Map<number, { change: Change; result: Comparison }[]>();
    (await tracer.trace(changes.map(apply), gates, RECORDS_PER_SITE)).forEach((trace, index) => {
      for (const result of trace) {
        const key = keyOf(result);
        const base = bases.get(key);
        if (!base || (base.left === result.left && base.right === result.right)) continue;
        const found = moved.get(key) ?? [];
        moved.set(key, found);
        found.push({ change: changes[index], result });
      }
    });
    return moved;
  };

  const blockSize = Math.ceil(data.length / MOST_BLOCKS);
  const nudge = ({ start, mask }: { start: number; mask: number }): Uint8Array => {
    const result = data.slice();
    for (let at = start; at < start + blockSize; at++) result[at] ^= mask;
    return result;
  };
  // The lowest bit is the change most likely to keep the path; the others show fields that lie higher in the byte.
  const nudges = Array.from({ length: Math.ceil(data.length / blockSize) }, (_, block) =>
    [1, 2 + 2 * random.below(127)].map((mask) => ({ start: block * blockSize, mask })),
  ).flat();

  const bytes = new Set<number>();
  for (const found of random.shuffle([...(await movers(nudges, nudge)).values()])) {
    const starts = [...new Set(found.map(({ change }) => change.start))].slice(
      -Math.ceil(MOST_BYTES_PER_COMPARISON / blockSize),
    );
    for (const start of bytes.size < MOST_BYTES ? starts : []) {
      for (let at = start; at < Math.min(start + blockSize, start + MOST_BYTES, data.length); at++) bytes.add(at);
    }
  }
  const bits = [...bytes].flatMap((at) => Array.from({ length: 8 }, (_, bit) => at * 8 + bit));
  return [...(await movers(bits, (bit) => flipped(data, [bit])))].flatMap(([key, found]) => {
    const base = bases.get(key);
    return base
      ? attemptsFor(
          data,
          base,
          found.map(({ change, result }) => ({ bit: change, result })),
        )
      : [];
  });
}
