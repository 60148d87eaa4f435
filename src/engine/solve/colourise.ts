import type { Evaluator } from "../evaluator.js";
import type { Random } from "../random.js";
import { type Span, split } from "../span.js";

const MOST_RUNS = 192;
const PARTS = 4;

/** For each byte, the range of those that a lexer is likely to treat alike. */
const KIN = Array.from({ length: 256 }, (_, byte) => {
  const classes = [
    { first: 0x30, count: 10 },
    { first: 0x41, count: 26 },
    { first: 0x61, count: 26 },
  ];
  return classes.find(({ first, count }) => byte >= first && byte < first + count) ?? { first: 0, count: 256 };
});

function lookAlike(byte: number, random: Random): number {
  const { first, count } = KIN[byte];
  return first + ((byte - first + 1 + random.below(count - 1)) % count);
}

/**
 * Changes as many of an input's bytes as it can without changing its path. An operand that comes from the input
 * changes along with its bytes, which shows where it comes from even if its value is as common as zero.
 */
export async function colourise(input: Uint8Array, evaluator: Evaluator, random: Random): Promise<Uint8Array> {
  const colours = input.map((byte) => lookAlike(byte, random));
  const painted = (ranges: Span[]): Uint8Array => {
    const result = input.slice();
    for (const { start, end } of ranges) result.set(colours.subarray(start, end), start);
    return result;
  };
  const keepPath = async (trials: Span[][]): Promise<boolean[]> => {
    const [own, ...paths] = await evaluator.pathsOf([input, ...trials.map(painted)]);
    return paths.map((path) => path !== undefined && path === own);
  };

  const free: Span[] = [];
  let untried = input.length > 0 ? [{ start: 0, end: input.length }] : [];
  for (let left = MOST_RUNS; untried.length > 0 && left > 0 && !evaluator.isOver;) {
    const ranges = untried.slice(0, left);
    left -= ranges.length;
    const kept = await keepPath(ranges.map((range) => [range]));
    free.push(...ranges.filter((_, index) => kept[index]));
    untried = ranges.flatMap((range, index) =>
      kept[index] || range.end - range.start === 1 ? [] : split(range, PARTS),
    );
  }
  // Ranges that are free one at a time need not be free together.
  const counts = [free.length, free.length >> 1, free.length >> 2];
  const together = await keepPath(counts.map((count) => free.slice(0, count)));
  return painted(free.slice(0, counts.find((_, index) => together[index]) ?? 0));
}
