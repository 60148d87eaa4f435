import { randomInt } from "node:crypto";
import { join } from "node:path";
import { UsageError } from "../errors.js";
import { inputOf } from "../execute/parts.js";
import type { Target } from "../execute/target.js";
import type { Changes } from "../project/changes/diff.js";
import { coverageOfChange } from "../project/changes/statements.js";
import { Supplies } from "../project/supplies.js";
import type { CampaignEvent, Details, SavedFinding } from "../report/events.js";
import { FuzzManager } from "../report/fuzzmanager.js";
import { CorpusStore, DEFAULT_REDUCTION, type Reduction } from "../store/corpus-store.js";
import { readDictionary } from "../store/dictionary-file.js";
import { aflExchange, type Exchange, folderExchange, sharedCorpus } from "../store/exchange.js";
import { FORMAT_VERSION } from "../store/finding-files.js";
import { type InputFile, listInputFiles } from "../store/input-files.js";
import { isOutputFolder, OutputFolder } from "../store/output-folder.js";
import { isSameFile } from "../store/ownership.js";
import { type Sighting, Triage, type TriageSettings } from "../triage/triage.js";
import { type Unbundled, withBundle } from "./bundled.js";
import { Crew } from "./jobs/crew.js";
import { GROWTH_WARNING, type JobHost, type JobReport, type JobSettings, type TargetFacts } from "./jobs/job.js";
import { OldFindings } from "./old-findings.js";
import {
  DEFAULT_MAX_LENGTH,
  DEFAULT_TIME_MS,
  defaultOutputFolder,
  type FuzzOptions,
  nameOfTarget,
  protectFromInputFile,
  resolveTarget,
  suffixOfSeeds,
  type TargetSettings,
} from "./options.js";
import { type CampaignResult, type Figures, Recorder } from "./recorder.js";
import { TimeBox } from "./time-box.js";
import { resultOfError, type VerdictOptions } from "./verdict.js";

/** What Bunny's own front ends can ask for, beyond what the API offers. */
export interface CampaignOptions
  extends FuzzOptions, TargetSettings, VerdictOptions, Unbundled, Pick<TriageSettings, "onDraft"> {
  /** The top of the sources, in which to look for seeds and dictionaries, and the file of the harness. */
  project?: string;
  harnessSource?: string;
  /** What to spend the time on. */
  changes?: Changes;
  /** End as soon as it is clear that the program does not reach those. */
  endsIfUnchanged?: boolean;
  /** Other campaigns run in this process at the same time. */
  isApart?: boolean;
  /** When the time began to count, by `performance.now`. */
  began?: number;
  reduction?: Partial<Reduction>;
  /** Folders to trade inputs through, with libFuzzer and with AFL++. */
  sync?: readonly string[];
  syncAfl?: readonly string[];
  exchanges?: readonly Exchange[];
  fuzzManager?: { tool?: string };
  /** A folder of the user's to keep the corpus in. It is never reduced, and gets only new inputs. */
  corpus?: string;
  engine?: Partial<JobSettings["engine"]>;
  shows?: JobSettings["shows"];
  triage?: Pick<TriageSettings, "hangPatience" | "keepsInputs">;
  /** Which findings end the campaign, in place of `keepGoing`. */
  stopsAt?: (finding: SavedFinding) => boolean;
}

const PROGRESS_EVERY_MS = 250;
/** Of the time, the part that trying a project's sample files may take. */
const SAMPLE_SHARE = 0.1;
/** The length that such files can raise the limit to. Most of a long one repeats itself. */
const LONGEST_FROM_SAMPLES = 16 << 10;
const TRADE_EVERY_MS = 1_000;
/** Saving is also how finds reach other jobs and fuzzers. */
const SAVE_EVERY_MS = { alone: 2_000, inCompany: 1_000 };

/** One run of `bunny fuzz`: its jobs, one triage for them all and an output folder, within a time box. */
class Campaign {
  private readonly seed: number;
  private readonly jobs: number;
  private readonly store: CorpusStore;
  private readonly triage: Triage;
  private readonly oldFindings: OldFindings;
  private readonly crew: Crew;
  private readonly exchanges: Exchange[] = [];
  private seeds: InputFile[] = [];
  private seedIdentities = new Set<string>();
  private samples: InputFile[] = [];
  private hasToldOfSamples = false;
  private hasToldOfForks = false;
  private tokens: Uint8Array[] = [];
  private facts: TargetFacts | undefined;
  private opening: Promise<void> | undefined;
  private examinations: Promise<unknown> = Promise.resolve();
  private isTriaging = false;
  private hasLoaded = false;
  private newFailures = 0;
  private maxLength = DEFAULT_MAX_LENGTH;

