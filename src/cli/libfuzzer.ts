import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, createReadStream, openSync, statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { runCampaign } from "../campaign/campaign.js";
import { withTemporaryFolder, writeResult } from "../campaign/files.js";
import { nameOfInput } from "../campaign/input-files.js";
import { mergeCorpora } from "../campaign/merge.js";
import { minimizeFile } from "../campaign/minimize.js";
import type { TargetSettings } from "../campaign/options.js";
import { replayInputs } from "../campaign/replay.js";
import { UsageError } from "../errors.js";
import { LONGEST_INPUT } from "../execute/batch.js";
import { packagePath } from "../paths.js";
import type { CampaignEvent, SavedFinding } from "../report/events.js";
import { finalStats, forkLine, type Outcome, outcomeOf, progressLine } from "../report/libfuzzer-lines.js";
import { printable, printableLine } from "../report/text.js";
import type { Diagnosis } from "../triage/diagnosis.js";
import { parseReport } from "../triage/report-parser.js";
import { interruption } from "./front-end.js";

const EXIT = { clean: 0, error: 1, interrupted: 72 };
const LONGEST_BASE64 = 256;
const MINIMISE_SECONDS = 600;
const NO_TIMEOUT_SECONDS = 365 * 86_400;
const PULSE_SECONDS = 30;

