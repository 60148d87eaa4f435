import { randomInt, randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Queue } from "bullmq";
import { downloadBundle } from "../artifact/bundle.js";
import { withBundle } from "../campaign/bundled.js";
import type { CampaignOptions } from "../campaign/campaign.js";
import { DEFAULT_TIME_MS, defaultOutputFolder, nameOfTarget, resolveTarget } from "../campaign/options.js";
import { type CampaignResult, type Figures, Recorder } from "../campaign/recorder.js";
import { TimeBox } from "../campaign/time-box.js";
import { combineCampaignCoverage } from "../campaign/timeline.js";
import { UsageError, withoutSecrets } from "../errors.js";
import { isUrl, type Target } from "../execute/target.js";
import type { CampaignEvent, SavedFinding } from "../report/events.js";
import { FuzzManager } from "../report/fuzzmanager.js";
import { counted } from "../report/text.js";
import { withTemporaryFolder } from "../store/files.js";
import { belongsTo, recurrenceOf } from "../store/finding-files.js";
import { listInputFiles, type NamedInput, nameOfInput, readInputFiles } from "../store/input-files.js";
import { OutputFolder } from "../store/output-folder.js";
import { CampaignStore, CLUSTER_VERSION, type Slice, type SliceStatus } from "./campaign-store.js";
import { connect, type Connection, explained, isFull, QUEUE_NAME } from "./connection.js";

export interface SubmitOptions extends CampaignOptions {
  url: string;
  shards?: number;
  sliceMs?: number;
}

const DEFAULT_SLICE_MS = 60_000;
const MOST_SLICES = 20_000;
const POLL_EVERY_MS = 500;
const LONELY_AFTER_MS = 5_000;
/** How long workers get to hand in their work once the campaign has been stopped. */
const WIND_UP_MS = 4_000;
/** Holds the campaign's id while it runs, so that the next submitter can collect what a killed one left in Redis. */
const ID_FILE = ".submitted";

/** Queues a campaign's slices, and gathers into an output folder what the workers make of them. */
class Submission {
  private readonly store: CampaignStore;
  private readonly queue: Queue<Slice>;
  private readonly seed: number;
  private readonly slices: Slice[];
  private readonly statuses: (SliceStatus | undefined)[];
  private readonly corpus: Set<string>;
  private readonly seenFindings = new Set<string>();
  private readonly drafts = new Map<string, SavedFinding>();
  private lastFindAt = performance.now();
  private hasStarted = false;
  private isServerFull = false;

  constructor(
    private readonly options: SubmitOptions,
    private readonly target: Target,
    private readonly connection: Connection,
    private readonly folder: OutputFolder,
    private readonly box: TimeBox,
    private readonly recorder: Recorder,
  ) {
    const { timeMs = DEFAULT_TIME_MS, sliceMs = DEFAULT_SLICE_MS, shards = 1, maxLength, keepGoing } = options;
    const perShard = Math.ceil(timeMs / sliceMs);
    if (perShard * shards > MOST_SLICES)
      throw new UsageError(`That makes more than ${MOST_SLICES} slices.`, { remedy: "Give --slice a longer time." });
    this.seed = options.seed ?? randomInt(2 ** 32);
    this.store = new CampaignStore(connection.redis, randomUUID());
    this.queue = new connection.bullmq.Queue<Slice>(QUEUE_NAME, { connection: connection.redis });
    // Its commands fail with the same error.
    this.queue.on("error", () => undefined);
    this.corpus = new Set(folder.corpusNames());
    const shared = {
      maxLength,
      keepGoing,
      timeoutMs: target.timeoutMs,
      memoryLimitBytes: target.memoryLimitBytes,
      fuzzTarget: target.name ?? "",
    };
    this.slices = Array.from({ length: perShard * shards }, (_, index) => ({
      formatVersion: CLUSTER_VERSION,
      campaign: this.store.id,
      index,
      options: { ...shared, timeMs: Math.ceil(timeMs / perShard), seed: (this.seed + index * 1024) >>> 0 },
    }));
    this.statuses = this.slices.map(() => undefined);
  }

  run(bundle: string, seeds: readonly string[]): Promise<CampaignResult> {
    const work = async (): Promise<void> => {
      await this.collectLeftovers();
      try {
        await this.upload(bundle, seeds);
        await this.follow();
      } catch (error) {
        this.isServerFull = isFull(error);
        throw error;
      } finally {
        await this.windUp();
      }
    };
    // Commands wait for ever while Redis is away, and the user must still be able to stop.
    const givenUp = once(this.box.fuzzing, "abort").then(() => setTimeout(2 * WIND_UP_MS, undefined, { ref: false }));
    const explainedWork = work().catch((error: unknown) => {
      throw explained(error, this.connection.address);
    });
    return this.recorder.conclude(Promise.race([explainedWork, givenUp]), () => this.figures());
  }

