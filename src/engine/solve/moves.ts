// Ways to change an input by one amount, which a search can then try with every amount.

/** `amount` is from 1 to 255. */
export interface Move {
  at: number;
  apply(input: Uint8Array, amount: number): Uint8Array;
}

/** A carry goes to the next byte in `direction`, and nowhere if that is zero. */
function add(bytes: Uint8Array, start: number, amount: number, direction: number): void {
  for (let at = start, carry = amount; carry !== 0 && at >= 0 && at < bytes.length; at += direction) {
    const sum = bytes[at] + carry;
    bytes[at] = sum;
    carry = direction === 0 ? 0 : sum >> 8;
  }
}

export function moveOf(at: number): Move {
  return { at, apply: (input, amount) => input.with(at, input[at] ^ amount) };
}

/** One of these keeps a check that has passed on the sum, the difference or the exclusive-or of two fields. */
export function pairedMoves(one: number, other: number): Move[] {
  const adding = (direction: number, sign: number): Move => ({
    at: one,
    apply(input, amount) {
      const result = input.slice();
      const step = amount > 128 ? amount - 256 : amount;
      add(result, one, step, direction);
      add(result, other, sign * step, direction);
      return result;
    },
  });
  return [
    { at: one, apply: (input, amount) => moveOf(other).apply(moveOf(one).apply(input, amount), amount) },
    ...[1, -1, 0].flatMap((direction) => [adding(direction, 1), adding(direction, -1)]),
  ];
}

const LONGEST_UNIT = 4;
const CUTS = [1, 2, 3, 4, 8, 16, Infinity];

/** For text that is too short or too long. A character may be spelt in several bytes, of which `at` is one. */
export function resizingsAfter(input: Uint8Array, at: number): Uint8Array[] {
  const results: Uint8Array[] = [];
  const joined = (...parts: Uint8Array[]): Uint8Array => new Uint8Array(Buffer.concat(parts));
  for (let end = at + 1; end <= Math.min(at + LONGEST_UNIT, input.length); end++) {
    const before = input.subarray(0, end);
    for (let unit = 1; unit <= Math.min(LONGEST_UNIT, end); unit++)
      results.push(joined(before, input.subarray(end - unit)));
    for (const cut of CUTS) results.push(joined(before, input.subarray(end + cut)));
  }
  return results;
}
