import { Random } from "../engine/random.js";
import type { Executor } from "../execute/executor.js";

const MUTANTS = 8;
/** It gives up after this many requests in a row that bring nothing. */
const PATIENCE = 60;

/** Shrinks through the harness's own mutator, which keeps a checksum or a compressed form whole where a cut would not. */
export async function minimiseByMutator(
  executor: Executor,
  input: Uint8Array,
  stillFails: (candidate: Uint8Array) => Promise<boolean>,
  isOver: () => boolean,
): Promise<Uint8Array> {
  const { batch } = executor;
  const random = new Random(1);
  // Stands in for LLVMFuzzerMutate, and only ever cuts.
  const edit = (data: Uint8Array, limit: number): Uint8Array => {
    const length = data.length === 0 ? 0 : random.size(data.length);
    const start = random.below(data.length - length + 1);
    return Buffer.concat([data.subarray(0, start), data.subarray(start + length)]).subarray(0, limit);
  };
  let smallest = input;
  for (let fruitless = 0; fruitless < PATIENCE && smallest.length > 1 && !isOver(); fruitless++) {
    batch.clear();
    batch.add(smallest);
    batch.add(smallest);
    if (await executor.mutate({ count: MUTANTS, seed: random.bits(), maxLength: smallest.length, edit })) break;
    const mutants = Array.from({ length: batch.count }, (_, index) => batch.copyOf(index));
    for (const mutant of mutants.sort((a, b) => a.length - b.length)) {
      if (mutant.length >= smallest.length || isOver() || !(await stillFails(mutant))) continue;
      [smallest, fruitless] = [mutant, 0];
    }
  }
  return smallest;
}
