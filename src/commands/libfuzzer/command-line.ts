import { existsSync } from "node:fs";
import { dirname } from "node:path";
import type { TargetSettings } from "../../campaign/options.js";
import { LONGEST_INPUT } from "../../execute/batch.js";
import { type Outcome, outcomeOf } from "../../report/libfuzzer-lines.js";
import { makeFolder, writingTo } from "../../store/files.js";
import { readInputFile } from "../../store/input-files.js";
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
    // As it was started: its main may take words out before it calls LLVMFuzzerRunDriver, and its initialisation may too.
    const ownCommand = [...this.flags].flatMap(([name, word]) => (/^word\d+$/.test(name) ? word : []));
    this.target = {
      program,
      args: ownCommand.length > 0 ? ownCommand.slice(1) : this.args,
      timeoutMs: (this.positive("timeout") ?? NO_TIMEOUT_SECONDS) * 1000,
      memoryLimitBytes: Math.min(this.positive("rss_limit_mb") ?? 0, 4_000_000) * 2 ** 20,
      blockLimitBytes: Math.min(this.positive("malloc_limit_mb") ?? 0, 4_000_000) * 2 ** 20,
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

  /** Those of -seed_inputs. */
  get seedFiles(): string[] {
    const list = this.flags.get("seed_inputs") ?? "";
    return (
      list.startsWith("@")
        ? Buffer.from(readInputFile(list.slice(1)))
            .toString()
            .trim()
        : list
    )
      .split(",")
      .filter(Boolean);
  }

  /** Does what -create_missing_dirs asks. */
  createFolders(): void {
    const artifacts = ["artifact_prefix", "exact_artifact_path"].map((name) =>
      dirname(`${this.flags.get(name) ?? ""}_`),
    );
    for (const folder of this.number("create_missing_dirs") > 0 ? [...this.paths, ...artifacts] : [])
      if (!existsSync(folder)) writingTo(folder, "Name a folder that can be made.", makeFolder.bind(undefined, folder));
  }

  get shows(): { stdout: boolean; stderr: boolean } {
    return { stdout: (this.number("close_fd_mask") & 1) === 0, stderr: (this.number("close_fd_mask") & 2) === 0 };
  }

  outcomeOf(diagnosis: Diagnosis): Outcome {
    return outcomeOf(diagnosis, {
      timeoutSeconds: this.number("timeout"),
      megabytes: this.number("rss_limit_mb"),
      // A harness that an earlier Bunny linked does not pass these on.
      bugCode: Number(this.flags.get("error_exitcode") ?? 77),
      timeoutCode: Number(this.flags.get("timeout_exitcode") ?? 70),
    });
  }
}
