import type { Entry } from "../corpus.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "scheduler">;

const SHORTEST_INTERVAL_NS = 500_000;
const LONGEST_INTERVAL_NS = 20_000_000;
/** Caches, addresses and random seeds change a path a little, and do no harm. */
const HARMLESS_LOSS = 0.05;

function isMostlyIn(expected: ReadonlySet<number>, reached: Uint32Array): boolean {
  let missing = expected.size;
  for (const counter of reached) if (expected.has(counter)) missing--;
  return missing <= HARMLESS_LOSS * expected.size;
}

/**
 * A harness runs all its inputs in one process, and one of them can change a global setting for good: a memory limit,
 * say, after which every run fails at once. So a known input is run now and then, and if it misses branches that it
 * reached in a fresh process, the process is replaced.
 */
export class Canary implements Stage {
  private readonly input: Uint8Array;
  private expected: ReadonlySet<number> | undefined;
  private interval = LONGEST_INTERVAL_NS;
  private due = 0;
  private readonly suspects = new Set<Entry>();

  constructor(private readonly tools: Needs) {
    this.input = tools.corpus.entries.reduce((best, entry) => (entry.reaches > best.reaches ? entry : best)).data;
    const suspect = (entry: Entry): void => {
      this.suspects.add(entry);
    };
    tools.corpus.observe({ added: suspect, removed: () => undefined });
    tools.scheduler.onPick = suspect;
  }

  async step(): Promise<boolean> {
    const { evaluator, executor } = this.tools;
    if (evaluator.elapsed < this.due) return false;
    const suspects = [...this.suspects];
    this.suspects.clear();
    const isHealthy = this.expected !== undefined && isMostlyIn(this.expected, await evaluator.countersOf(this.input));
    // The culprit is among the suspects every time it is picked, and the others only by chance.
    for (const entry of suspects) entry.trust = isHealthy ? Math.min(entry.trust * 2, 1) : entry.trust / 4;
    if (isHealthy) {
      this.interval = Math.min(this.interval * 1.02, LONGEST_INTERVAL_NS);
    } else {
      this.interval = Math.max(this.interval / 2, SHORTEST_INTERVAL_NS);
      await executor.renewWorker();
      // The first run in a process does set-up that later ones skip.
      const [first, second] = [new Set(await evaluator.countersOf(this.input)), await evaluator.countersOf(this.input)];
      this.expected = new Set(second.filter((counter) => first.has(counter)));
    }
    this.due = evaluator.elapsed + this.interval;
    return true;
  }
}