  constructor(
    private readonly options: CampaignOptions,
    private readonly target: Target,
    private readonly folder: OutputFolder,
    private readonly box: TimeBox,
    private readonly recorder: Recorder,
    private readonly supplies: Supplies,
  ) {
    this.seed = options.seed ?? randomInt(2 ** 32);
    this.jobs = options.jobs ?? 1;
    this.store = new CorpusStore(folder);
    this.triage = new Triage({
      ...options.triage,
      target,
      temporaryFolder: join(folder.temporary, "triage"),
      signal: box.triaging,
      hurry: box.fuzzing,
      searchMs: options.keepGoing ? timeOf(options) : undefined,
      warn: recorder.doubt.bind(recorder),
      onDraft: (finding) => {
        recorder.ledger.sketch(finding, this.namedTarget);
        options.onDraft?.(finding);
      },
    });
    this.oldFindings = new OldFindings(recorder.ledger, this.triage, recorder.doubt.bind(recorder));
    this.crew = new Crew({
      size: this.jobs,
      isApart: options.isApart,
      runs: options.runs,
      box,
      settingsOf: this.settingsOf.bind(this),
      hostOf: this.hostOf.bind(this),
      onDeath: (place) => {
        this.store.bequeath(place);
        recorder.emit({ type: "warning", message: `Job ${place + 1} has died. Another takes its place.` });
      },
    });
  }

  run(): Promise<CampaignResult> {
    return this.recorder.conclude(
      this.fuzz(),
      () => ({ ...this.figures(), corpusSize: this.store.size }),
      this.details.bind(this),
    );
  }

  private readonly warn = (message: string): void => {
    this.recorder.warn(message);
  };

  /** FUZZER may be set for a program that has no use for it. */
  private get namedTarget(): Target {
    const { target, facts } = this;
    return { ...target, args: facts?.args ?? target.args, name: facts?.isNamed ? target.name : undefined };
  }

  private async fuzz(): Promise<void> {
    const { options, folder, box, crew, recorder } = this;
    const timers: NodeJS.Timeout[] = [];
    try {
      this.seeds = listInputFiles(options.seeds ?? [], "seeds folder", this.warn, () => box.isOver());
      this.seedIdentities = new Set(this.seeds.map(({ identity }) => identity));
      this.tokens = (options.dictionaries ?? []).flatMap((path) => readDictionary(path, this.warn));
      this.tokens.push(...this.supplies.tokens(this.warn));
      this.samples = this.supplies.samples(join(folder.temporary, "samples"), this.warn);
      this.exchanges.push(
        ...(options.exchanges ?? []),
        ...(options.sync ?? []).map(folderExchange),
        ...(options.syncAfl ?? []).map(aflExchange),
        ...(options.corpus ? [sharedCorpus(folder.corpus, (name) => this.store.has(name))] : []),
      );
      folder.keepSources(options.sourcesFolder);
      const collect = (): void => {
        for (const exchange of this.exchanges) if (crew.isLoaded) crew.share(exchange.collect());
      };
      timers.push(
        setInterval(this.tellProgress.bind(this), PROGRESS_EVERY_MS),
        setInterval(recorder.guard.bind(recorder, collect), TRADE_EVERY_MS),
      );
      await crew.run();
      await this.examinations;
    } finally {
      timers.forEach(clearInterval);
      await this.triage.close();
    }
  }

  private tellProgress(): void {
    if (!this.facts) return;
    const [figures, { reachesChange }] = [this.figures(), this.crew];
    this.recorder.progress(figures, { details: this.details(), isTriaging: this.isTriaging, reachesChange });
    // With a run of its own made, the checks that the program reads its input are over.
    if (this.options.endsIfUnchanged && reachesChange === false && figures.newRuns) this.box.stop("replayed");
  }

