import { once } from "node:events";
import { existsSync, mkdirSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { runCampaign } from "../campaign/campaign.js";
import { reasonOf, UsageError } from "../errors.js";
import type { CampaignEvent, SavedFinding } from "../report/events.js";
import { clock, describeEnd, headline } from "../report/text.js";
import { removeTree, withTemporaryFolder } from "../store/files.js";
import { statusOf } from "../store/finding-files.js";
import { type NamedInput, nameOfInput } from "../store/input-files.js";
import { OutputFolder } from "../store/output-folder.js";
import { CampaignStore, CLUSTER_VERSION, type Slice, type SliceStatus } from "./campaign-store.js";
import { connect, explained, QUEUE_NAME } from "./connection.js";

export interface WorkerOptions {
  url: string;
  jobs?: number;
  signal: AbortSignal;
}

/** A slice whose worker has been silent for about this long goes to another. */
const LOCK_MS = 10_000;
const SYNC_EVERY_MS = 1_000;
const REPEAT_AFTER_MS = 60_000;
const CLOSE_LIMIT_MS = 3_000;

/** A worker's copy of one campaign, which its slices resume from. */
class Workplace {
  private readonly bundle: string;
  private readonly out: OutputFolder;

  constructor(
    readonly store: CampaignStore,
    private readonly folder: string,
    private readonly options: WorkerOptions,
    private readonly say: (line: string) => void,
    private readonly complain: (error: unknown) => void,
  ) {
    this.bundle = join(folder, "bundle.tar.gz");
    this.out = new OutputFolder(join(folder, "out"));
  }

  close(): void {
    this.store.close();
    removeTree(this.folder);
  }

  async run(slice: Slice): Promise<void> {
    const { store, out } = this;
    const status: SliceStatus = { state: "running", warnings: [] };
    const outgoing = { inputs: [] as NamedInput[], findings: [] as [SavedFinding, string?][] };
    const incoming: Uint8Array[] = [];
    const stopping = new AbortController();
    const send = async (): Promise<void> => {
      // Each stays here until the server has taken it.
      for (let next; (next = outgoing.findings.at(0)); outgoing.findings.shift())
        await store.addFinding("findings", ...next);
      const { length } = outgoing.inputs;
      await store.addInputs(outgoing.inputs.slice());
      outgoing.inputs.splice(0, length);
      await store.setSlice(slice.index, status);
    };
    const sync = async (): Promise<void> => {
      if ((await store.state()) !== "running") stopping.abort();
      await send();
      for await (const { data } of store.newInputs()) incoming.push(data);
    };
    // One at a time: while Redis is away they wait, and fuzzing goes on.
    let syncing: Promise<unknown> | undefined;
    const syncSoon = (): void => {
      syncing ??= sync()
        .catch(this.complain)
        .finally(() => (syncing = undefined));
    };
    const publish = (finding: SavedFinding, stage?: string): void => {
      store.addFinding("findings", finding, stage).catch(() => outgoing.findings.push([finding, stage]));
    };
    const hear = (event: CampaignEvent): void => {
      if (event.type === "start") status.start = event;
      if (event.type === "progress" || event.type === "end") status.stats = event.stats;
      if (event.type === "warning") status.warnings.push(event.message);
      if (event.type === "finding") publish(event.finding);
      if (event.type === "finding") this.say(`  ${event.finding.status}: ${headline(event.finding)}`);
      if (event.type === "end") this.say(`  ${describeEnd(event).replace("\n", " ")}`);
    };

    const timer = setInterval(syncSoon, SYNC_EVERY_MS);
    try {
      if (slice.formatVersion > CLUSTER_VERSION)
        throw new UsageError("A newer Bunny submitted the campaign.", {
          remedy: "Update bunny-fuzzer on the workers.",
        });
      await this.prepare(incoming);
      const { findings, verdict, error } = await runCampaign(
        {
          ...slice.options,
          program: this.bundle,
          out: out.path,
          jobs: this.options.jobs,
          acceptsSeedsAlone: true,
          signal: AbortSignal.any([stopping.signal, this.options.signal]),
          exchanges: [
            {
              collect: () => incoming.splice(0),
              publish: (inputs) => void (outgoing.inputs = outgoing.inputs.concat(inputs)),
            },
          ],
          onDraft: (finding) => {
            publish(
              { ...finding, status: statusOf(finding), folder: "", replayCommand: "" },
              finding.reproduced > 0 ? "draft-failing" : "draft-unconfirmed",
            );
          },
        },
        hear,
      );
      // Again, in case Redis has restarted and lost its last second.
      for (const finding of findings) outgoing.findings.push([finding]);
      status.doubts = verdict.warnings;
      if (error) throw error;
      const coverage = out.readCoverage();
      if (coverage) await store.setCoverage(`${hostname()} ${this.folder}`, coverage).catch(this.complain);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      if (!this.options.signal.aborted)
        status.error = { message: `On the worker ${hostname()}: ${error.message}`, remedy: error.remedy };
      this.say(`  ${error.message}`);
    } finally {
      clearInterval(timer);
    }
    await syncing;
    await this.keep(incoming);
    if (!this.options.signal.aborted) status.state = "done";
    const trySending = (): Promise<boolean> =>
      send().then(
        () => true,
        (error: unknown) => (this.complain(error), false),
      );
    // A finding exists nowhere else, so it waits for room.
    while (!(await trySending()) && outgoing.findings.length > 0 && !this.options.signal.aborted)
      await setTimeout(SYNC_EVERY_MS);
    await store.renew();
    if (status.state !== "done") throw new Error("The worker was stopped.");
  }

  private async prepare(incoming: Uint8Array[]): Promise<void> {
    const { store, out } = this;
    if (!existsSync(out.path)) {
      mkdirSync(this.folder, { recursive: true });
      await store.downloadBundle(this.bundle);
      const earlier = await store.findings("earlier");
      await out.hold(() => {
        for (const { finding } of earlier) out.saveFinding({ ...finding, folder: join(out.findings, finding.id) });
      });
    }
    for await (const { data } of store.newInputs()) incoming.push(data);
    await this.keep(incoming);
  }

  /** Inputs that no engine has taken wait in the corpus for the next slice. */
  private keep(inputs: Uint8Array[]): Promise<void> {
    return this.out.hold(() => {
      for (const input of inputs.splice(0)) this.out.saveInput(nameOfInput(input), input);
    });
  }
}

/** Tells of each trouble with Redis, but of the same one only now and then. */
function complainer(address: string, say: (line: string) => void): (error: unknown) => void {
  const toldAt = new Map<string, number>();
  return (error) => {
    const cause = explained(error, address);
    const message =
      cause instanceof UsageError ? `${cause.message} ${cause.remedy}` : `Redis at ${address}: ${reasonOf(error)}`;
    if (performance.now() - (toldAt.get(message) ?? -Infinity) < REPEAT_AFTER_MS) return;
    toldAt.set(message, performance.now());
    say(`Warning: ${message}`);
  };
}

/** Runs the slices that the queue hands out, until `signal` aborts. */
export async function serveQueue(options: WorkerOptions, say: (line: string) => void): Promise<void> {
  const { redis, bullmq, address } = await connect(options.url, (message) => {
    say(`Warning: ${message}`);
  });
  await withTemporaryFolder(async (folder) => {
    let workplace: Workplace | undefined;
    const complain = complainer(address, say);
    const run = async ({ data: slice }: { data: Slice }): Promise<void> => {
      if (workplace?.store.id !== slice.campaign) {
        workplace?.close();
        workplace = new Workplace(
          new CampaignStore(redis, slice.campaign),
          join(folder, "campaign"),
          options,
          say,
          complain,
        );
      }
      const [status] = await workplace.store.slices([slice.index]);
      if (status?.state === "done" || (await workplace.store.state()) !== "running") return;
      say(`Campaign ${slice.campaign}, slice ${slice.index + 1}: ${clock((slice.options.timeMs ?? 0) / 1000)}`);
      await workplace.run(slice);
    };
    const worker = new bullmq.Worker<Slice>(QUEUE_NAME, run, {
      connection: redis,
      lockDuration: LOCK_MS,
      stalledInterval: LOCK_MS / 2,
      maxStalledCount: 10,
    });
    // BullMQ tries again by itself.
    worker.on("error", complain);
    worker.on("failed", (_, error) => {
      say(`  The slice goes back to the queue: ${reasonOf(error)}`);
    });
    say(`Waiting for campaigns on ${address}. This worker runs whatever program that queue holds.`);
    if (!options.signal.aborted) await once(options.signal, "abort");
    await Promise.race([worker.close(), setTimeout(CLOSE_LIMIT_MS, undefined, { ref: false })]);
    redis.disconnect();
  });
}
