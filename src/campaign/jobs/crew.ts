import { type BuildCoverage, combineCoverage } from "../../artifact/coverage.js";
import { UsageError } from "../../errors.js";
import type { Stats } from "../../report/events.js";
import type { TimeBox } from "../time-box.js";
import { Job, type JobHost, type JobReport, type JobSettings, type RunningJob } from "./job.js";
import { JobProcess } from "./job-process.js";

export interface CrewSettings {
  size: number;
  /** This process has other campaigns to run, so even a single job gets one of its own. */
  isApart?: boolean;
  runs: number | undefined;
  box: TimeBox;
  /** For the job in `place`. `serial` counts all the jobs that have been started. */
  settingsOf(place: number, serial: number, runs: number | undefined): JobSettings;
  hostOf(place: number): JobHost;
  onDeath(place: number): void;
}

export type Progress = Pick<
  Stats,
  | "executions"
  | "repeatedFailures"
  | "corpusSize"
  | "sitesCovered"
  | "sitesTotal"
  | "secondsSinceLastFind"
  | "newRuns"
  | "timeouts"
  | "stability"
>;

const MOST_EARLY_DEATHS = 5;

/** The jobs of a campaign. A single one runs in this process, which saves a process and the messages to it. */
export class Crew {
  private readonly jobs = new Map<number, RunningJob>();
  private readonly reports = new Map<number, JobReport>();
  private readonly coverages = new Map<number, BuildCoverage>();
  private readonly ofTheDead = { executions: 0, repeatedFailures: 0, newRuns: 0, timeouts: 0 };
  private lastFindAt = performance.now();
  private started = 0;

  constructor(private readonly settings: CrewSettings) {}

  get isLoaded(): boolean {
    return this.reports.size === this.settings.size && [...this.reports.values()].every((report) => report.isLoaded);
  }

  /** The jobs share their finds, so the best of them is within a moment of them all. */
  get progress(): Progress {
    const reports = [...this.reports.values()];
    const sum = (field: keyof typeof this.ofTheDead): number =>
      reports.reduce((total, report) => total + report[field], this.ofTheDead[field]);
    return {
      executions: sum("executions"),
      repeatedFailures: sum("repeatedFailures"),
      newRuns: sum("newRuns"),
      timeouts: sum("timeouts"),
      stability: reports.at(0)?.stability,
      corpusSize: Math.max(0, ...reports.map((report) => report.corpusSize)),
      sitesCovered: Math.max(0, ...reports.map((report) => report.sitesCovered)),
      sitesTotal: reports.at(0)?.sitesTotal ?? null,
      secondsSinceLastFind: Math.round(performance.now() - this.lastFindAt) / 1000,
    };
  }

  get reachesChange(): boolean | undefined {
    return this.isLoaded ? [...this.reports.values()].at(0)?.reachesChange : undefined;
  }

  get details(): JobReport["details"] | undefined {
    return [...this.reports.values()].at(0)?.details;
  }

  get coverage(): BuildCoverage {
    return combineCoverage([...this.coverages.values()]);
  }

  /** Gives the inputs to every job but the one that they came from. */
  share(inputs: readonly Uint8Array[], origin?: number): void {
    for (const [place, job] of this.jobs) if (place !== origin && inputs.length > 0) job.receive(inputs);
  }

  /** Lasts until every job has ended. An error in one stops them all. */
  async run(): Promise<void> {
    const { size, runs, box } = this.settings;
    const outcomes = await Promise.allSettled(
      Array.from({ length: size }, (_, place) =>
        this.fill(place, runs === undefined ? undefined : Math.floor((runs + place) / size)).catch((error: unknown) => {
          box.stop("interrupted");
          throw error;
        }),
      ),
    );
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  private async fill(place: number, runs: number | undefined): Promise<void> {
    const { size, isApart, box } = this.settings;
    const isHere = size === 1 && !isApart;
    const inner = this.settings.hostOf(place);
    const host: JobHost = {
      ...inner,
      report: (report) => {
        this.note(place, report);
        inner.report(report);
      },
    };
    for (let earlyDeaths = 0; !box.isOver();) {
      const settings = this.settings.settingsOf(place, this.started++, runs);
      const job = isHere ? new Job(settings, host, box.fuzzing) : new JobProcess(settings, host, box);
      this.jobs.set(place, job);
      await job.run();
      const last = this.reports.get(place);
      if (runs !== undefined) runs -= last?.executions ?? 0;
      if (isHere || box.isOver() || (runs ?? 1) <= 0) return;

      earlyDeaths = last?.isLoaded ? 0 : earlyDeaths + 1;
      if (earlyDeaths === MOST_EARLY_DEATHS) {
        throw new UsageError(`A job died ${earlyDeaths} times in a row before it had loaded the corpus.`, {
          remedy: "The machine may be short of memory: try fewer --jobs.",
        });
      }
      for (const field of Object.keys(this.ofTheDead) as (keyof typeof this.ofTheDead)[])
        this.ofTheDead[field] += last?.[field] ?? 0;
      this.reports.delete(place);
      this.settings.onDeath(place);
    }
  }

  private note(place: number, report: JobReport): void {
    this.reports.set(place, { ...report, changes: undefined, coverage: undefined });
    if (report.coverage) this.coverages.set(place, report.coverage);
    this.lastFindAt = Math.max(this.lastFindAt, performance.now() - report.millisecondsSinceFind);
  }
}
