import { setFlagsFromString } from "node:v8";

/** On a machine with memory to spare, V8 lets garbage pile up to several times what is live. */
export function limitGarbage(): void {
  setFlagsFromString("--heap-growing-percent=40");
}