  private settingsOf(place: number, serial: number, runs: number | undefined): JobSettings {
    const { options, target, seeds, box } = this;
    const resumed = listInputFiles([this.folder.corpus], "corpus", this.warn, () => box.isOver());
    const files = [...seeds, ...resumed].sort((a, b) => a.size - b.size);
    this.maxLength =
      options.maxLength ??
      Math.max(
        DEFAULT_MAX_LENGTH,
        files.at(-1)?.size ?? 0,
        ...this.samples.map(({ size }) => Math.min(size, LONGEST_FROM_SAMPLES)),
        target.parts ? inputOf(target.parts.list).length : 0,
      );
    const isAlone = this.jobs === 1 && this.exchanges.length === 0;
    return {
      target,
      temporaryFolder: join(this.folder.temporary, `job-${place}`),
      files,
      samples: { files: this.samples, limitMs: (timeOf(options) ?? Infinity) * SAMPLE_SHARE },
      engine: {
        ...options.engine,
        seed: (this.seed + serial) >>> 0,
        runs,
        maxLength: this.maxLength,
        tokens: this.tokens,
      },
      saveEveryMs: isAlone ? SAVE_EVERY_MS.alone : SAVE_EVERY_MS.inCompany,
      savesOnlyNew: options.corpus !== undefined,
      shows: options.shows,
      changes: options.changes,
    };
  }

  private hostOf(place: number): JobHost {
    return {
      ready: (facts) => (this.opening ??= this.open(facts)),
      warn: this.warn,
      report: (report) => {
        this.recorder.guard(this.absorb.bind(this, place, report));
      },
      examine: (sighting) => {
        // One at a time, so that two jobs that meet the same bug make one finding.
        const isSettled = this.examinations.then(() => this.examine(sighting));
        this.examinations = isSettled.catch(() => undefined);
        return isSettled;
      },
    };
  }

  private async open(facts: TargetFacts): Promise<void> {
    const { target, recorder, box } = this;
    this.facts = facts;
    recorder.emit({
      type: "start",
      ...facts,
      program: target.bundle ?? target.program,
      seeds: this.seeds.length + (target.parts ? 1 : 0),
      samples: this.samples.length,
      picked: this.supplies.notes,
      resumedInputs: this.store.size,
      tokens: this.tokens.length,
      maxLength: this.maxLength,
      seed: this.seed,
      jobs: this.jobs,
      timeMs: timeOf(this.options),
      outputFolder: this.folder.path,
    });
    await this.oldFindings.replay(this.namedTarget, facts.sanitizers, () => box.isOver());
    if (recorder.ledger.findings.some((finding) => this.stopsAt(finding))) box.stop("finding");
  }

  private stopsAt(finding: SavedFinding): boolean {
    return this.options.stopsAt?.(finding) ?? (finding.status === "failing" && !this.options.keepGoing);
  }

  private async examine(sighting: Sighting): Promise<boolean> {
    const { ledger } = this.recorder;
    if (this.box.reason === "finding") return false;
    this.isTriaging = sighting.fault !== undefined;
    const { finding, isSettled } = await this.triage.examine(sighting).finally(() => (this.isTriaging = false));
    if (finding && this.stopsAt(ledger.add(finding, this.namedTarget))) this.box.stop("finding");
    if (!finding) ledger.discardDraft();
    if (!finding && !isSettled && sighting.fault?.cause === "memory") this.warn(GROWTH_WARNING);
    if (finding && isSettled && sighting.fault) this.newFailures++;
    return isSettled;
  }

  private absorb(place: number, { changes, coverage, doubts, isInputRead, samples, whyForked }: JobReport): void {
    const { crew, store, recorder } = this;
    for (const doubt of doubts) recorder.doubt(doubt);
    if (isInputRead) this.oldFindings.acceptPasses(this.namedTarget);
    if (samples && !this.hasToldOfSamples)
      recorder.emit({ type: "samples", ...samples, kept: this.supplies.shown(samples.kept) });
    this.hasToldOfSamples ||= samples !== undefined;
    if (whyForked !== undefined && !this.hasToldOfForks) recorder.emit({ type: "note", message: whyForked });
    this.hasToldOfForks ||= whyForked !== undefined;
    if (changes) {
      const news = store.apply(place, changes);
      crew.share(
        news.map(({ data }) => data),
        place,
      );
      for (const exchange of this.exchanges) exchange.publish(news);
    }
    if (crew.isLoaded && !this.hasLoaded)
      recorder.emit({ type: "loaded", stats: recorder.statsOf(this.figures()), details: this.details() });
    this.hasLoaded ||= crew.isLoaded;
    if (changes && crew.isLoaded) this.reduce();
    if (coverage) this.saveCoverage();
  }

