import type { Batch } from "./batch.js";
import { readsFile } from "./delivery.js";
import type { Fault } from "./fault.js";
import { ReadWatch } from "./read-watch.js";
import { INPUT_PLACEHOLDER, type Target } from "./target.js";

/** A program may look at its input's size before it reads it. */
export const SAMPLES: readonly Buffer[] = [Buffer.from("sample\n"), Buffer.from("A longer sample\n".repeat(256))];

interface Runner {
  batch: Batch;
  inputPath: string;
  start(): Promise<unknown>;
  run(): Promise<{ fault?: Fault }>;
  close(): Promise<void>;
}

async function readsInput(runner: Runner): Promise<boolean> {
  const watch = new ReadWatch(runner.inputPath);
  try {
    await runner.start();
    watch.arm();
    for (const sample of SAMPLES) {
      runner.batch.clear();
      runner.batch.add(sample);
      const { fault } = await runner.run();
      if (watch.mayHaveBeenRead()) return true;
      if (fault) break;
    }
    return false;
  } finally {
    watch.close();
    await runner.close();
  }
}

/** Whether a program that was given no arguments ignores its stdin, but reads a file that it is given. */
export async function wantsFileArgument(target: Target, open: (target: Target) => Runner): Promise<boolean> {
  if (target.args.length > 0 || target.socket || readsFile(target) || (await readsInput(open(target)))) return false;
  return readsInput(open({ ...target, args: [INPUT_PLACEHOLDER] }));
}
