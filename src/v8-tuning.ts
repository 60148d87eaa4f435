import { setFlagsFromString } from "node:v8";

/** Suits V8 to a campaign, which shares one core with its target and may last only seconds. */
export function tuneV8(): void {
  // On a machine with memory to spare, V8 lets garbage pile up to several times what is live.
  setFlagsFromString("--heap-growing-percent=40");
  setFlagsFromString("--semi-space-growth-factor=16");
  // By default the optimiser takes a third of the first seconds, mostly for code that is seldom run.
  setFlagsFromString("--max-inlined-bytecode-size-cumulative=200");
  // Later versions have a quicker tier in between, and no such flag.
  if (parseInt(process.versions.v8) <= 11) setFlagsFromString("--interrupt-budget=1000000");
}
