import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { packagePath } from "../paths.js";
import { AFL_FLAGS } from "./afl-macros.js";
import { hasOption, optionsOf, wordsFor, type Argument, type Input, type Option } from "./command-line.js";
import { sanitizerFlags, withoutFuzzer } from "./sanitizers.js";
import type { Settings } from "./settings.js";
import { extractTarget, TARGET_HEADER, type Target } from "./target.js";
import type { Outcome, StepOptions, Workspace } from "./workspace.js";

/** Searched last, so that `#include <bunny.h>` works and hides no header of the user's or the system's. */
const INCLUDE_FLAGS = ["-idirafter", packagePath("runtime/include")];

/** One call of bunny-cc: the parsed command, and the means to run the real compiler. */
export class Invocation {
  /** The user's arguments, less -fsanitize=fuzzer. */
  readonly args: Argument[];
  readonly options: Option[];
  /** The options that Bunny's settings add, to be put before the user's. */
  readonly added: string[];
  readonly wantsMain: boolean;
  #target: Target | undefined;
  #stdin: Buffer | undefined;

  constructor(
    readonly settings: Settings,
    args: readonly Argument[],
    readonly workspace: Workspace,
  ) {
    ({ args: this.args, wantsMain: this.wantsMain } = withoutFuzzer(args));
    this.options = optionsOf(this.args);
    this.added = [...settings.defaults, ...sanitizerFlags(settings.sanitizers)];
  }

  /** What lets a source use Bunny's headers and AFL's macros. */
  get sourceFlags(): string[] {
    return [...INCLUDE_FLAGS, ...(this.settings.probe ? [] : AFL_FLAGS)];
  }

  get cxxDriver(): boolean {
    return basename(this.settings.compiler).includes("++") || this.has("--driver-mode=g++");
  }

  get output(): string | undefined {
    return this.options.findLast(({ role }) => role === "output")?.value;
  }

  get links(): boolean {
    return !this.has("-c", "-S");
  }

  has(...names: string[]): boolean {
    return hasOption(this.options, ...names);
  }

  /** Runs the real compiler. */
  run(args: readonly string[], options?: StepOptions): Promise<Outcome> {
    return this.workspace.run([this.settings.compiler], args, options);
  }

  /** Runs a command whose files and options alone decide its result, and which a cache may therefore serve. */
  runCacheable(args: readonly string[], options?: StepOptions): Promise<Outcome> {
    return this.workspace.run([...this.settings.through, this.settings.compiler], args, options);
  }

  /** Standard input for a step that reads `source`. Several steps may, so we read it once and keep it. */
  stdinFor(source: Input): Buffer | undefined {
    return source.path === "-" ? (this.#stdin ??= readFileSync(0)) : undefined;
  }

  /** Nothing if the compiler rejects the options; running the user's own command will then show why. */
  async target(): Promise<Target | undefined> {
    if (this.#target) return this.#target;
    const output = this.workspace.path(".i");
    const args = [...wordsFor(this.options, "general"), "-w", "-E", "-x", "c", TARGET_HEADER, "-o", output];
    // C++ dialects are an error for a C file.
    const { status } = await this.run(
      args.filter((word) => !/^--?std=/.test(word)),
      { quiet: true },
    );
    return status === 0 ? this.learnTarget(readFileSync(output, "latin1"))?.target : undefined;
  }

  /** Takes the answer out of text that was preprocessed with TARGET_HEADER. */
  learnTarget(text: string): { target: Target; text: string } | undefined {
    const extracted = extractTarget(text, this.options);
    this.#target ??= extracted?.target;
    return extracted;
  }
}