  private reduce(): void {
    const { store, options } = this;
    const before = store.size;
    const { least = DEFAULT_REDUCTION.least, growth = DEFAULT_REDUCTION.growth } = options.reduction ?? {};
    const isTradedThrough = options.sync?.some((folder) => isSameFile(folder, this.folder.corpus));
    if (!isTradedThrough) store.reduceIfDue({ least, growth }, this.seedIdentities);
    if (store.size < before) this.recorder.emit({ type: "reduced", before, after: store.size });
  }

  private saveCoverage(): void {
    const { timeline } = this.recorder;
    const { elapsedSeconds, sitesCovered } = this.recorder.statsOf(this.figures());
    const [{ coverage }, { changes }] = [this.crew, this.options];
    timeline.note(elapsedSeconds, sitesCovered);
    this.recorder.change = changes && coverageOfChange(changes, coverage.files);
    this.folder.saveCoverage({
      formatVersion: FORMAT_VERSION,
      name: nameOfTarget(this.namedTarget),
      began: new Date(performance.timeOrigin + this.box.began).toISOString(),
      history: timeline.until(elapsedSeconds),
      hookedModules: this.facts?.hookedModules ?? 0,
      change: this.recorder.change,
      ...coverage,
    });
  }

  private details(): Details | undefined {
    const { details } = this.crew;
    return details && { ...details, inputsSaved: this.store.inputsSaved };
  }

  private figures(): Figures {
    const { progress } = this.crew;
    return {
      ...progress,
      corpusSize: Math.max(progress.corpusSize, this.store.size),
      // A job counts the run that made a finding too.
      repeatedFailures: Math.max(0, progress.repeatedFailures - this.newFailures),
      seed: this.seed,
      jobs: this.jobs,
      sanitizers: this.facts?.sanitizers,
      corpusSizeWhenReduced: this.store.sizeWhenReduced,
    };
  }
}

function timeOf({ timeMs, runs }: FuzzOptions): number | undefined {
  return (timeMs ?? (runs === undefined ? DEFAULT_TIME_MS : 0)) || undefined;
}

function checkJobs({ jobs = 1 }: FuzzOptions, { socket, inputFile }: Target): void {
  if (jobs === 1 || (!socket && inputFile === undefined)) return;
  throw new UsageError(`Several jobs cannot share one ${socket ? "port" : "input file"}.`, {
    remedy: `Leave out --jobs${socket ? "" : ", or pass the file as @@"}. Or run several campaigns, and let them trade inputs with --sync.`,
  });
}

/** Reports for CI that were left as they are would speak of the last campaign. */
async function resultOfEarlyError(options: CampaignOptions, error: UsageError): Promise<CampaignResult> {
  const named = { name: options.fuzzTarget ?? process.env.FUZZER, program: options.program };
  const result = resultOfError(nameOfTarget(named), error);
  const folder = new OutputFolder(options.out ?? defaultOutputFolder(named));
  const save = folder.saveResult.bind(folder, result);
  // The folder itself may be what is wrong.
  if (isOutputFolder(folder.path)) await folder.hold(save).catch(() => undefined);
  return { ...result, findings: [], reason: "interrupted", error };
}

/** A mistake in the set-up is a result too, whose verdict is an error. */
export async function runCampaign(
  given: CampaignOptions,
  listener: (event: CampaignEvent) => void,
): Promise<CampaignResult> {
  const box = new TimeBox(timeOf(given), given.signal, given.began);
  try {
    return await withBundle(given, box.fuzzing, (unbundled) => {
      const supplies = new Supplies({ ...unbundled, program: resolveTarget(unbundled).program });
      const options = supplies.applyTo(unbundled);
      const target = { ...resolveTarget(options), seedSuffix: suffixOfSeeds(options.seeds ?? []) };
      protectFromInputFile(options.seeds ?? [], target);
      checkJobs(options, target);
      const fuzzManager =
        options.fuzzManager && FuzzManager.forTarget(target, nameOfTarget(target), options.fuzzManager.tool);
      const folder = new OutputFolder(options.out ?? defaultOutputFolder(target), options.corpus);
      return folder.hold(() => {
        const recorder = new Recorder(nameOfTarget(target), folder, box, listener, fuzzManager, options);
        return new Campaign(options, target, folder, box, recorder, supplies).run();
      });
    });
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return await resultOfEarlyError(given, error);
  } finally {
    box.close();
  }
}
