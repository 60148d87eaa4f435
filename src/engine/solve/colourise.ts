import type { Executor } from "../../execute/executor.js";
import type { Evaluator } from "../evaluator.js";
import type { Random } from "../random.js";

interface Range {
  start: number;
  end: number;
}

const MOST_RUNS = 192;
const PARTS = 4;

/** A different byte that a lexer is likely to treat alike. */
function lookAlike(byte: number, random: Random): number {
  for (const [first, count] of [
    [0x30, 10],
    [0x41, 26],
    [0x61, 26],
  ]) {
    if (byte >= first && byte < first + count) return first + ((byte - first + 1 + random.below(count - 1)) % count);
  }
  return byte ^ (1 + random.below(255));
}

function split({ start, end }: Range): Range[] {
  const step = Math.ceil((end - start) / PARTS);
  return Array.from({ length: Math.ceil((end - start) / step) }, (_, part) => ({
    start: start + part * step,
    end: Math.min(end, start + (part + 1) * step),
  }));
}

/**
 * Changes as many of an input's bytes as it can without changing its path. An operand that comes from the input
 * changes along with its bytes, which shows where it comes from even if its value is as common as zero.
 */
export async function colourise(
  input: Uint8Array,
  executor: Executor,
  evaluator: Evaluator,
  random: Random,
): Promise<Uint8Array> {
  const { batch } = evaluator;
  const colours = input.map((byte) => lookAlike(byte, random));
  const painted = (ranges: Range[]): Uint8Array => {
    const result = input.slice();
    for (const { start, end } of ranges) result.set(colours.subarray(start, end), start);
    return result;
  };
  const keepPath = async (trials: Range[][]): Promise<boolean[]> => {
    batch.add(input);
    for (const ranges of trials) if (!batch.isFull) batch.add(painted(ranges));
    const { runs, faults } = await evaluator.evaluate({ paths: true });
    const { paths } = executor.memory;
    return trials.map((_, index) => index + 1 < runs && !faults.includes(index + 1) && paths[index + 1] === paths[0]);
  };

  const free: Range[] = [];
  let untried = input.length > 0 ? [{ start: 0, end: input.length }] : [];
  for (let left = MOST_RUNS; untried.length > 0 && left > 0 && !evaluator.isOver;) {
    const ranges = untried.slice(0, left);
    left -= ranges.length;
    const kept = await keepPath(ranges.map((range) => [range]));
    free.push(...ranges.filter((_, index) => kept[index]));
    untried = ranges.flatMap((range, index) => (kept[index] || range.end - range.start === 1 ? [] : split(range)));
  }
  // Ranges that are free one at a time need not be free together.
  const counts = [free.length, free.length >> 1, free.length >> 2];
  const together = await keepPath(counts.map((count) => free.slice(0, count)));
  return painted(free.slice(0, counts.find((_, index) => together[index]) ?? 0));
}
