import { type BuildCoverage, coverageOf } from "../../artifact/coverage.js";
import { Engine, type EngineSettings } from "../../engine/engine.js";
import { UntestedError } from "../../errors.js";
import { PROTOCOL } from "../../execute/addon.js";
import { describeDelivery } from "../../execute/delivery.js";
import { Executor } from "../../execute/executor.js";
import type { Fault } from "../../execute/fault.js";
import type { Past } from "../../execute/history.js";
import { inputOf } from "../../execute/parts.js";
import { allowReruns, explainForks } from "../../execute/rerun.js";
import { sanitizersOf } from "../../execute/sanitizers.js";
import type { Target } from "../../execute/target.js";
import type { Changes } from "../../project/changes/diff.js";
import type { Details, Start } from "../../report/events.js";
import { clock, grouped, printable } from "../../report/text.js";
import type { CorpusChanges } from "../../store/corpus-store.js";
import { removeTree } from "../../store/files.js";
import { type InputFile, readInputFiles } from "../../store/input-files.js";
import type { Sighting } from "../../triage/triage.js";
import { fuzzTarget, requireProbes } from "../fuzzed-target.js";
import { CorpusJournal } from "./corpus-journal.js";
import { doubtsOf, requireHarnessCall } from "./doubts.js";
import { InputCheck, PATIENCE_MS } from "./input-check.js";
import { LeakSuspects } from "./leak-suspects.js";
import { isCluttered } from "./litter.js";
import { trySamples } from "./samples.js";
import { Steering } from "./steering.js";

/** It is all plain data, since a job may run in another process. */
export interface JobSettings {
  target: Target;
  temporaryFolder: string;
  /** Smallest first, so that a large input is kept only for what no small one reaches. */
  files: readonly InputFile[];
  /** Files that may or may not be inputs of this target, likeliest first, and the time that they may take. */
  samples?: { files: readonly InputFile[]; limitMs: number };
  engine: Pick<
    EngineSettings,
    "seed" | "runs" | "maxLength" | "tokens" | "without" | "isEagerForValues" | "onlyAscii" | "loadsAll" | "cutsInputs"
  >;
  saveEveryMs: number;
  /** To spend the time on. */
  changes?: Changes;
  /** Do not copy starting inputs into the corpus. */
  savesOnlyNew?: boolean;
  /** Pass the target's output on to Bunny's own. */
  shows?: { stdout: boolean; stderr: boolean };
}

export type TargetFacts = Pick<
  Start,
  "delivery" | "rewrittenFiles" | "languages" | "hookedModules" | "sites" | "counters" | "sanitizers"
> & {
  isNamed: boolean;
  /** The user's, or those that the program turned out to need. */
  args: readonly string[];
};

export interface JobReport {
  executions: number;
  newRuns: number;
  timeouts: number;
  stability: number | undefined;
  /** The program is known to take its input. */
  isInputRead: boolean;
  /** Signs that less is being tested than it seems. */
  doubts: string[];
  repeatedFailures: number;
  corpusSize: number;
  sitesCovered: number;
  sitesTotal: number | null;
  millisecondsSinceFind: number;
  /** Every starting input has run, and the changes that came of them have been reported. */
  isLoaded: boolean;
  details: Omit<Details, "inputsSaved">;
  /** Once they have been tried: how many were, and the paths of those that added coverage. */
  samples?: { tried: number; kept: string[] };
  whyForked?: string;
  /** Once the starting inputs have run: whether the program can get to the change, or depends on it otherwise. */
  reachesChange?: boolean;
  changes?: CorpusChanges;
  coverage?: BuildCoverage;
}

/** What a job needs of its campaign. */
export interface JobHost {
  /** The job goes on once this resolves. */
  ready(facts: TargetFacts): Promise<void>;
  report(report: JobReport): void;
  /** Each message is shown once. */
  warn(message: string): void;
  /** Resolves to whether the same failure need not be mentioned again. */
  examine(sighting: Sighting): Promise<boolean>;
}

export interface RunningJob {
  /** Rejects only with an error that ends the campaign. */
  run(): Promise<void>;
  receive(inputs: readonly Uint8Array[]): void;
}

