import { PROTOCOL } from "./addon.js";
import type { Executor } from "./executor.js";

const BITS = {
  address: PROTOCOL.SANITIZER_ADDRESS,
  memory: PROTOCOL.SANITIZER_MEMORY,
  thread: PROTOCOL.SANITIZER_THREAD,
  undefined: PROTOCOL.SANITIZER_UNDEFINED,
  leak: PROTOCOL.SANITIZER_LEAK,
};

/** Those at work in a program that has started, as -fsanitize names them. Undefined if its runtime does not say. */
export function sanitizersOf({ hasAdditions, memory, target, artifact }: Executor): string[] | undefined {
  if (!hasAdditions || (target.mayBeUninstrumented && artifact.unitCount === 0)) return undefined;
  const idle = memory.get("leak_mode") === PROTOCOL.LEAKS_IGNORE ? BITS.leak : 0;
  return Object.entries(BITS).flatMap(([name, bit]) => (memory.get("sanitizers") & bit & ~idle ? name : []));
}

/** Without a sanitizer, an access a few bytes out of bounds goes unseen. */
export function checksMemory(executor: Executor): boolean {
  return sanitizersOf(executor)?.some((name) => name === "address" || name === "undefined") ?? false;
}
