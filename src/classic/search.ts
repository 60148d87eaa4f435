import { Random } from "../engine/random.js";
import type { Executor } from "../execute/executor.js";
import type { Fault } from "../execute/fault.js";
import { type Part, partsOf } from "../execute/parts.js";
import { Effectors } from "./effectors.js";
import type { SearchEvent, Totals } from "./events.js";
import { type PathRecord, Paths } from "./paths.js";
import { Queue } from "./queue.js";
import type { SearchSettings } from "./settings.js";
import { STAGES } from "./stages/index.js";
import type { Edit, Stage } from "./stages/stage.js";
import { type RunLimits, TracedRuns } from "./traced-runs.js";
import type { Trace } from "./tracer.js";
import { Workpiece } from "./workpiece.js";

export interface SearchHost extends RunLimits {
  seed: number;
  parts: readonly Part[];
  /** Keeps a queued input, and returns a name for it. */
  store(input: Uint8Array): string;
  /** Returns whether the fault is worth ending a round for. */
  onFault(input: Uint8Array, fault: Fault, trigger: string): Promise<boolean>;
  onEvent(event: SearchEvent): void;
}

interface Entry {
  name: string;
  input: Uint8Array;
  effectors: Effectors;
}

interface Round {
  entry: Entry;
  path: number;
  /** How many more of each kind of find it may queue. */
  room: { path: number; variation: number };
  hasFaulted: boolean;
  hasRefusedEffector: boolean;
}

/** Fixed, so that a seed repeats a search. A hand-over costs about as much as tracing five of the fastest runs. */
const BATCH_SIZE = 128;

function clockSecond(): number {
  return Math.floor(Date.now() / 1000);
}

function triggerOf(stage: Stage, { action, at }: Edit): string {
  return `stage ${stage.number}: ${action} at byte ${at}`;
}

/** The classic search: each queued input gets one round of the nine stages, and call paths and values are the feedback. */
export class Search {
  private readonly counts = { rounds: 0, faults: 0, paths: 0, variations: 0, effectors: 0 };
  private readonly paths = new Paths();
  private readonly random: Random;
  private readonly queue: Queue<Entry>;
  private readonly runs: TracedRuns;

  constructor(
    executor: Executor,
    private readonly settings: SearchSettings,
    private readonly host: SearchHost,
  ) {
    this.random = new Random(host.seed);
    this.queue = new Queue(settings.randomOrder ? this.random : undefined);
    this.runs = new TracedRuns(executor, { ...settings, runs: host.runs, signal: host.signal });
  }

  get totals(): Totals {
    return { ...this.counts, runs: this.runs.count, queued: this.queue.size };
  }

  /** Whether a limit or an interruption has ended it. */
  get isOver(): boolean {
    return this.runs.isOver;
  }

  /** Takes in a case that is already stored. One that has had its round only makes its path and values known. */
  async add(name: string, input: Uint8Array, isDone: boolean): Promise<void> {
    if (!isDone) this.queue.add({ name, input, effectors: new Effectors(this.settings.effectorBytes) });
    for (const trace of (await this.repeat(input, 1)).traces) this.paths.visit(input, trace).remember(trace);
  }

  /** Works through the queue until it is empty. */
  async fuzz(): Promise<void> {
    for (let entry; !this.isOver && (entry = this.queue.take());) {
      const reason = await this.fuzzEntry(entry);
      if (reason) this.host.onEvent({ type: "round-end", case: entry.name, reason });
    }
  }

  /** Returns nothing if the round was interrupted. */
  private async fuzzEntry(entry: Entry): Promise<"done" | "fault" | "caps" | undefined> {
    const { settings, host, random } = this;
    const fuzzed = partsOf(entry.input, host.parts).flatMap((part) => (part.isKept ? [] : [part.data]));
    const work = new Workpiece(fuzzed, settings.maxLength);
    const number = ++this.counts.rounds;
    host.onEvent({ type: "round", number, case: entry.name, bytes: work.length, queued: this.queue.size });
    const path = await this.calibrate(entry);
    if (path === undefined) return this.isOver ? undefined : "fault";

    const variation = settings.valueClasses === "none" ? 0 : settings.variationsPerRound;
    const room = { path: settings.pathsPerRound, variation };
    const round: Round = { entry, path, room, hasFaulted: false, hasRefusedEffector: false };
    for (const stage of settings.stackingOnly ? STAGES.slice(-1) : STAGES) {
      const before = this.runs.count;
      await this.runStage(round, stage, work, stage.run(work, { settings, random, effectors: entry.effectors.ranges }));
      host.onEvent({ type: "stage", number: stage.number, name: stage.name, runs: this.runs.count - before });
      if (this.isOver) return undefined;
      if (round.hasFaulted) return "fault";
      if (room.path + room.variation === 0) return "caps";
    }
    return "done";
  }