export const GROWTH_WARNING =
  "The target's memory grew past the limit over many inputs, none of which does so alone. " +
  "Bunny restarts it whenever that happens; look for a leak or a cache without a bound.";

const DESCRIPTOR_DOUBT =
  "The harness leaves files or sockets open, until it can open no more and its runs fail early. " +
  "Bunny restarts it when it notices; close them before it returns.";
const MOST_LEAKED_DESCRIPTORS = 500;

const REPORT_EVERY_MS = 250;
/** A young campaign finds fast, so it saves sooner: a kill loses no more than this part of its time. */
const UNSAVED_PART = 0.1;
const COVERAGE_EVERY_MS = 60_000;
const MOST_SITES_AT_ONCE = 60_000;
const FEW_RUNS = 100;
const IMPATIENCE = 50;
/** Stands in for the time of a check for leaks, in a campaign that may not look at a clock. */
const NOMINAL_CHECK_NS = 10e6;

/** One engine and the target that it drives. */
export class Job implements RunningJob {
  private readonly executor: Executor;
  private readonly engine: Engine;
  private readonly journal = new CorpusJournal();
  private readonly suspects = new LeakSuspects();
  private readonly inputCheck: InputCheck;
  private readonly steering: Steering | undefined;
  private readonly doubts = new Set<string>();
  private startingRuns = Infinity;
  private samples: JobReport["samples"];
  private stuckMs = 0;
  private harnessCheckAt = Infinity;
  private phase: "loading" | "loaded" | "cut-short" = "loading";
  private repeatedFailures = 0;
  private readonly began = performance.now();
  private readonly last = { save: performance.now(), coverage: performance.now(), sweep: performance.now() };

  constructor(
    private readonly settings: JobSettings,
    private readonly host: JobHost,
    private readonly signal: AbortSignal,
  ) {
    const { target, temporaryFolder, shows } = settings;
    this.executor = new Executor(
      { ...target },
      {
        purpose: "fuzz",
        mostSitesAtOnce: settings.changes ? Infinity : MOST_SITES_AT_ONCE,
        temporaryFolder,
        signal,
        showsStdout: shows?.stdout,
        echo: shows?.stderr ? (text) => text && process.stderr.write(printable(text)) : undefined,
        onStuck: (runningMs) => (this.stuckMs = runningMs),
        onGrowth: () => {
          host.warn(GROWTH_WARNING);
        },
      },
    );
    this.engine = new Engine(this.executor, {
      ...settings.engine,
      signal,
      observer: this.journal,
      onFault: (input, fault, past) => this.examine(input, fault, past),
      onSuspect: (input, wasFind) => {
        this.suspects.add(input, wasFind);
      },
      onPause: () => this.tidy(),
    });
    this.steering = settings.changes && new Steering(settings.changes, this.executor, this.engine);
    this.inputCheck = new InputCheck(this.executor, (input) =>
      this.engine.evaluator.runAside(input.subarray(0, settings.engine.maxLength)),
    );
  }

  receive(inputs: readonly Uint8Array[]): void {
    this.engine.receive(inputs);
  }

  async run(): Promise<void> {
    const { executor, engine, host, signal } = this;
    let timer: NodeJS.Timeout | undefined;
    await fuzzTarget(executor, signal, {
      search: async () => {
        await host.ready(this.facts());
        timer = setInterval(this.report.bind(this, false), REPORT_EVERY_MS);
        await this.load();
        await engine.fuzz();
        await this.checkForLeaks(() => Infinity);
        await engine.evaluator.exitTarget();
        this.weighEvidence();
      },
      finish: () => {
        clearInterval(timer);
        this.inputCheck.close();
        this.report(true);
      },
    });
  }

  private facts(): TargetFacts {
    const { executor } = this;
    const { artifact } = executor;
    return {
      delivery: describeDelivery(executor.target, (trait) => executor.has(trait)),
      rewrittenFiles: artifact.unitCount - artifact.hookedUnitCount,
      languages: [...artifact.languages].sort().join(" and "),
      hookedModules: artifact.hookedUnitCount,
      sites: artifact.siteCount,
      counters: artifact.counters.length,
      sanitizers: sanitizersOf(executor),
      args: executor.target.args,
      isNamed: executor.has(PROTOCOL.TRAIT_NAMED),
    };
  }

