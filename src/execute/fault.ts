import { constants } from "node:os";
import type { Ending } from "./target-process.js";

/** A run that did not end well, as seen from outside the process. Triage works out what it means. */
export interface Fault {
  /**
   * "death" is any end of the process that Bunny did not bring about: a signal, or a harness that exits. "scribble" is a
   * write over the memory that it shares with the engine.
   */
  cause: "death" | "timeout" | "stall" | "memory" | "scribble";
  /** Missing if the process lives on and one of its children crashed. */
  ending?: Ending;
  /** The end of what the target wrote to stderr during the batch. */
  output: string;
  /** Lets the runtime skip the same crash in future. */
  signature?: number;
  /** For a timeout: the set-up that the harness is known to need, and whether this run was given well beyond that. */
  patience?: { setUpMs: number; wasAmple: boolean };
}

/** The first line of a report by a sanitizer or the runtime: who made it and its message, or UBSan's message alone. */
export const REPORT_START =
  /(?:==\d+==\s*(?:ERROR|WARNING)|^WARNING): (\w+Sanitizer|Bunny): (.*)|: runtime error: (.*)/;

/** With a stack, since the words alone may be the target's own. */
export function hasSanitizerReport(output: string): boolean {
  const start = REPORT_START.exec(output);
  const rest = start && start[1] !== "Bunny" ? output.slice(start.index).split("ERROR: Bunny")[0] : "";
  return /^ +#0 0x/m.test(rest);
}

export function signalName(signal: number): string {
  return Object.entries(constants.signals).find(([, number]) => number === signal)?.[0] ?? `signal ${signal}`;
}

export function describeEnding(ending: Ending): string {
  return ending.signal === undefined ? `exited with code ${ending.code}` : `died of ${signalName(ending.signal)}`;
}
