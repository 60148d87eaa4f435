import type { TargetSettings } from "../../campaign/options.js";
import { LONGEST_INPUT } from "../../execute/batch.js";
import { type Outcome, outcomeOf } from "../../report/libfuzzer-lines.js";
import type { Diagnosis } from "../../triage/diagnosis.js";
import { warn } from "./output.js";

const NO_TIMEOUT_SECONDS = 365 * 86_400;

/** One command line of libFuzzer's. runtime/entry/flags.c has checked it, and filled in the defaults. */
export class CommandLine {
  readonly program: string;
  readonly flags: ReadonlyMap<string, string>;
  readonly args: readonly string[];
  readonly paths: readonly string[];
  readonly target: TargetSettings;

  /** Takes `PROGRAM NAME=VALUE... -- ARGUMENT...`. */
  constructor([program, ...words]: readonly string[]) {
    const separator = words.indexOf("--");
    this.program = program;
    this.flags = new Map(
      words.slice(0, separator).map((word) => [word.split("=", 1)[0], word.slice(word.indexOf("=") + 1)]),
    );
    this.args = words.slice(separator + 1);
    this.paths = this.args.filter((word) => !word.startsWith("-"));
    // A program that calls LLVMFuzzerRunDriver may need words of its own to get there again.
    const ownCommand = [...this.flags].flatMap(([name, word]) => (/^word\d+$/.test(name) ? word : []));
    this.target = {
      program,
      args: ownCommand.length > 0 ? ownCommand.slice(1) : this.args,
      timeoutMs: (this.positive("timeout") ?? NO_TIMEOUT_SECONDS) * 1000,
      memoryLimitBytes: Math.min(this.positive("rss_limit_mb") ?? 0, 4_000_000) * 2 ** 20,
      allowsNoSetUp: true,
      ignoresLeaks: this.number("detect_leaks") === 0,
    };
  }

  number(name: string): number {
    return Number(this.flags.get(name));
  }

  positive(name: string): number | undefined {
    return this.number(name) > 0 ? this.number(name) : undefined;
  }

  get maxLength(): number | undefined {
    if (this.number("max_len") > LONGEST_INPUT) warn(`-max_len is cut to Bunny's limit of ${LONGEST_INPUT}.`);
    return this.positive("max_len") && Math.min(this.number("max_len"), LONGEST_INPUT);
  }

  get shows(): { stdout: boolean; stderr: boolean } {
    return { stdout: (this.number("close_fd_mask") & 1) === 0, stderr: (this.number("close_fd_mask") & 2) === 0 };
  }

  outcomeOf(diagnosis: Diagnosis): Outcome {
    return outcomeOf(diagnosis, { timeoutSeconds: this.number("timeout"), megabytes: this.number("rss_limit_mb") });
  }
}
