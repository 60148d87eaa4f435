/** "fuzz" trades the detail of a report for speed; "diagnose" is for running an input that is known to fail. */
export type Purpose = "fuzz" | "diagnose";

/** What Bunny relies on to notice a report and read its stack. These override the user's settings. */
const REQUIRED = "abort_on_error=1:halt_on_error=1:symbolize=0:color=never:log_path=stderr:print_stacktrace=1";

const DEFAULTS: Record<Purpose, string> = {
  // Recording a stack for every allocation is most of what malloc costs under AddressSanitizer.
  fuzz: "detect_leaks=0:handle_abort=1:handle_sigill=1:malloc_context_size=0:quarantine_size_mb=16",
  diagnose: "detect_leaks=0:handle_abort=1:handle_sigill=1",
};

export function targetEnvironment(purpose: Purpose, temporaryFolder: string): NodeJS.ProcessEnv {
  const options = (variable: string, defaults = ""): string =>
    [defaults, process.env[variable], REQUIRED].filter(Boolean).join(":");
  return {
    // Otherwise every fork of the program looks up each library function again.
    LD_BIND_NOW: "1",
    ...process.env,
    BUNNY_CHANNEL: "serve",
    TMPDIR: temporaryFolder,
    ASAN_OPTIONS: options("ASAN_OPTIONS", DEFAULTS[purpose]),
    UBSAN_OPTIONS: options("UBSAN_OPTIONS"),
    MSAN_OPTIONS: options("MSAN_OPTIONS"),
    TSAN_OPTIONS: options("TSAN_OPTIONS"),
  };
}
