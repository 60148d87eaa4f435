import { randomInt } from "node:crypto";
import { basename, join } from "node:path";
import { Engine } from "../engine/engine.js";
import { UsageError } from "../errors.js";
import { describeDelivery } from "../execute/delivery.js";
import { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import { noProbesError } from "../execute/handshake.js";
import { inputOf } from "../execute/parts.js";
import type { Target } from "../execute/target.js";
import type { CampaignEvent, SavedFinding, Stats, StopReason } from "../report/events.js";
import { narrator } from "../report/terminal.js";
import { type Finding, Triage } from "../triage/triage.js";
import { CorpusStore } from "./corpus-store.js";
import { readDictionary } from "./dictionary-file.js";
import { type InputFile, listInputFiles, readInputFiles } from "./input-files.js";
import {
  DEFAULT_MAX_LENGTH,
  DEFAULT_TIME_MS,
  type FuzzOptions,
  protectFromInputFile,
  replayCommand,
  resolveTarget,
} from "./options.js";
import { FORMAT_VERSION, OutputFolder } from "./output-folder.js";
import { TimeBox } from "./time-box.js";

export interface CampaignResult {
  reason: StopReason;
  stats: Stats;
  findings: SavedFinding[];
}

const PROGRESS_EVERY_MS = 250;
const IMPATIENCE = 20;
const SAVE_EVERY_MS = 2_000;

function* startingInputs(
  partsSeed: Uint8Array | undefined,
  files: InputFile[],
  warn: (message: string) => void,
): Generator<Uint8Array> {
  if (partsSeed) yield partsSeed;
  // Smallest first, so that a large input is kept only for what no small one reaches.
  yield* readInputFiles(
    files.sort((a, b) => a.size - b.size),
    warn,
  );
}

/** One run of `bunny fuzz`: an engine, a target, triage and an output folder, within a time box. */
class Campaign {
  private readonly began = performance.now();
  private readonly target: Target;
  private readonly timeMs: number | undefined;
  private readonly seed: number;
  private readonly folder: OutputFolder;
  private readonly store: CorpusStore;
  private readonly executor: Executor;
  private readonly triage: Triage;
  private readonly box: TimeBox;
  private readonly findings = new Map<string, SavedFinding>();
  private readonly log = narrator({
    write: (text) => {
      this.folder.log(text);
    },
  });
  private lastSave = this.began;

  constructor(
    private readonly options: FuzzOptions,
    private readonly listener: (event: CampaignEvent) => void,
  ) {
    this.target = resolveTarget(options);
    protectFromInputFile(options.seeds ?? [], this.target);
    const timeMs = options.timeMs ?? (options.runs === undefined ? DEFAULT_TIME_MS : 0);
    this.timeMs = timeMs > 0 ? timeMs : undefined;
    this.seed = options.seed ?? randomInt(2 ** 32);
    this.folder = new OutputFolder(options.out ?? join("bunny-out", basename(this.target.program)));
    this.store = new CorpusStore(this.folder);
    this.box = new TimeBox(this.timeMs, options.signal);
    const { temporary } = this.folder;
    this.executor = new Executor(
      { ...this.target },
      {
        purpose: "fuzz",
        temporaryFolder: join(temporary, "fuzz"),
        signal: this.box.fuzzing,
      },
    );
    this.triage = new Triage({
      target: this.target,
      temporaryFolder: join(temporary, "triage"),
      signal: this.box.triaging,
    });
  }

  async run(): Promise<CampaignResult> {
    try {
      this.folder.open();
      try {
        return await this.fuzz();
      } finally {
        await this.executor.stop();
        this.folder.sweep();
      }
    } finally {
      this.box.close();
      await this.executor.close();
    }
  }

  private async fuzz(): Promise<CampaignResult> {
    const { options, executor } = this;
    const warn = (message: string): void => {
      this.emit({ type: "warning", message });
    };
    const seeds = listInputFiles(options.seeds ?? [], "seeds folder", warn);
    const resumed = listInputFiles([this.folder.corpus], "corpus", warn);
    this.store.protect(resumed.map(({ path }) => basename(path)));
    const tokens = (options.dictionaries ?? []).flatMap((path) => readDictionary(path, warn));
    const partsSeed = this.target.parts && inputOf(this.target.parts.list);
    await executor.start();
    this.announce(seeds, resumed);

    const engine = new Engine(executor, {
      seed: this.seed,
      runs: options.runs,
      maxLength:
        options.maxLength ??
        seeds.reduce(
          (longest, file) => Math.max(longest, file.size),
          Math.max(DEFAULT_MAX_LENGTH, partsSeed?.length ?? 0),
        ),
      tokens,
      without: options.without,
      signal: this.box.fuzzing,
      observer: this.store,
      onFault: (input, fault) => this.examine(input, fault),
    });
    let failure: { error: unknown } | undefined;
    const progress = setInterval(() => {
      try {
        this.reportProgress(engine);
      } catch (error) {
        failure = { error };
        this.box.stop("interrupted");
      }
    }, PROGRESS_EVERY_MS);
    try {
      await engine.load(startingInputs(partsSeed, [...seeds, ...resumed], warn));
      const lacksProbes = executor.artifact.unitCount === 0 && !this.target.mayBeUninstrumented;
      if (lacksProbes && !this.box.fuzzing.aborted) throw noProbesError(this.target);
      await engine.fuzz();
    } catch (error) {
      // Being stopped while the target restarts is no error.
      if (!(error instanceof UsageError && this.box.fuzzing.aborted)) throw error;
    } finally {
      clearInterval(progress);
      this.store.flush();
    }
    if (failure) throw failure.error;

    const result = { reason: this.box.reason, stats: this.statsOf(engine), findings: [...this.findings.values()] };
    this.folder.saveStats(result.stats);
    this.emit({ type: "end", ...result });
    return result;
  }

  private announce(seeds: InputFile[], resumed: InputFile[]): void {
    const { artifact, isHarness } = this.executor;
    this.emit({
      type: "start",
      program: this.target.program,
      delivery: describeDelivery(this.target, isHarness),
      rewrittenFiles: artifact.unitCount - artifact.hookedUnitCount,
      hookedModules: artifact.hookedUnitCount,
      sites: artifact.siteCount,
      seeds: seeds.length + (this.target.parts ? 1 : 0),
      resumedInputs: resumed.length,
      seed: this.seed,
      timeMs: this.timeMs,
      outputFolder: this.folder.path,
    });
  }

  private async examine(input: Uint8Array, fault: Fault): Promise<void> {
    const finding = await this.triage.examine(input, fault);
    if (fault.cause === "timeout") this.adjustPatience(finding);
    if (!finding) return;
    const folder = this.folder.folderOfFinding(finding.id);
    const saved = { ...finding, folder, replayCommand: replayCommand(this.target, join(folder, "input")) };
    this.folder.saveFinding(saved);
    this.findings.set(saved.id, saved);
    this.emit({ type: "finding", finding: saved });
    if (finding.reproduced > 0 && !this.options.keepGoing) this.box.stop("finding");
  }

  /**
   * Once a hang is known, a campaign that keeps going meets it again and again. Runs are then cut short early, which
   * loses no finding: triage gives any that is stuck somewhere else the full time.
   */
  private adjustPatience(finding: Finding | undefined): void {
    if (!finding?.reproduced || !this.executor.isHarness || this.options.runs !== undefined) return;
    this.executor.target.timeoutMs = Math.ceil(this.target.timeoutMs / IMPATIENCE);
  }

  private reportProgress(engine: Engine): void {
    const stats = this.statsOf(engine);
    this.emit({ type: "progress", stats });
    if (performance.now() - this.lastSave < SAVE_EVERY_MS) return;
    this.store.flush();
    this.folder.saveStats(stats);
    this.lastSave = performance.now();
  }

  private statsOf(engine: Engine): Stats {
    const now = performance.now();
    const seconds = (since: number): number => Math.round(now - since) / 1000;
    const { artifact } = this.executor;
    const confirmed = [...this.findings.values()].filter((finding) => finding.reproduced > 0).length;
    return {
      formatVersion: FORMAT_VERSION,
      executions: engine.executions,
      elapsedSeconds: seconds(this.began),
      executionsPerSecond: Math.round((engine.executions * 1000) / (now - this.began)),
      corpusSize: engine.corpus.entries.length,
      sitesCovered: engine.corpus.sitesCovered,
      sitesTotal: artifact.hookedUnitCount > 0 ? null : artifact.siteCount,
      findings: confirmed,
      unconfirmedFindings: this.findings.size - confirmed,
      secondsSinceLastFind: seconds(engine.lastFindAt),
      seed: this.seed,
    };
  }

  private emit(event: CampaignEvent): void {
    this.listener(event);
    this.log(event);
  }
}

export async function runCampaign(
  options: FuzzOptions,
  listener: (event: CampaignEvent) => void,
): Promise<CampaignResult> {
  return new Campaign(options, listener).run();
}