  private *startingInputs(): Generator<Uint8Array> {
    const { target, files } = this.settings;
    if (target.parts) yield inputOf(target.parts.list);
    yield* readInputFiles(files, this.host.warn.bind(this.host));
  }

  private async load(): Promise<void> {
    const { engine, executor, host, signal } = this;
    const { files, savesOnlyNew } = this.settings;
    this.inputCheck.begin();
    if (files.length + (this.settings.samples?.files.length ?? 0) > FEW_RUNS) await this.inputCheck.probe();
    this.allowReruns();
    this.steering?.prepare();
    const isComplete = await engine.load(this.startingInputs());
    this.steering?.update();
    if (isComplete && this.settings.samples?.files.length)
      this.samples = await trySamples(engine, this.settings.samples);
    this.startingRuns = engine.executions;
    if (savesOnlyNew) this.journal.skip();
    this.phase = isComplete && !signal.aborted ? "loaded" : "cut-short";
    this.report(false, true);
    if (signal.aborted) return;
    requireProbes(executor);
    await this.inputCheck.probe();
    this.harnessCheckAt = performance.now() + PATIENCE_MS;
    const isAllRejected =
      executor.memory.get("rejected_runs") >= files.length &&
      engine.corpus.entries.every(({ data }) => data.length === 0);
    if (files.length > 0 && isAllRejected) {
      host.warn(
        `The harness rejected every seed (${grouped(files.length)}), so the campaign starts from nothing. ` +
          "It must return 0 for any input that may be kept, even one that its parser refuses.",
      );
    }
  }

  private async examine(input: Uint8Array, fault: Fault, past: () => Past): Promise<void> {
    const { executor, settings } = this;
    const isSettled = await this.host.examine({ input, fault, past: fault.cause === "death" ? past() : undefined });
    if (!isSettled) return;
    this.repeatedFailures++;
    if (fault.signature) executor.memory.skipCrash(fault.signature);
    // Once a hang is known, a campaign that keeps going meets it again and again. Runs are then cut short early, which
    // loses no finding: triage gives any that is stuck somewhere else the full time.
    if (fault.cause === "timeout" && executor.isHarness)
      executor.target.timeoutMs = Math.ceil(settings.target.timeoutMs / IMPATIENCE);
  }

  private async checkForLeaks(elapsed: () => number): Promise<void> {
    for (let input; !this.signal.aborted && (input = this.suspects.take(elapsed()));) {
      const began = performance.now();
      await this.host.examine({ input });
      this.suspects.charge(
        this.settings.engine.runs === undefined ? (performance.now() - began) * 1e6 : NOMINAL_CHECK_NS,
      );
    }
  }

  /** Only forks can show that the input is read, and they keep what the program says if it is not. */
  private allowReruns(): void {
    if (this.inputCheck.isRead) allowReruns(this.executor.target, this.executor.memory);
  }

  private async tidy(): Promise<void> {
    this.allowReruns();
    await this.checkForLeaks(() => this.engine.elapsed);
    if (this.executor.memory.get("leaked_descriptors") > MOST_LEAKED_DESCRIPTORS) {
      this.doubts.add(DESCRIPTOR_DOUBT);
      await this.executor.renewWorker();
      this.executor.memory.set("leaked_descriptors", 0);
    }
    if (performance.now() - this.last.sweep < REPORT_EVERY_MS) return;
    this.steering?.update();
    this.inputCheck.insistInTime();
    if (this.harnessCheckAt < performance.now()) {
      this.harnessCheckAt = Infinity;
      requireHarnessCall(this.executor, this.engine.corpus.covered);
    }
    const { temporaryFolder } = this.settings;
    let mustSweep = true;
    try {
      mustSweep = isCluttered(temporaryFolder);
    } catch {
      // The target has removed or locked a folder, and a fresh one mends that too.
    }
    if (mustSweep) {
      // It may count on files that it made at start-up, so it starts again.
      await this.executor.stop();
      removeTree(temporaryFolder);
    }
    this.last.sweep = performance.now();
  }

