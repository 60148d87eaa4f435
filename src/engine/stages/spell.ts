import type { Entry } from "../corpus.js";
import type { Attention } from "../solve/attention.js";
import { type Comparison, isEquality, isOfText } from "../solve/comparison.js";
import { Influence } from "../solve/influence.js";
import { FIRST_REACH, Speller } from "../solve/speller.js";
import type { Stage, Tools } from "./stage.js";
import type { Watch } from "./watch.js";

type Needs = Tools<"tracer" | "random" | "maxLength">;

/** Spelling takes thousands of runs, which only a quick target can spare. */
const SLOWEST_RUN_NS = 100_000;
const LONGEST_INPUT = 1 << 14;
const SHORTEST_COPY = 3;
/** An input is turned away by one of its last comparisons. */
const LAST_COMPARISONS = 32;
const MOST_STARTS = 6;
const MOST_TRIES = 24;

interface Task {
  /** Inputs that come to the comparison. Whether it can be solved depends on the bytes that happen to be there. */
  starts: { entry: Entry; data: Uint8Array; base: Comparison }[];
  tries: number;
}

/** When coverage stalls, gives the speller the equalities that are still unmet, the least tried first. */
export class Spell implements Stage {
  private readonly tasks = new Map<number, Task>();

  constructor(
    private readonly tools: Needs,
    private readonly attention: Attention,
    private readonly watch: Watch,
  ) {}

  /** `input` is `data` as text. */
  consider(entry: Entry, data: Uint8Array, input: string, trace: readonly Comparison[]): void {
    if (entry.cost > SLOWEST_RUN_NS || data.length === 0 || data.length > LONGEST_INPUT) return;
    // Substitution sees to text that is in the input as it stands.
    const isCopy = (text: string): boolean => text.length >= SHORTEST_COPY && input.includes(text);
    for (const base of trace.slice(-LAST_COMPARISONS)) {
      if (!this.isUnmet(base) || isCopy(base.leftText) || isCopy(base.rightText)) continue;
      const task = this.tasks.get(base.probe) ?? { starts: [], tries: 0 };
      this.tasks.set(base.probe, task);
      const { length } = task.starts;
      task.starts[length < MOST_STARTS ? length : this.tools.random.below(length)] = { entry, data, base };
    }
  }

  async step(): Promise<boolean> {
    const { tracer, random, maxLength } = this.tools;
    const task = this.watch.isStalled() ? this.leastTried() : undefined;
    if (!task) return false;
    task.tries++;
    const [{ entry, data, base }] = task.starts.splice(random.below(task.starts.length), 1);
    if (!this.isUnmet(base)) return true;
    const isLong = data.length > FIRST_REACH;
    const bit = isLong
      ? (await new Influence(tracer, data, [base]).ofBits(random)).get(base)?.at(0)?.change
      : undefined;
    const around = bit === undefined ? Math.min(entry.effector.start, data.length - 1) : bit >> 3;
    await new Speller(tracer, data, base, around, maxLength).spell();
    return true;
  }

  /** Of those that are level, the one that was met last. */
  private leastTried(): Task | undefined {
    let chosen: Task | undefined;
    for (const task of this.tasks.values())
      if (task.starts.length > 0 && task.tries <= (chosen?.tries ?? MOST_TRIES)) chosen = task;
    return chosen;
  }

  private isUnmet(comparison: Comparison): boolean {
    const { site, left, right, leftText, rightText } = comparison;
    if (isOfText(comparison)) return leftText !== rightText;
    return site.kind === "compare" && isEquality(site) && left !== right && this.attention.isOpen(comparison);
  }
}