  private async collectLeftovers(): Promise<void> {
    const path = join(this.folder.path, ID_FILE);
    if (!existsSync(path)) return;
    const left = new CampaignStore(this.connection.redis, readFileSync(path, "utf8"));
    await left.stop();
    await this.gather(left, new Set());
    this.adoptDrafts();
    await left.remove();
  }

  private async upload(bundle: string, seeds: readonly string[]): Promise<void> {
    const { store, folder, recorder } = this;
    const warn = recorder.warn.bind(recorder);
    const files = [...listInputFiles(seeds, "seeds folder", warn), ...listInputFiles([folder.corpus], "corpus", warn)];
    function* named(): Generator<NamedInput> {
      for (const data of readInputFiles(files, warn)) yield { name: nameOfInput(data), data };
    }
    folder.save(ID_FILE, store.id);
    await store.uploadBundle(bundle);
    await store.addInputs(named());
    for (const finding of this.earlier()) await store.addFinding("earlier", finding);
    await store.keepRunning();
    const opts = { attempts: 10, removeOnComplete: true };
    await this.queue.addBulk(
      this.slices.map((data) => ({ name: "slice", data, opts: { ...opts, jobId: jobIdOf(data) } })),
    );
  }

  private earlier(): SavedFinding[] {
    return this.recorder.ledger.earlier.filter((finding) => belongsTo(finding, this.target.name));
  }

  private async follow(): Promise<void> {
    const { store, box, recorder, connection } = this;
    while (!box.isOver()) {
      await this.poll();
      if (this.statuses.every((status) => status?.state === "done")) box.stop("time");
      if (box.isOver()) return;
      if (!(await store.hasBundle())) {
        throw new UsageError(`Redis at ${connection.address} has lost the campaign.`, {
          remedy: "Run it with appendonly yes and maxmemory-policy noeviction, and submit again.",
        });
      }
      const failed = (await this.queue.getFailed()).find((job) => job.data.campaign === store.id);
      if (failed)
        throw new UsageError(`A slice kept failing: ${failed.failedReason}`, {
          remedy: "See what the workers printed.",
        });
      await store.keepRunning();
      if (!this.hasStarted && performance.now() - box.began > LONELY_AFTER_MS)
        recorder.warn(
          `${counted(this.slices.length, "slice")} queued, and no worker has begun. Start some with: bunny worker --redis URL`,
        );
      await setTimeout(POLL_EVERY_MS, undefined, { signal: box.fuzzing }).catch(() => undefined);
    }
  }

  private async poll(): Promise<void> {
    const { statuses, recorder, options } = this;
    const open = this.slices.flatMap(({ index }) => (statuses[index]?.state === "done" ? [] : index));
    // Before the findings: a worker says that it is done only after it has sent them.
    const latest = await this.store.slices(open);
    for (const [position, status] of latest.entries()) {
      statuses[open[position]] = status;
      if (status?.start && !this.hasStarted) {
        this.hasStarted = true;
        const { timeMs = DEFAULT_TIME_MS, shards: jobs = 1 } = options;
        recorder.emit({
          ...status.start,
          type: "start",
          program: this.target.bundle ?? "",
          seed: this.seed,
          timeMs,
          jobs,
          outputFolder: this.folder.path,
        });
      }
      for (const warning of status?.warnings ?? []) recorder.warn(warning);
      for (const doubt of status?.doubts ?? []) recorder.doubt(doubt);
    }
    await this.gather(this.store, this.seenFindings);
    const error = latest.find((status) => status?.error)?.error;
    if (error) throw new UsageError(error.message, error);
    if (this.hasStarted) recorder.progress(this.figures());
    if (recorder.ledger.count("failing") > 0 && !options.keepGoing) this.box.stop("finding");
  }

  private async gather(store: CampaignStore, seen: Set<string>): Promise<void> {
    for (const { isDraft, finding } of await store.findings("findings", seen)) {
      if (!isDraft) this.record(finding);
      else if (!this.drafts.get(finding.id)?.reproduced) this.drafts.set(finding.id, finding);
    }
    for await (const { name, data } of store.newInputs()) {
      if (!this.corpus.has(name)) this.folder.saveInput(name, data);
      this.corpus.add(name);
      this.lastFindAt = performance.now();
    }
  }

