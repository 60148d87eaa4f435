/**
 * Works out which input bits to flip so that two numbers become equal, knowing only what flipping each bit alone does.
 * Byte order, shifts, masks and constants need no cases of their own: they are all in those effects.
 */

/** What flipping one bit does to the difference in question. */
export interface Effect {
  bit: number;
  change: bigint;
}

function lowestBit(value: bigint): bigint {
  return value & -value;
}

/** For sums and products, which wrap at `width` bits: a flip never disturbs the bits below its own lowest. */
export function solveSum(effects: readonly Effect[], difference: bigint, width: number): number[] {
  const byLowestBit = new Map(effects.map((effect) => [lowestBit(BigInt.asUintN(width, effect.change)), effect]));
  const flips: number[] = [];
  for (let left = BigInt.asUintN(width, difference); left !== 0n;) {
    const effect = byLowestBit.get(lowestBit(left));
    if (!effect) break;
    flips.push(effect.bit);
    left = BigInt.asUintN(width, left + effect.change);
  }
  return flips;
}

/** For CRCs and other mixes of exclusive-or: Gaussian elimination. Here `change` and `difference` are xors. */
export function solveXor(effects: readonly Effect[], difference: bigint): number[] {
  const basis = new Map<bigint, { change: bigint; members: bigint }>();
  const reduce = (change: bigint, members: bigint): { change: bigint; members: bigint } => {
    for (let row; change !== 0n && (row = basis.get(lowestBit(change)));) {
      change ^= row.change;
      members ^= row.members;
    }
    return { change, members };
  };
  effects.forEach((effect, index) => {
    const row = reduce(effect.change, 1n << BigInt(index));
    if (row.change !== 0n) basis.set(lowestBit(row.change), row);
  });
  const { change, members } = reduce(difference, 0n);
  return change === 0n ? effects.filter((_, index) => (members >> BigInt(index)) & 1n).map((effect) => effect.bit) : [];
}

export function magnitude(value: bigint): bigint {
  return value < 0n ? -value : value;
}

/** For anything that merely grows with its input, such as a quotient: the largest steps first, while they help. */
export function approach(effects: readonly Effect[], difference: bigint): number[] {
  const flips: number[] = [];
  const largestFirst = effects.toSorted((a, b) => Number(magnitude(b.change) - magnitude(a.change)));
  // What the smaller steps can still undo in each direction: without it, a step that overshoots would never be taken.
  let up = largestFirst.reduce((sum, { change }) => sum + (change > 0n ? change : 0n), 0n);
  let down = largestFirst.reduce((sum, { change }) => sum + (change < 0n ? change : 0n), 0n);
  const miss = (left: bigint): bigint => (left + down > 0n ? left + down : left + up < 0n ? -(left + up) : 0n);
  for (const { bit, change } of largestFirst) {
    if (change > 0n) up -= change;
    else down -= change;
    if (miss(difference + change) >= miss(difference)) continue;
    flips.push(bit);
    difference += change;
  }
  return flips;
}
