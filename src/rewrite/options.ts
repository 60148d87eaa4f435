export interface RewriteOptions {
  compiler: "gcc" | "clang";
  /** Probes may be x86-64 AT&T inline assembly; false means portable C. */
  assembly: boolean;
  /** The user's -std= value, if any: decides which words are keywords. */
  standard?: string;
  /** Whether functions defined in this file (as line markers name it) get instrumented: BUNNY_INCLUDE / BUNNY_EXCLUDE. */
  includes(file: string): boolean;
  /** Given only if tokens must keep their columns: the text of a file, as line markers name it. */
  sourceOf?: (file: string) => string | undefined;
  /** Tells units with the same text apart (the output path), for bunny_unit.hash. */
  identity: string;
  /** Relative paths in line markers are resolved against this for the site table. */
  directory: string;
}