  /** Several workers may tell of one finding. */
  private record(told: SavedFinding): void {
    const { ledger } = this.recorder;
    const reported = ledger.findings.find(({ id }) => id === told.id);
    const finding = (reported && recurrenceOf(reported, told)) ?? told;
    const old = [...this.earlier(), ...ledger.findings.filter(({ isOld }) => isOld)].find(
      ({ id }) => id === finding.id,
    );
    if (reported && (reported.status === "failing" || finding.status !== "failing")) return;
    if (old && old.status !== "unconfirmed")
      ledger.revise(old, finding.status, this.target, {
        ...finding,
        diagnosis: finding.status === "failing" ? finding : undefined,
      });
    else if (finding.status !== "fixed") ledger.add(finding, this.target);
  }

  /** Their workers died before they had finished with them. A first sighting may have been given another id since. */
  private adoptDrafts(): void {
    const { ledger } = this.recorder;
    for (const draft of this.drafts.values()) {
      const isTold = ledger.findings.some(({ firstReport }) => firstReport === draft.firstReport);
      if (draft.reproduced > 0 || !isTold) this.record(draft);
    }
    this.drafts.clear();
  }

  private async windUp(): Promise<void> {
    const { store, folder, recorder, statuses } = this;
    await store.stop();
    // A worker drops a slice that stays in the queue.
    await Promise.allSettled(
      this.slices.map((slice) =>
        statuses[slice.index]?.state === "done" ? Promise.resolve(0) : this.queue.remove(jobIdOf(slice)),
      ),
    );
    for (
      const end = performance.now() + WIND_UP_MS;
      statuses.some((status) => status?.state === "running") && performance.now() < end;
    ) {
      await setTimeout(POLL_EVERY_MS / 2);
      await this.poll();
    }
    await this.gather(store, this.seenFindings);
    this.adoptDrafts();
    // No worker has seen these pass.
    for (const old of this.earlier().filter(({ status }) => status === "failing"))
      recorder.ledger.revise(old, "failing", this.target);
    const coverage = combineCampaignCoverage(await store.coverages());
    const history = recorder.timeline.until(recorder.statsOf(this.figures()).elapsedSeconds);
    if (coverage) folder.saveCoverage({ ...coverage, history });
    // A worker that is still busy may yet send a finding, which the next submitter from this folder collects.
    const isSettled = !statuses.some((status) => status?.state === "running");
    if (isSettled || this.isServerFull) await store.remove();
    if (isSettled && !this.isServerFull) rmSync(join(folder.path, ID_FILE), { force: true });
  }

  private figures(): Figures {
    const all = this.statuses.flatMap((status) => status?.stats ?? []);
    return {
      executions: all.reduce((sum, stats) => sum + stats.executions, 0),
      repeatedFailures: all.reduce((sum, stats) => sum + stats.repeatedFailures, 0),
      // A worker of the first release does not count them.
      newRuns: all.reduce((sum, stats) => sum + (stats.newRuns ?? stats.executions), 0),
      timeouts: all.reduce((sum, stats) => sum + (stats.timeouts ?? 0), 0),
      stability: all.at(0)?.stability,
      sanitizers: all.at(0)?.sanitizers,
      corpusSize: this.corpus.size,
      sitesCovered: all.reduce((most, stats) => Math.max(most, stats.sitesCovered), 0),
      sitesTotal: all.at(0)?.sitesTotal ?? null,
      secondsSinceLastFind: Math.round(performance.now() - this.lastFindAt) / 1000,
      seed: this.seed,
      jobs: this.options.shards ?? 1,
      corpusSizeWhenReduced: 0,
    };
  }
}

function jobIdOf({ campaign, index }: Slice): string {
  return `${campaign}-${index}`;
}

export async function submitCampaign(
  given: SubmitOptions,
  listener: (event: CampaignEvent) => void,
): Promise<CampaignResult> {
  const box = new TimeBox(undefined, given.signal);
  const connection = await connect(given.url, (message) => {
    listener({ type: "warning", message });
  });
  try {
    return await withTemporaryFolder(async (temporary) => {
      const bundle = isUrl(given.program)
        ? await downloadBundle(given.program, join(temporary, "bundle.tar.gz"), box.fuzzing)
        : given.program;
      return withBundle({ ...given, program: bundle }, box.fuzzing, (options) => {
        const target = resolveTarget({
          ...options,
          bundle: isUrl(given.program) ? withoutSecrets(given.program) : options.bundle,
        });
        const fuzzManager =
          options.fuzzManager && FuzzManager.forTarget(target, nameOfTarget(target), options.fuzzManager.tool);
        const folder = new OutputFolder(options.out ?? defaultOutputFolder(target));
        return folder.hold(() => {
          folder.keepSources(options.sourcesFolder);
          const recorder = new Recorder(nameOfTarget(target), folder, box, listener, fuzzManager, options);
          return new Submission(options, target, connection, folder, box, recorder).run(bundle, given.seeds ?? []);
        });
      });
    });
  } finally {
    box.close();
    connection.redis.disconnect();
  }
}
