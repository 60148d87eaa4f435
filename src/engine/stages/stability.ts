import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "corpus">;

const INTERVAL_NS = 200_000_000;
const INPUTS_AT_ONCE = 4;

/** Runs inputs of the corpus twice, for the user to see how many take the same path both times. */
export class Stability implements Stage {
  private readonly trials = { all: 0, stable: 0 };
  private due = INTERVAL_NS;

  constructor(private readonly tools: Needs) {}

  /** From 0 to 1. */
  get share(): number | undefined {
    return this.trials.all > 0 ? this.trials.stable / this.trials.all : undefined;
  }

  async step(): Promise<boolean> {
    const { evaluator, executor, corpus } = this.tools;
    if (evaluator.elapsed < this.due) return false;
    const { entries } = corpus;
    // Back from the newest, which are the deepest. Very long ones would not fit in a batch.
    const chosen = Array.from({ length: INPUTS_AT_ONCE }, (_, index) =>
      entries.at(-1 - ((this.trials.all + index) % entries.length)),
    );
    const inputs = chosen.flatMap((entry) => (entry && entry.data.length < 1 << 16 ? [entry.data] : []));
    for (const input of [...inputs, ...inputs]) evaluator.batch.add(input);
    const { runs, faults } = await evaluator.rerun({ paths: true });
    const { paths } = executor.memory;
    for (let first = 0; first + inputs.length < runs && faults.length === 0; first++) {
      this.trials.all++;
      if (paths[first] === paths[first + inputs.length]) this.trials.stable++;
    }
    this.due = evaluator.elapsed + INTERVAL_NS;
    return true;
  }
}
