import type { Batch } from "../../execute/batch.js";
import { Draft } from "./draft.js";
import type { Materials, Operator } from "./operator.js";

const LARGEST_STACK_POWER = 3;

/** Fills a batch with variants of an input, each made by a stack of random edits. */
export class Mutator {
  private readonly draft: Draft;

  constructor(
    private readonly batch: Batch,
    private readonly operators: readonly Operator[],
    private readonly materials: Materials,
  ) {
    this.draft = new Draft(batch.bytes);
  }

  addVariants(original: Uint8Array, count: number, lengthLimit: number): void {
    const { batch, draft, materials, operators } = this;
    const { random } = materials;
    const start = original.length > lengthLimit ? original.subarray(0, lengthLimit) : original;
    while (batch.count < count && !batch.isFull) {
      draft.reset(batch.end, start, lengthLimit);
      for (let edits = 1 << random.below(LARGEST_STACK_POWER + 1); edits > 0;) {
        if (random.pick(operators)(draft, materials)) edits--;
      }
      batch.commit(draft.length);
    }
  }
}
