import { UntestedError, UsageError } from "../errors.js";
import type { Executor } from "../execute/executor.js";
import { noProbesError } from "../execute/handshake.js";

/** Starts the target, lends it to a search until `signal` aborts, and ends it. `finish` still sees its memory. */
export async function fuzzTarget(
  executor: Executor,
  signal: AbortSignal,
  steps: { search: () => Promise<void>; finish?: () => void },
): Promise<void> {
  try {
    await executor.start();
    await steps.search();
  } catch (error) {
    // Being stopped while the target starts is no error.
    if (!(error instanceof UsageError && signal.aborted) || error instanceof UntestedError) throw error;
  } finally {
    try {
      steps.finish?.();
    } finally {
      await executor.close();
    }
  }
}

/** Call once the starting inputs have run: they may load plugins. */
export function requireProbes({ artifact, target }: Executor): void {
  if (artifact.unitCount === 0 && !target.mayBeUninstrumented) throw noProbesError(target);
}
