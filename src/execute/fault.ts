import { constants } from "node:os";
import type { Ending } from "./target-process.js";

/** A run that did not end well, as seen from outside the process. Triage works out what it means. */
export interface Fault {
  /** "death" is any end of the process that Bunny did not bring about: a signal, or a harness that exits. */
  cause: "death" | "timeout" | "stall" | "memory";
  /** Missing if the process lives on and one of its children crashed. */
  ending?: Ending;
  /** The end of what the target wrote to stderr during the batch. */
  output: string;
}

export function signalName(signal: number): string {
  return Object.entries(constants.signals).find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`;
}

export function describeEnding(ending: Ending): string {
  return ending.signal === undefined ? `exited with code ${ending.code}` : `died of ${signalName(ending.signal)}`;
}
