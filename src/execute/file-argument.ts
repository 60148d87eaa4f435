import type { Batch } from "./batch.js";
import { readsFile } from "./delivery.js";
import type { Fault } from "./fault.js";
import { ReadWatch } from "./read-watch.js";
import type { Target } from "./target.js";

/** A program may look at its input's size before it reads it. */
export const SAMPLES: readonly Buffer[] = [Buffer.from("sample\n"), Buffer.from("A longer sample\n".repeat(256))];

interface Runner {
  batch: Batch;
  inputPath: string;
  start(): Promise<unknown>;
  run(): Promise<{ fault?: Fault }>;
}

/** It leaves the batch empty. */
export async function readsInput(runner: Runner): Promise<boolean> {
  const watch = new ReadWatch(runner.inputPath);
  try {
    await runner.start();
    watch.arm();
    for (const sample of SAMPLES) {
      runner.batch.add(sample);
      const { fault } = await runner.run();
      runner.batch.clear();
      if (watch.mayHaveBeenRead()) return true;
      if (fault) break;
    }
    return false;
  } finally {
    watch.close();
  }
}

/** Whether the user has left it open how the program takes its input. */
export function mayWantFile(target: Target): boolean {
  return target.args.length === 0 && !target.socket && !readsFile(target);
}
