import type { Entry } from "../corpus.js";
import type { Stage, Tools } from "./stage.js";
import type { Watch } from "./watch.js";

type Needs = Tools<"evaluator" | "corpus" | "maxLength">;

const MOST_WAITING = 64;
const SWEEP_NS = 100_000_000;
const PATIENCE_MS = 10;

/** The offsets of an input by their distance from either edge of its effector, forwards first. */
function* outwards({ data, effector }: Entry): Generator<number> {
  const seen = new Set<number>();
  for (let distance = 0; distance <= data.length; distance++) {
    for (const at of [effector.end + distance, effector.start + 1 + distance, effector.start - distance]) {
      if (at >= 0 && at <= data.length && !seen.has(at)) yield at;
      seen.add(at);
    }
  }
}

/**
 * When an edit has moved a watched value, the next step is usually one byte away. Tries every value of each byte,
 * nearest to the edit first, until the value moves again. An input for which new sites are watched gets the same.
 */
export class Sweep implements Stage {
  private readonly waiting: Entry[] = [];

  constructor(
    private readonly tools: Needs,
    private readonly watch: Watch,
  ) {
    tools.corpus.observe({
      added: (entry) => {
        if (entry.valueRecords > 0 && this.waiting.push(entry) > MOST_WAITING) this.waiting.shift();
      },
      removed: () => undefined,
    });
  }

  async step(): Promise<boolean> {
    const { evaluator, maxLength } = this.tools;
    const { batch } = evaluator;
    const entry = this.watch.takeSurveyed() ?? this.waiting.pop();
    if (!entry) return false;
    const began = evaluator.clock();
    for (const at of entry.records > 0 ? outwards(entry) : []) {
      for (let value = 0; value < 256 && at < maxLength && !batch.isFull; value++) {
        batch.bytes.set(entry.data, batch.end);
        batch.bytes[batch.end + at] = value;
        batch.commit(Math.max(entry.data.length, at + 1));
      }
      const { discoveries } = await evaluator.evaluate({ gates: this.watch.gates, patienceMs: PATIENCE_MS });
      for (const discovery of discoveries) discovery.entry.descendFrom(entry);
      if (
        (entry.valueRecords > 0 && discoveries.length > 0) ||
        evaluator.isOver ||
        evaluator.clock() - began > SWEEP_NS
      )
        break;
    }
    return true;
  }
}
