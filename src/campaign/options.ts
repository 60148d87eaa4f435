import { locateProgram, type Target } from "../execute/target.js";

/** A program, and the limits on one run of it. */
export interface TargetOptions {
  program: string;
  /** `@@` stands for a file that holds the input. */
  args?: readonly string[];
  timeoutMs?: number;
  /** Zero for none. */
  memoryLimitBytes?: number;
}

export interface FuzzOptions extends TargetOptions {
  /** Zero for none. The default is a minute, or none if `runs` is given. */
  timeMs?: number;
  runs?: number;
  seed?: number;
  jobs?: number;
  seeds?: readonly string[];
  dictionaries?: readonly string[];
  maxLength?: number;
  keepGoing?: boolean;
  out?: string;
  signal?: AbortSignal;
}

export const DEFAULT_TIME_MS = 60_000;
export const DEFAULT_TIMEOUT_MS = 1_000;
export const DEFAULT_MEMORY_LIMIT = 2 * 1024 ** 3;
export const DEFAULT_MAX_LENGTH = 4096;

export function resolveTarget(options: TargetOptions): Target {
  return {
    program: locateProgram(options.program),
    args: options.args ?? [],
    timeoutMs: options.timeoutMs ?? DEFAULT_TIMEOUT_MS,
    memoryLimitBytes: options.memoryLimitBytes ?? DEFAULT_MEMORY_LIMIT,
  };
}

/** The flags that give `bunny replay` the same target. */
export function targetFlags(target: Target): string[] {
  return [
    ...(target.timeoutMs === DEFAULT_TIMEOUT_MS ? [] : ["--timeout", `${target.timeoutMs}ms`]),
    ...(target.memoryLimitBytes === DEFAULT_MEMORY_LIMIT ? [] : ["--memory-limit", String(target.memoryLimitBytes)]),
  ];
}
