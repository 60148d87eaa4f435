import type { Entry } from "../corpus.js";
import type { Stage, Tools } from "./stage.js";

type Needs = Tools<"executor" | "evaluator" | "corpus" | "scheduler">;

const SHORTEST_INTERVAL_NS = 500_000;
const LONGEST_INTERVAL_NS = 20_000_000;

/**
 * A harness runs all its inputs in one process, and one of them can change a global setting for good: a memory limit,
 * say, after which every run fails at once. So a known input is run now and then, and if it takes an unknown path
 * the process is replaced.
 */
export class Canary implements Stage {
  private readonly input: Uint8Array;
  private readonly healthyPaths = new Set<number>();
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
    const isHealthy = this.healthyPaths.has(await this.path());
    // The culprit is among the suspects every time it is picked, and the others only by chance.
    for (const entry of suspects) entry.trust = isHealthy ? Math.min(entry.trust * 2, 1) : entry.trust / 4;
    if (isHealthy) {
      this.interval = Math.min(this.interval * 1.02, LONGEST_INTERVAL_NS);
    } else {
      this.interval = Math.max(this.interval / 2, SHORTEST_INTERVAL_NS);
      await executor.renewWorker();
      // The first run in a process does set-up that later ones skip.
      this.healthyPaths.add(await this.path()).add(await this.path());
    }
    this.due = evaluator.elapsed + this.interval;
    return true;
  }

  private async path(): Promise<number> {
    const { evaluator, executor } = this.tools;
    evaluator.batch.add(this.input);
    await evaluator.rerun();
    return executor.memory.paths[0];
  }
}
