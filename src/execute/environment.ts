import { PROTOCOL } from "./addon.js";
import type { Target } from "./target.js";

/** "fuzz" trades the detail of a report for speed; "diagnose" is for running an input that may well fail. */
export type Purpose = "fuzz" | "diagnose";

const VARIABLES = ["ASAN_OPTIONS", "LSAN_OPTIONS", "UBSAN_OPTIONS", "MSAN_OPTIONS", "TSAN_OPTIONS"] as const;

/** What Bunny relies on to notice a report and read its stack. These override the user's settings. */
const REQUIRED =
  "abort_on_error=1:halt_on_error=1:color=never:log_path=stderr:print_stacktrace=1:" +
  "stack_trace_format='    #%n %p (%m+%o)'";

const DEFAULTS: Record<Purpose, string> = {
  // Recording a stack for every allocation is most of what malloc costs under AddressSanitizer. Signals that it does not
  // handle come to the runtime, which can skip a known crash.
  fuzz: "malloc_context_size=0:quarantine_size_mb=16",
  diagnose: "handle_abort=1:handle_sigill=1",
};

/** The user's own `detect_leaks`, if there is one. */
function wishForLeaks(): boolean | undefined {
  const options = `${process.env.ASAN_OPTIONS ?? ""}:${process.env.LSAN_OPTIONS ?? ""}`;
  const value = [...options.matchAll(/\bdetect_leaks=['"]?(\w+)/g)].at(-1)?.[1];
  return value === undefined ? undefined : !["0", "false", "no"].includes(value);
}

export function leakModeOf(target: Target, purpose: Purpose): number {
  if (target.ignoresLeaks === true || wishForLeaks() === false) return PROTOCOL.LEAKS_IGNORE;
  return purpose === "fuzz" ? PROTOCOL.LEAKS_SUSPECT : PROTOCOL.LEAKS_CHECK;
}

/** A program that is about to exit loses nothing by a leak, so its leaks count only if the user asks. */
function leakOptions(target: Target, purpose: Purpose): string {
  const mode = leakModeOf(target, purpose);
  if (mode === PROTOCOL.LEAKS_IGNORE) return "detect_leaks=0";
  // LeakSanitizer overlooks a block whose allocator's caller it does not know.
  if (wishForLeaks()) return `detect_leaks=1${purpose === "fuzz" ? ":malloc_context_size=4" : ""}`;
  return mode === PROTOCOL.LEAKS_CHECK ? "detect_leaks=1:leak_check_at_exit=0" : "detect_leaks=0";
}

export function targetEnvironment(target: Target, purpose: Purpose, temporaryFolder: string): NodeJS.ProcessEnv {
  // Symbols make each report far slower, but suppressions match by them.
  const needsSymbols = VARIABLES.some((variable) => process.env[variable]?.includes("suppressions="));
  const options = VARIABLES.map((variable): [string, string] => [
    variable,
    [
      variable === "ASAN_OPTIONS" && DEFAULTS[purpose],
      process.env[variable],
      (variable === "ASAN_OPTIONS" || variable === "LSAN_OPTIONS") && leakOptions(target, purpose),
      REQUIRED,
      `symbolize=${needsSymbols ? 1 : 0}`,
    ]
      .filter(Boolean)
      .join(":"),
  ]);
  const { libraryFolder, name } = target;
  return {
    // Otherwise every fork of the program looks up each library function again.
    LD_BIND_NOW: "1",
    ...process.env,
    ...Object.fromEntries(options),
    ...(libraryFolder && { LD_LIBRARY_PATH: [libraryFolder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(":") }),
    FUZZER: name,
    BUNNY_CHANNEL: "serve",
    TMPDIR: temporaryFolder,
  };
}