  /** Returns the entry's path, or nothing if it never ran to its end. */
  private async calibrate({ input }: Entry): Promise<number | undefined> {
    const { traces, skippedCalls } = await this.repeat(input, this.settings.calibrationRuns);
    const first = traces.at(0);
    if (!first) {
      if (!this.isOver) this.host.onEvent({ type: "rejected" });
      return undefined;
    }
    const { path, calls } = first;
    const record = this.paths.visit(input, first);
    const isStable = traces.every((trace) => trace.path === path);
    if (this.settings.calibrationRuns > 1 && Buffer.compare(record.witness, input) === 0) {
      for (const trace of traces) if (trace.path === path) record.calibrate(trace);
      record.calibratedAt = clockSecond();
    }
    const [values, volatile] = [first.slots.length, record.volatileCount];
    this.host.onEvent({ type: "calibrated", path, calls, skippedCalls, values, volatile, isStable });
    return path;
  }

  /**
   * Instead of sleeping until the clock has moved, this runs a path's witness again whenever it has, before a variation
   * on that path is believed.
   */
  private async recalibrate(path: number, record: PathRecord): Promise<void> {
    const second = clockSecond();
    if (this.settings.calibrationRuns === 1 || record.calibratedAt === second) return;
    record.calibratedAt = second;
    const { traces } = await this.repeat(record.witness, this.settings.calibrationRuns - 1);
    for (const trace of traces) if (trace.path === path) record.calibrate(trace);
  }

  private async repeat(input: Uint8Array, times: number): Promise<{ traces: Trace[]; skippedCalls: number }> {
    const { runs } = this;
    const traces: Trace[] = [];
    let [skipped, ran] = [0, 0];
    while (ran < times && !this.isOver) {
      for (; ran < times && !runs.batch.isFull; ran++) runs.batch.add(input);
      skipped += await runs.run({
        traced: (_, trace) => traces.push(trace),
        faulted: async (_, failing, fault) => {
          this.counts.faults++;
          return !(await this.host.onFault(failing, fault, "an unchanged input"));
        },
      });
      if (traces.length === 0) break;
    }
    return { traces, skippedCalls: Math.round(skipped / Math.max(ran, 1)) };
  }

  private async runStage(round: Round, stage: Stage, work: Workpiece, edits: Iterable<Edit>): Promise<void> {
    const { batch } = this.runs;
    let batched: Edit[] = [];
    for (const edit of edits) {
      work.addTo(batch);
      if (batched.push(edit) < BATCH_SIZE && !batch.isFull) continue;
      await this.runBatch(round, stage, batched);
      if (this.isOver || round.hasFaulted || round.room.path + round.room.variation === 0) return;
      batched = [];
    }
    if (batched.length > 0) await this.runBatch(round, stage, batched);
  }

  private async runBatch(round: Round, stage: Stage, edits: readonly Edit[]): Promise<void> {
    const candidates: { input: Uint8Array; trace: Trace; edit: Edit }[] = [];
    await this.runs.run({
      traced: (index, trace) => {
        if (index < edits.length && this.judge(round, trace))
          candidates.push({ input: this.runs.batch.copyOf(index), trace, edit: edits[index] });
      },
      faulted: async (index, input, fault) => {
        const edit = index === undefined ? undefined : edits.at(index);
        this.counts.faults++;
        const matters = await this.host.onFault(input, fault, edit ? triggerOf(stage, edit) : `stage ${stage.number}`);
        round.hasFaulted = matters && !this.settings.finishRounds;
        return !round.hasFaulted;
      },
    });
    for (const { input, trace, edit } of candidates) {
      const record = this.paths.recordOf(trace.path);
      if (record && this.judge(round, trace)) await this.recalibrate(trace.path, record);
      // An earlier input of the batch may have shown the same, or the novelty may have been a volatile value's.
      const kind = this.judge(round, trace);
      if (!kind) continue;
      const movedSlots = this.paths.visit(input, trace).remember(trace);
      const inherits = stage.findsEffectors && trace.path === round.path;
      const effectors = inherits ? round.entry.effectors : new Effectors(this.settings.effectorBytes);
      if (stage.findsEffectors) this.noteEffector(round, effectors, movedSlots, edit);
      round.room[kind]--;
      this.counts[kind === "path" ? "paths" : "variations"]++;
      const name = this.host.store(input);
      this.queue.add({ name, input, effectors });
      this.host.onEvent({ type: "find", kind, case: name, path: trace.path, trigger: triggerOf(stage, edit) });
    }
  }

  /** A find that the round has no room for is not remembered, so a later round can make it again. */
  private judge({ room }: Round, trace: Trace): "path" | "variation" | undefined {
    if (!this.paths.has(trace.path)) return room.path > 0 ? "path" : undefined;
    return room.variation > 0 && this.paths.recordOf(trace.path)?.isVariation(trace) ? "variation" : undefined;
  }

  private noteEffector(round: Round, effectors: Effectors, slots: readonly number[], edit: Edit): void {
    const outcomes = slots.map((slot) => effectors.add(slot, edit));
    if (outcomes.includes("added")) this.counts.effectors++;
    if (!outcomes.includes("refused") || round.hasRefusedEffector) return;
    round.hasRefusedEffector = true;
    this.host.onEvent({ type: "effector-refused" });
  }
}