  /** Throws if the campaign has certainly tested nothing, and notes the signs that it has tested little. */
  private weighEvidence(): void {
    const { executor, engine, stuckMs, signal } = this;
    const [{ executions }, { covered }] = [engine, engine.corpus];
    const unread = this.inputCheck.complaint();
    // A handful of runs is a smoke test, which has done what it was asked to.
    if (unread && (signal.aborted || executions >= FEW_RUNS)) throw unread;
    if (unread) this.doubts.add(`${unread.message.split("\n")[0].replace(/ It wrote:$/, "")} ${unread.remedy}`);
    if (this.phase === "loaded" && signal.aborted) requireHarnessCall(executor, covered);
    if (stuckMs > this.settings.target.timeoutMs && executor.setUp.isOpenQuestion) {
      throw new UntestedError(
        `The campaign ended during one of the first inputs, ${clock(stuckMs / 1000)} into it, so next to nothing was tested.`,
        {
          remedy:
            "Either it hangs, or the harness sets itself up on its first call. Give it longer with --time or BUNNY_TIME to tell which.",
        },
      );
    }
    if (stuckMs > 0)
      this.doubts.add("The campaign ended in the middle of an input that may hang. A shorter --timeout would tell.");
    const { timeouts } = engine.evaluator;
    for (const doubt of doubtsOf(executor, { executions, covered, timeouts, wasTimed: signal.aborted }))
      this.doubts.add(doubt);
  }

  private report(isFinal: boolean, mustSave = isFinal): void {
    const { engine, executor, last, settings } = this;
    const { artifact, memory } = executor;
    const { entries } = engine.corpus;
    const now = performance.now();
    const mayBeSaved = this.phase !== "loading" || !settings.savesOnlyNew;
    const saves =
      mayBeSaved && (mustSave || now - last.save >= Math.min(settings.saveEveryMs, (now - this.began) * UNSAVED_PART));
    const hasCoverage = engine.executions > 0 && (isFinal || now - last.coverage >= COVERAGE_EVERY_MS);
    if (saves) last.save = now;
    if (hasCoverage) last.coverage = now;
    this.warnOfOddRejection();
    this.host.report({
      executions: engine.executions + (isFinal ? 0 : engine.evaluator.runsInFlight),
      newRuns: Math.max(0, engine.executions - engine.evaluator.reruns - this.startingRuns),
      timeouts: engine.evaluator.timeouts,
      stability: engine.stability.share,
      isInputRead: this.inputCheck.isRead,
      samples: this.samples,
      whyForked: explainForks(memory),
      reachesChange: this.phase === "loaded" ? this.steering?.reachesChange : undefined,
      doubts: [...this.doubts],
      repeatedFailures: this.repeatedFailures + memory.get("skipped_crashes"),
      corpusSize: entries.length,
      sitesCovered: engine.corpus.sitesCovered,
      sitesTotal: artifact.hookedUnitCount > 0 ? null : artifact.siteCount,
      millisecondsSinceFind: now - engine.lastFindAt,
      isLoaded: this.phase === "loaded",
      details: {
        corpusBytes: entries.reduce((sum, entry) => sum + entry.data.length, 0),
        records: entries.reduce((sum, entry) => sum + entry.records, 0),
        peakMegabytes: memory.get("peak_memory_kb") >>> 10,
        slowestSeconds: Math.floor(entries.reduce((most, entry) => Math.max(most, entry.cost), 0) / 1e9),
      },
      changes: saves ? this.journal.take() : undefined,
      coverage: hasCoverage ? coverageOf(artifact, (counter) => memory.runsOf(counter)) : undefined,
    });
  }

  /** A harness that passes on its parser's error code would otherwise starve unnoticed. */
  private warnOfOddRejection(): void {
    const result = this.executor.memory.get("last_rejection") | 0;
    if (Math.abs(result) > 1)
      this.host.warn("The harness returns values other than 0, 1 and -1. Any but 0 keeps an input out of the corpus.");
  }
}
