import { reasonOf, UntestedError, UsageError } from "../errors.js";
import type {
  CampaignEvent,
  ChangeCoverage,
  Details,
  Progress as ProgressEvent,
  SavedFinding,
  Stats,
  Ending,
  TargetResult,
} from "../report/events.js";
import type { FuzzManager } from "../report/fuzzmanager.js";
import { narrator } from "../report/terminal.js";
import { grouped } from "../report/text.js";
import { FORMAT_VERSION } from "../store/finding-files.js";
import type { OutputFolder } from "../store/output-folder.js";
import type { Progress } from "./jobs/crew.js";
import { Ledger } from "./ledger.js";
import { Outbox } from "./outbox.js";
import type { TimeBox } from "./time-box.js";
import { Timeline } from "./timeline.js";
import { verdictOf, type VerdictOptions } from "./verdict.js";

export interface CampaignResult extends TargetResult {
  reason: Ending;
  findings: SavedFinding[];
  /** The error of the verdict, for those who throw it. */
  error?: UsageError;
}

export type Figures = Progress & Pick<Stats, "seed" | "jobs" | "corpusSizeWhenReduced" | "sanitizers">;

const MOST_WARNINGS = 30;
const SAVE_EVERY_MS = 2_000;
/** How long a campaign's end may wait for FuzzManager: when its time is up, and otherwise. */
const LAST_SEND_MS = { late: 300, early: 5_000 };

/** Tells a campaign's story to its front end and its output folder, whether it runs here or on many machines. */
export class Recorder {
  readonly ledger: Ledger;
  readonly timeline = new Timeline();
  change: ChangeCoverage | undefined;
  private readonly outbox: Outbox | undefined;
  private readonly warnings = new Set<string>();
  private readonly doubts = new Set<string>();
  private readonly log: (event: CampaignEvent) => void;
  private failure: { error: unknown } | undefined;
  private lastSave = -Infinity;

  constructor(
    private readonly name: string,
    private readonly folder: OutputFolder,
    private readonly box: TimeBox,
    private readonly listener: (event: CampaignEvent) => void,
    fuzzManager: FuzzManager | undefined,
    private readonly options: VerdictOptions,
  ) {
    this.log = narrator({ write: folder.log.bind(folder), showsErrors: true });
    this.ledger = new Ledger(folder, this.emit.bind(this));
    this.outbox = fuzzManager && new Outbox(fuzzManager, folder, this.warn.bind(this));
    for (const finding of this.ledger.earlier) if (finding.status === "fixed") this.outbox?.offer(finding);
  }

  emit(event: CampaignEvent): void {
    for (const hear of [this.listener, this.log]) this.guard(hear.bind(undefined, event));
    if (event.type === "finding") this.outbox?.offer(event.finding);
  }

  /** Each message is shown once, and a folder full of bad files does not bury the rest. */
  warn(message: string): void {
    if (this.warnings.has(message)) return;
    this.warnings.add(message);
    if (this.warnings.size <= MOST_WARNINGS || !message.startsWith("Skipping "))
      this.emit({ type: "warning", message });
  }

  /** A sign that less was tested than it seems. It becomes part of the verdict, and so is shown last. */
  doubt(message: string): void {
    // Jobs and slices tell of the same thing, each with its own figures.
    const gist = (text: string): string => text.replaceAll(/[\d,]+/g, "");
    if (![...this.doubts].some((other) => gist(other) === gist(message))) this.doubts.add(message);
  }

  /** If `action` fails, as on a full disk, the campaign winds up in good order and its verdict says so. */
  guard(action: () => unknown): void {
    try {
      action();
    } catch (error) {
      this.failure ??= { error };
      this.box.stop("interrupted");
    }
  }

  statsOf(figures: Figures): Stats {
    const milliseconds = performance.now() - this.box.began;
    return {
      formatVersion: FORMAT_VERSION,
      ...figures,
      elapsedSeconds: Math.round(milliseconds) / 1000,
      executionsPerSecond: Math.round((figures.executions * 1000) / milliseconds),
      findings: this.ledger.count("failing"),
      unconfirmedFindings: this.ledger.count("unconfirmed"),
      fixedFindings: this.ledger.count("fixed"),
    };
  }

  progress(figures: Figures, more: Omit<ProgressEvent, "stats"> = {}): void {
    const stats = this.statsOf(figures);
    this.timeline.note(stats.elapsedSeconds, stats.sitesCovered);
    this.emit({ type: "progress", stats, ...more });
    if (performance.now() - this.lastSave < SAVE_EVERY_MS) return;
    this.lastSave = performance.now();
    this.guard(this.folder.saveStats.bind(this.folder, stats, undefined));
  }

  /** `work` is the campaign itself. Whatever it throws, the verdict and the reports say so. */
  async conclude(
    work: Promise<void>,
    figures: () => Figures,
    details?: () => Details | undefined,
  ): Promise<CampaignResult> {
    const { folder, box } = this;
    await work.catch((error: unknown) => (this.failure = { error }));
    await this.outbox?.close(
      box.reason === "time" || box.reason === "interrupted" ? LAST_SEND_MS.late : LAST_SEND_MS.early,
    );
    const unshown = [...this.warnings].slice(MOST_WARNINGS).filter((message) => message.startsWith("Skipping ")).length;
    if (unshown > 0) this.emit({ type: "warning", message: `Skipped ${grouped(unshown)} more files.` });

    const stats = this.statsOf(figures());
    this.guard(() => {
      folder.saveResult(this.resultOf(stats));
    });
    const result = this.resultOf(stats);
    if (result.error) this.emit({ type: "error", message: result.error.message });
    else this.emit({ type: "end", ...result, stats, details: details?.() });
    if (this.failure && !(this.failure.error instanceof UsageError)) throw this.failure.error;
    return this.resultOf(stats);
  }

  private resultOf(stats: Stats): CampaignResult {
    const { name, options } = this;
    const [{ reason }, { findings }] = [this.box, this.ledger];
    const thrown = this.failure?.error;
    // A program that crashes before it reads its input has a bug, and that is the news.
    const isMoot = thrown instanceof UntestedError && this.ledger.count("failing") > 0;
    const given =
      thrown instanceof UsageError
        ? thrown
        : this.failure && new UsageError(reasonOf(thrown), { remedy: "Please report it." });
    const verdict = verdictOf({
      ...options,
      findings,
      stats,
      reason,
      doubts: [...this.doubts],
      error: isMoot ? undefined : given,
    });
    const error = verdict.error && (given ?? new UsageError(verdict.error.message, verdict.error));
    return { name, reason, stats, findings, verdict, error, change: this.change };
  }
}