function say(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

function warn(message: string): void {
  say(`WARNING: ${printableLine(message)}`);
}

/** One command line of libFuzzer's. runtime/flags.c has checked it, and filled in the defaults. */
class Run {
  private readonly paths: string[];
  private readonly target: TargetSettings;
  private readonly signal = interruption();

  constructor(
    private readonly program: string,
    private readonly flags: Map<string, string>,
    private readonly args: string[],
  ) {
    this.paths = args.filter((word) => !word.startsWith("-"));
    this.target = {
      program,
      args,
      timeoutMs: (this.positive("timeout") ?? NO_TIMEOUT_SECONDS) * 1000,
      memoryLimitBytes: Math.min(this.positive("rss_limit_mb") ?? 0, 4_000_000) * 2 ** 20,
      ignoresLeaks: this.number("detect_leaks") === 0,
    };
  }

  start(): Promise<number> {
    if (this.positive("jobs")) return this.runJobs();
    if (this.number("minimize_crash")) return this.minimize();
    if (this.number("merge")) return this.merge();
    return this.paths.length > 0 && this.paths.every((path) => !statSync(path).isDirectory())
      ? this.replay()
      : this.fuzz();
  }

  private number(name: string): number {
    return Number(this.flags.get(name));
  }

  private positive(name: string): number | undefined {
    return this.number(name) > 0 ? this.number(name) : undefined;
  }

  private get maxLength(): number | undefined {
    if (this.number("max_len") > LONGEST_INPUT) warn(`-max_len is cut to Bunny's limit of ${LONGEST_INPUT}.`);
    return this.positive("max_len") && Math.min(this.number("max_len"), LONGEST_INPUT);
  }

  private get shows(): { stdout: boolean; stderr: boolean } {
    return { stdout: (this.number("close_fd_mask") & 1) === 0, stderr: (this.number("close_fd_mask") & 2) === 0 };
  }

  private outcomeOf(diagnosis: Diagnosis): Outcome {
    return outcomeOf(diagnosis, { timeoutSeconds: this.number("timeout"), megabytes: this.number("rss_limit_mb") });
  }

  private saveArtifact(name: string, input: Uint8Array): string {
    const prefix = this.flags.get("artifact_prefix") ?? "./";
    const exact = this.flags.get("exact_artifact_path") ?? "";
    const path = exact === "" ? prefix + name : exact;
    const base64 = `Base64: ${Buffer.from(input).toString("base64")}`;
    try {
      writeResult(path, input);
    } catch (error) {
      say(`ERROR: ${(error as Error).message}\n${base64}`);
      return path;
    }
    say(
      `artifact_prefix='${prefix}'; Test unit written to ${path}${input.length <= LONGEST_BASE64 ? `\n${base64}` : ""}`,
    );
    return path;
  }

  private stopsAt(finding: SavedFinding): boolean {
    const ignore = { timeout: "ignore_timeouts", oom: "ignore_ooms", crash: "ignore_crashes", leak: "ignore_crashes" };
    return !this.positive("fork") || this.number(ignore[this.outcomeOf(finding).artifact]) === 0;
  }

  private async fuzz(): Promise<number> {
    const corpus = this.paths.at(0);
    const prefix = this.flags.get("artifact_prefix") ?? "";
    for (const folder of [corpus, prefix.slice(0, prefix.lastIndexOf("/") + 1)]) {
      if (folder && !statSync(folder, { throwIfNoEntry: false })?.isDirectory())
        throw new UsageError(`The required directory "${folder}" does not exist`, { remedy: "Create it." });
    }
    const done = new AbortController();
    for (const name of ["SIGUSR1", "SIGUSR2"]) process.on(name, done.abort.bind(done));
    const seen: Outcome[] = [];
    const dictionary = this.flags.get("dict");
    const { findings } = await withTemporaryFolder((temporary) =>
      runCampaign(
        {
          ...this.target,
          ...{
            out: join(temporary, "out"),
            corpus,
            seeds: this.paths.slice(1),
            dictionaries: dictionary ? [dictionary] : [],
          },
          timeMs: (this.positive("max_total_time") ?? 0) * 1000,
          runs: this.number("runs") < 0 ? undefined : this.number("runs"),
          seed: this.number("seed") >>> 0 || undefined,
          jobs: this.positive("fork"),
          maxLength: this.maxLength,
          engine: {
            loadsAll: true,
            cutsInputs: true,
            onlyAscii: this.number("only_ascii") !== 0,
            isEagerForValues: this.number("use_value_profile") > 0,
            without: this.number("use_value_profile") === 0 ? ["values", "climbing"] : [],
          },
          shows: this.positive("fork") ? undefined : this.shows,
          triage: { hangPatience: 1, keepsInputs: true },
          stopsAt: this.stopsAt.bind(this),
          signal: AbortSignal.any([this.signal, done.signal]),
        },
        this.narrator(seen),
      ),
    );
    const fatal = findings.find(this.stopsAt.bind(this));
    if (fatal) return this.outcomeOf(fatal).exitCode;
    if (this.signal.aborted) say(`==${process.pid}== libFuzzer: run interrupted; exiting`);
    return this.signal.aborted ? EXIT.interrupted : EXIT.clean;
  }

  private narrator(seen: Outcome[]): (event: CampaignEvent) => void {
    let last: { sites: number; seconds: number } | undefined;
    return (event) => {
      if (event.type === "start") {
        say(`INFO: Seed: ${event.seed}`);
        const counters = event.hookedModules > 0 ? event.counters : event.sites;
        say(
          `INFO: Loaded 1 modules   (${counters} inline 8-bit counters): ${counters} [0x0, 0x${counters.toString(16)}), `,
        );
        say(`INFO: seed corpus: files: ${event.seeds + event.resumedInputs}`);
      } else if (event.type === "warning") {
        warn(event.message);
      } else if (event.type === "finding") {
        this.tellOf(event.finding, seen);
      } else if (event.type === "loaded" || (event.type === "progress" && last)) {
        const { stats, details } = event;
        const isNew = stats.sitesCovered > (last?.sites ?? -1);
        if (!isNew && stats.elapsedSeconds < (last?.seconds ?? 0) + PULSE_SECONDS) return;
        const label = event.type === "loaded" ? "INITED" : isNew ? "NEW" : "pulse";
        say(this.positive("fork") ? forkLine(stats, details, seen) : progressLine(label, stats, details));
        last = { sites: stats.sitesCovered, seconds: stats.elapsedSeconds };
      } else if (event.type === "end") {
        const { stats, details, reason } = event;
        if (this.positive("fork")) say(forkLine(stats, details, seen));
        if (reason === "time" || reason === "runs")
          say(
            `${progressLine("DONE", stats, details)}\nDone ${stats.executions} runs in ${Math.floor(stats.elapsedSeconds)} second(s)`,
          );
        if (this.number("print_final_stats")) say(finalStats(stats, details));
      }
    };
  }

  private tellOf(finding: SavedFinding, seen: Outcome[]): void {
    const { preceding, originalInput } = finding;
    const outcome = this.outcomeOf(finding);
    seen.push(outcome);
    say(outcome.text);
    const input = preceding.length > 0 ? finding.input : originalInput;
    const path = this.saveArtifact(`${outcome.artifact}-${nameOfInput(input)}`, input);
    if (finding.reproduced === 0 && finding.attempts > 0) say("NOTE: it did not fail again in a fresh process.");
    preceding.forEach((earlier, index) => {
      writeResult(`${path}.preceding-${String(index + 1).padStart(6, "0")}`, earlier);
    });
    if (preceding.length > 0)
      say(`NOTE: it fails only after other inputs. Replay ${path}.preceding-* and then it, in one command.`);
  }

  /** Only a script's files come here: a harness replays its own. */
  private async replay(): Promise<number> {
    let exitCode = EXIT.clean;
    const { stdout, stderr } = this.shows;
    const output = {
      showsStdout: stdout,
      echo: stderr ? (text: string) => text && process.stderr.write(printable(text)) : undefined,
    };
    for (const path of this.paths) {
      if (exitCode !== EXIT.clean || this.signal.aborted) break;
      say(`Running: ${path}`);
      const began = performance.now();
      const inputs = new Array<string>(this.positive("runs") ?? 1).fill(path);
      await replayInputs({ ...this.target, ...output, inputs, signal: this.signal }, warn, ({ failure }) => {
        if (!failure) return true;
        say(this.outcomeOf(failure).text);
        exitCode = this.outcomeOf(failure).exitCode;
        return false;
      });
      if (exitCode === EXIT.clean) say(`Executed ${path} in ${Math.round(performance.now() - began)} ms`);
    }
    return this.signal.aborted ? EXIT.interrupted : exitCode;
  }

  private async merge(): Promise<number> {
    const [destination, ...sources] = this.paths;
    if (sources.length === 0)
      throw new UsageError("Merge requires two or more corpus dirs", { remedy: "Name the one to add to first." });
    const merged = await mergeCorpora({
      ...this.target,
      ...{ destination, sources, keepsCounts: true, maxLength: this.maxLength, signal: this.signal, warn },
      onFault: (path, input, fault) => {
        const { kind, detail, lines } = parseReport(fault);
        say(`MERGE-INNER: '${path}' caused a failure: ${kind}`);
        this.saveArtifact(
          `${this.outcomeOf({ kind, detail, stack: [], report: lines.join("\n") }).artifact}-${nameOfInput(input)}`,
          input,
        );
      },
    });
    say(`MERGE-OUTER: ${merged.existing + merged.candidates} files, ${merged.existing} in the initial corpus`);
    say(
      `MERGE-OUTER: ${merged.added} new files with ${merged.newFeatures} new features added; ${merged.newSites} new coverage edges`,
    );
    return EXIT.clean;
  }

  private async minimize(): Promise<number> {
    if (this.paths.length !== 1)
      throw new UsageError("-minimize_crash should be given one input file", { remedy: "Name the one that fails." });
    const [path] = this.paths;
    say(`CRASH_MIN: minimizing crash input: '${path}' (${statSync(path).size} bytes)`);
    const seconds = this.positive("max_total_time") ?? (this.positive("runs") ? 0 : MINIMISE_SECONDS);
    const limits = { timeMs: seconds * 1000, runs: this.positive("runs"), stop: this.signal };
    const { original, input, diagnosis } = await minimizeFile({ ...this.target, ...limits, input: path }, warn);
    say(this.outcomeOf(diagnosis).text);
    const saved = this.saveArtifact(`minimized-from-${nameOfInput(original)}`, input);
    say(`CRASH_MIN: failed to minimize beyond ${saved} (${input.length} bytes), exiting`);
    return EXIT.clean;
  }

  /** Each job is a campaign of its own. They share what they find through the corpus folder. */
  private async runJobs(): Promise<number> {
    const jobs = this.number("jobs");
    const workers = Math.min(this.positive("workers") ?? Math.max(availableParallelism() >> 1, 1), jobs);
    const settings = Array.from(this.flags, ([name, value]) => `${name}=${name === "jobs" ? 0 : value}`);
    const command = [
      packagePath("dist/cli/bunny.js"),
      "libfuzzer",
      "--",
      this.program,
      ...settings,
      "--",
      ...this.args,
    ];
    let [next, exitCode] = [0, EXIT.clean];
    const work = async (): Promise<void> => {
      for (let job; (job = next++) < jobs && !this.signal.aborted;) {
        const log = openSync(`fuzz-${job}.log`, "w");
        say(`${this.program} ${this.args.join(" ")} >fuzz-${job}.log 2>&1`);
        // The channel carries nothing. Its closing tells the job that this process has been killed.
        const child = spawn(process.execPath, command, { stdio: ["ignore", log, log, "ipc"] });
        closeSync(log);
        const stop = (): boolean => child.kill();
        this.signal.addEventListener("abort", stop);
        const [code] = (await once(child, "exit")) as [number | null];
        this.signal.removeEventListener("abort", stop);
        if (code !== EXIT.clean) exitCode = EXIT.error;
        say(`================== Job ${job} exited with exit code ${code ?? EXIT.error} ============`);
        for await (const chunk of createReadStream(`fuzz-${job}.log`, "utf8"))
          process.stderr.write(printable(chunk as string));
      }
    };
    await Promise.all(Array.from({ length: workers }, work));
    return this.signal.aborted ? EXIT.interrupted : exitCode;
  }
}

/** Takes `PROGRAM NAME=VALUE... -- ARGUMENT...`, and returns libFuzzer's exit code. */
export async function runLikeLibfuzzer([program, ...words]: string[]): Promise<number> {
  const separator = words.indexOf("--");
  const flags = new Map(
    words.slice(0, separator).map((word) => [word.split("=", 1)[0], word.slice(word.indexOf("=") + 1)]),
  );
  process.once("disconnect", () => process.kill(process.pid, "SIGTERM"));
  process.channel?.unref();
  try {
    return await new Run(program, flags, words.slice(separator + 1)).start();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    say(`ERROR: ${error.message}\n${error.remedy}`);
    return EXIT.error;
  }
}
