import { PROTOCOL } from "./addon.js";
import type { Target } from "./target.js";

/** "fuzz" trades the detail of a report for speed; "diagnose" is for running an input that may well fail. */
export type Purpose = "fuzz" | "diagnose";

const VARIABLES = ["ASAN_OPTIONS", "LSAN_OPTIONS", "UBSAN_OPTIONS", "MSAN_OPTIONS", "TSAN_OPTIONS"] as const;
type Variable = (typeof VARIABLES)[number];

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

/** What a program has compiled in, through `__asan_default_options` and its kin. */
export interface BuiltIn {
  /** In the order of VARIABLES. */
  options: readonly string[];
  hasSuppressions: boolean;
}

/** All that the user has asked of one sanitizer. Their environment overrides their code, as it does without Bunny. */
function wishesFor(variable: Variable, builtIn: BuiltIn | undefined): string {
  return [builtIn?.options[VARIABLES.indexOf(variable)], process.env[variable]].filter(Boolean).join(":");
}

/** The user's own setting of a switch, if they have one. */
function wishFor(name: string, builtIn: BuiltIn | undefined): boolean | undefined {
  const options = `${wishesFor("ASAN_OPTIONS", builtIn)}:${wishesFor("LSAN_OPTIONS", builtIn)}`;
  const value = [...options.matchAll(new RegExp(`\\b${name}=['"]?(\\w+)`, "g"))].at(-1)?.[1];
  return value === undefined ? undefined : !["0", "false", "no"].includes(value);
}

export function leakModeOf(target: Target, purpose: Purpose, builtIn: BuiltIn | undefined): number {
  if (target.ignoresLeaks === true || wishFor("detect_leaks", builtIn) === false) return PROTOCOL.LEAKS_IGNORE;
  return purpose === "fuzz" ? PROTOCOL.LEAKS_SUSPECT : PROTOCOL.LEAKS_CHECK;
}

/** A program that is about to exit loses nothing by a leak, so its leaks count only if the user asks. */
function leakOptions(target: Target, purpose: Purpose, builtIn: BuiltIn | undefined): string {
  const mode = leakModeOf(target, purpose, builtIn);
  if (mode === PROTOCOL.LEAKS_IGNORE) return "detect_leaks=0";
  // LeakSanitizer overlooks a block whose allocator's caller it does not know.
  if (wishFor("detect_leaks", builtIn)) return `detect_leaks=1${purpose === "fuzz" ? ":malloc_context_size=4" : ""}`;
  return mode === PROTOCOL.LEAKS_CHECK ? "detect_leaks=1:leak_check_at_exit=0" : "detect_leaks=0";
}

/** A sanitizer takes seconds to prepare a huge block, so it is told to refuse one. Refusing must not mean a null, though. */
function allocationLimit({ memoryLimitBytes }: Target, builtIn: BuiltIn | undefined): string | false {
  const applies = memoryLimitBytes > 0 && wishFor("allocator_may_return_null", builtIn) !== true;
  return applies && `max_allocation_size_mb=${Math.ceil(memoryLimitBytes / 2 ** 20)}`;
}

export function targetEnvironment(
  target: Target,
  { purpose, temporaryFolder }: { purpose: Purpose; temporaryFolder: string },
  builtIn: BuiltIn | undefined,
): NodeJS.ProcessEnv {
  // Symbols make each report far slower, but suppressions match by them.
  const needsSymbols =
    builtIn?.hasSuppressions === true ||
    VARIABLES.some((variable) => wishesFor(variable, builtIn).includes("suppressions="));
  const options = VARIABLES.map((variable): [string, string] => [
    variable,
    [
      variable === "ASAN_OPTIONS" && DEFAULTS[purpose],
      // AddressSanitizer reads LSAN_OPTIONS and UBSAN_OPTIONS as well, and they would override the user's word to it.
      variable !== "LSAN_OPTIONS" && variable !== "UBSAN_OPTIONS" && allocationLimit(target, builtIn),
      wishesFor(variable, builtIn),
      (variable === "ASAN_OPTIONS" || variable === "LSAN_OPTIONS") && leakOptions(target, purpose, builtIn),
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
    ...(target.onlyHarness && { BUNNY_ONLY_HARNESS: "1" }),
    FUZZER: name,
    BUNNY_CHANNEL: "serve",
    TMPDIR: temporaryFolder,
  };
}
