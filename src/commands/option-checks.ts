import type { FuzzOptions, TargetOptions } from "../campaign/options.js";
import { UsageError } from "../errors.js";
import type { ReplayOptions } from "./replay.js";

interface Check {
  /** Completes "It must be". */
  expected: string;
  accepts: (value: unknown) => boolean;
  isRequired?: boolean;
}

const ofType = (type: string): Check => ({ expected: `a ${type}`, accepts: (value) => typeof value === type });
const TEXTS: Check = {
  expected: "an array of strings",
  accepts: (value) => Array.isArray(value) && value.every(ofType("string").accepts),
};

function between(least: number, most: number): Check {
  return {
    expected: `a whole number from ${least} to ${most}`,
    accepts: (value) => typeof value === "number" && Number.isInteger(value) && value >= least && value <= most,
  };
}

function isEndpoint(value: unknown): boolean {
  const { kind, host, port } = (value ?? {}) as Record<string, unknown>;
  return (
    (kind === "tcp" || kind === "udp" || kind === "listen") &&
    typeof host === "string" &&
    between(1, 65_535).accepts(port)
  );
}

const SHARED: Record<keyof TargetOptions | "signal" | "onEvent", Check> = {
  program: { ...ofType("string"), isRequired: true },
  args: TEXTS,
  timeoutMs: between(1, 86_400_000),
  stallMs: between(1, 86_400_000),
  memoryLimitBytes: between(0, 4000 * 1024 ** 3),
  socket: { expected: '{ kind: "tcp", "udp" or "listen", host, port }', accepts: isEndpoint },
  inputFile: ofType("string"),
  parts: ofType("string"),
  uninstrumented: ofType("boolean"),
  fuzzTarget: ofType("string"),
  signal: { expected: "an AbortSignal", accepts: (value) => value instanceof AbortSignal },
  onEvent: ofType("function"),
};

export const FUZZ_OPTIONS: Record<keyof FuzzOptions, Check> = {
  ...SHARED,
  timeMs: between(0, Number.MAX_SAFE_INTEGER),
  runs: between(0, Number.MAX_SAFE_INTEGER),
  seed: between(0, 2 ** 32 - 1),
  jobs: between(1, 1024),
  seeds: TEXTS,
  dictionaries: TEXTS,
  maxLength: between(1, 1 << 24),
  keepGoing: ofType("boolean"),
  fork: ofType("boolean"),
  failOnUnconfirmed: ofType("boolean"),
  out: ofType("string"),
};

export const REPLAY_OPTIONS: Record<keyof ReplayOptions, Check> = { ...SHARED, inputs: { ...TEXTS, isRequired: true } };

/** For callers without a type checker. It also keeps what Bunny's own front ends can ask for out of the API. */
export function checkOptions<Options extends object>(options: Options, checks: Record<string, Check>): Options {
  const given = new Map(Object.entries({ ...options }));
  for (const name of given.keys()) {
    if (!Object.hasOwn(checks, name))
      throw new UsageError(`There is no option ${name}.`, {
        remedy: `The options are ${Object.keys(checks).join(", ")}.`,
      });
  }
  for (const [name, { expected, accepts, isRequired }] of Object.entries(checks)) {
    const value: unknown = given.get(name);
    if (value === undefined ? isRequired : !accepts(value))
      throw new UsageError(`The option ${name} is ${value === undefined ? "missing" : "invalid"}.`, {
        remedy: `It must be ${expected}.`,
      });
  }
  return options;
}
