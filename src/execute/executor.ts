import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Artifact } from "../artifact/artifact.js";
import { UsageError } from "../errors.js";
import { PROTOCOL } from "./addon.js";
import { Batch } from "./batch.js";
import { checkHarnessDelivery, deliveryError } from "./delivery.js";
import { type Fault, hasSanitizerReport } from "./fault.js";
import { mayWantFile, readsInput } from "./file-argument.js";
import { ALL_CLOSED, type Gates, writeGates } from "./gates.js";
import { History, type Past } from "./history.js";
import { Launcher, type LaunchSettings } from "./launcher.js";
import { OutputCapture, quoteOutput } from "./output-capture.js";
import { type MutationOrder, type Request, type RunOptions, serveDraft, writeRequest } from "./request.js";
import { RingReader } from "./ring-reader.js";
import { SetUpAllowance } from "./set-up.js";
import { type Find, SharedMemory } from "./shared-memory.js";
import { type Interruption, REPORT_LIMIT_MS, supervise, type Watch } from "./supervisor.js";
import { INPUT_PLACEHOLDER, type Target } from "./target.js";
import { endingOfWaitStatus, isRunning, type TargetProcess } from "./target-process.js";

export interface ExecutorSettings extends LaunchSettings {
  /** See `Artifact`. */
  mostSitesAtOnce?: number;
  /** Hears what the target writes to stderr, but for the report of a fault. */
  echo?: (text: string) => void;
  /** The target passed the memory limit little by little, through no one input's fault, and has been restarted. */
  onGrowth?: () => void;
  /** The signal came while an input had been running for a long time, though not yet for its limit. */
  onStuck?: (runningMs: number) => void;
}

interface Outcome {
  /** The first input that has not run. If there is a fault, the input before this one is to blame. */
  next: number;
  fault?: Fault;
}

export interface BatchResult extends Outcome {
  finds: Find[];
}

/** A death that came between two inputs, as when another thread crashes. */
export interface Stray {
  fault: Fault;
  past: Past;
}

/** How many looks at a stuck input's stack it takes to tell the loop that it is stuck in. */
const STACK_SAMPLES = 16;
const STUCK_MS = 1_000;
const LAST_BATCH_MS = 200;
const MOST_IDLE_DEATHS = 50;

/** Runs batches of inputs on a target, and keeps the target running. runtime/protocol.h tells the steps. */
export class Executor {
  readonly memory = new SharedMemory();
  readonly batch = new Batch(this.memory.inputs);
  readonly setUp = new SetUpAllowance();
  /** Whether a worker has been dropped without running its exit handlers. */
  hasRenewed = false;
  private readonly history = new History();
  private readonly output: OutputCapture;
  private readonly launcher: Launcher;
  private readonly knownSites: Artifact;
  private ring = new RingReader(this.memory);
  private process: TargetProcess | undefined;
  private gates: Gates | undefined = ALL_CLOSED;
  private requests = 0;
  private traits = 0;
  private historyOf = 0;
  private stray: Stray | undefined;
  private idleDeaths = 0;
  private hasChosenDelivery = false;

  constructor(
    readonly target: Target,
    private readonly settings: ExecutorSettings,
  ) {
    this.knownSites = new Artifact(settings.mostSitesAtOnce);
    this.output = new OutputCapture(settings.echo);
    this.launcher = new Launcher(target, settings, this.memory, this.output);
  }

  /** The sites of all that the target has loaded so far. */
  get artifact(): Artifact {
    return this.memory.updateArtifact(this.knownSites);
  }

  get isHarness(): boolean {
    return this.has(PROTOCOL.TRAIT_HARNESS);
  }

  get pid(): number | undefined {
    return this.process?.serverPid;
  }

  /** Whether the program's runtime is of version 4 or later. */
  get hasAdditions(): boolean {
    return this.memory.get("runtime_version") > PROTOCOL.PROTOCOL_VERSION;
  }

  get canExit(): boolean {
    const isPlainHarness = this.isHarness && !this.has(PROTOCOL.TRAIT_AFL_LOOP | PROTOCOL.TRAIT_SCRIPT);
    return isPlainHarness && this.hasAdditions && this.process !== undefined && !this.process.ending;
  }

  get inputPath(): string {
    return this.launcher.inputPath;
  }

  /** What the target has written to stderr in the latest batch. */
  latestOutput(): string {
    return this.output.text();
  }

  has(trait: number): boolean {
    return (this.traits & trait) !== 0;
  }

  /** Starts the target unless it is running. `run` does so too. */
  async start(): Promise<TargetProcess> {
    if (this.process && !this.process.ending) return this.process;
    await this.stop();
    const launch = (): Promise<TargetProcess> => {
      this.memory.set("requested", this.requests);
      this.memory.set("completed", this.requests);
      return this.launcher.launch();
    };
    const process = await launch().catch((error: unknown) => {
      // What stands in its way this time may be something that an input wrote over the shared memory.
      if (this.requests === 0 || this.settings.signal?.aborted) throw error;
      this.wipeMemory();
      return launch();
    });
    this.process = process;
    this.traits = this.memory.get("traits");
    if (this.isHarness && !this.has(PROTOCOL.TRAIT_AFL_LOOP)) checkHarnessDelivery(this.target);
    if (this.hasChosenDelivery || this.isHarness || !mayWantFile(this.target)) return process;
    this.hasChosenDelivery = true;
    if (!(await this.readsStdin()) && (await this.readsInTrial([INPUT_PLACEHOLDER]))) {
      Object.assign(this.target, { args: [INPUT_PLACEHOLDER], isFileGuessed: true });
      await this.stop();
    }
    return this.start();
  }

  /** The process at hand will do, and save a start-up, unless it has a batch waiting or its output is shown. */
  private async readsStdin(): Promise<boolean> {
    const { echo, showsStdout } = this.settings;
    if (this.batch.count > 0 || echo || showsStdout) return this.readsInTrial([]);
    const isRead = await readsInput(this);
    // Nobody has heard what those runs found.
    this.memory.limits.fill(0, 0, this.artifact.counters.length);
    return isRead;
  }

  private async readsInTrial(args: readonly string[]): Promise<boolean> {
    const { temporaryFolder, signal } = this.settings;
    const settings = {
      purpose: "fuzz",
      temporaryFolder: join(temporaryFolder, "trial"),
      signal,
      mostSitesAtOnce: 0,
    } as const;
    const trial = new Executor({ ...this.target, args }, settings);
    trial.hasChosenDelivery = true;
    return readsInput(trial).finally(() => trial.close());
  }

  /** Ends the target, so that the next input meets a fresh process. */
  async stop(): Promise<void> {
    const { process } = this;
    this.process = undefined;
    await process?.stop();
  }

  /** Gives a harness a process that has run no input yet, which is far cheaper than `stop`. */
  async renewWorker(): Promise<void> {
    this.hasRenewed = true;
    await this.runRange(0, 0, { retire: true });
  }

  /** Has a harness exit as it would after its last input. A crash on the way is a stray. */
  async exit(): Promise<void> {
    if (!this.canExit) return;
    await this.runRange(0, 0, { retire: true, exits: true, isLast: true });
    // The handlers may have undone what the start-up did, such as a temporary folder.
    await this.stop();
  }

  async close(): Promise<void> {
    await this.stop();
    this.memory.close();
    this.output.close();
    this.launcher.close();
  }

  /** Runs the batch from input `first` on, until its end, a fault, or a reason to return early. */
  async run(first = 0, options: RunOptions = {}): Promise<BatchResult> {
    const { memory, batch } = this;
    memory.set("find_words", 0);
    memory.set("suspect_count", 0);
    let outcome = await this.runRange(first, batch.count, options);
    if (outcome.fault?.cause === "scribble") outcome = await this.blame(first, batch.count);
    else if (!outcome.fault && this.isOverMemoryLimit()) outcome = await this.blame(first, outcome.next);
    const finds = memory.finds(batch.count, this.artifact);
    if (this.isHarness) this.history.add(batch, first, outcome.next - (outcome.fault ? 1 : 0), finds);
    return { ...outcome, finds };
  }

  /** Has the harness's own mutator vary the batch's first input, and puts the results in the batch's place. */
  async mutate(order: MutationOrder): Promise<Fault | undefined> {
    const { memory, batch } = this;
    const { next, fault } = await this.runRange(0, order.count, { mutation: order });
    batch.clear();
    for (let mutant = 0, at = 0; mutant < next && !fault && !batch.isFull; mutant++)
      batch.add(memory.mutants.subarray(at, (at += Math.min(memory.paths[mutant], order.maxLength))));
    return fault;
  }

  /** What the latest worker has run, less any input that it died in. */
  past(): Past {
    return this.history.past();
  }

  /** Each is returned once. */
  takeStray(): Stray | undefined {
    const { stray } = this;
    this.stray = undefined;
    return stray;
  }

  /** Gives the target's other threads, if it has any, this long to crash. */
  async linger(milliseconds: number): Promise<Fault | undefined> {
    const { process } = this;
    const end = performance.now() + (this.isHarness && this.hasThreads() ? milliseconds : 0);
    while (process && !this.hasDied(process) && performance.now() < end) await process.nap(1);
    await this.noticeIdleDeath();
    return this.takeStray()?.fault;
  }

  private hasThreads(): boolean {
    try {
      return readdirSync(`/proc/${this.memory.get("worker_pid")}/task`).length > 1;
    } catch {
      return false;
    }
  }

  private hasDied(process: TargetProcess): boolean {
    return process.ending !== undefined || this.memory.get("crashed_pid") !== 0;
  }

  private async noticeIdleDeath(): Promise<void> {
    if (!this.process || !this.hasDied(this.process)) return;
    this.stray = { fault: await this.describeFault(this.process, undefined), past: this.history.past() };
    await this.stop();
  }

  private async runRange(first: number, end: number, request: Request): Promise<Outcome> {
    const { memory } = this;
    await this.noticeIdleDeath();
    const process = await this.start();
    this.request(first, end, request);
    const worker = memory.get("worker_pid");
    process.ring();
    let overrun: { input: number; runningMs: number } | undefined;
    const interruption = await this.supervise(process, request, (input, runningMs) => (overrun = { input, runningMs }));
    this.ring.drain(request.listener);
    if (!memory.isIntact(this.requests)) return this.recoverFromScribble(process, first, end);
    this.checkDelivery();
    if (worker !== this.historyOf) this.history.clear();

    const running = Math.min(Math.max(memory.get("next"), first), end);
    const faulted = memory.get("faulted") !== 0;
    this.historyOf = faulted || process.ending ? -1 : memory.get("worker_pid");
    if (running > first) this.idleDeaths = 0;
    this.setUp.noteRuns(running - first);
    if (!interruption && !faulted && !process.ending)
      return (
        (overrun && overrun.input < running && !request.mutation && (await this.rerun(overrun))) || { next: running }
      );

    // A sanitizer tells the runtime only once its report is written, and the campaign or the time limit may end first.
    const isReporting = interruption !== undefined && hasSanitizerReport(this.output.text());
    const hasCrashed = isReporting || (memory.get("crashed_pid") !== 0 && !interruption?.cause);
    const isBlameless =
      interruption !== undefined && !hasCrashed && (!interruption.cause || interruption.input !== running);
    const hasCulprit = running < end && memory.get("started") !== 0 && !isBlameless;
    const fault = await this.describeFault(process, isReporting ? { input: running } : interruption);
    // A worker that was interrupted just as it finished may be dying still, and must not take the next batch with it.
    if (process.ending ?? (interruption && !(faulted && hasCulprit))) await this.stop();
    if (hasCulprit) return { next: running + 1, fault: this.withPatience(fault, interruption?.runningMs ?? 0) };
    const runningMs = interruption?.input === running ? (interruption.runningMs ?? 0) : 0;
    if (runningMs > Math.max(STUCK_MS, 2 * this.setUp.setUpMs) && !request.retire && !request.isLast)
      this.settings.onStuck?.(runningMs);
    const isStray = request.retire ? request.exits === true && hasCrashed : !interruption || hasCrashed;
    if (isStray) this.noteStray(fault, first, request.mutation ? first : running);
    return { next: running };
  }

  /** The input has finished, but late. If it is quick now, the rest was set-up; if not, this returns its fault. */
  private async rerun({ input, runningMs }: { input: number; runningMs: number }): Promise<Outcome | undefined> {
    const outcome = await this.runRange(input, input + 1, { isRerun: true });
    if (outcome.fault) return outcome;
    this.setUp.noteSetUp(runningMs);
    return undefined;
  }

  private withPatience(fault: Fault, runningMs: number): Fault {
    if (fault.cause !== "timeout" && fault.cause !== "stall") return fault;
    const { setUp, target } = this;
    const wasAmple = this.allowsSetUp && runningMs > 2 * target.timeoutMs + setUp.leastExtraMs / 2;
    setUp.settle();
    return { ...fault, patience: { setUpMs: setUp.setUpMs, wasAmple } };
  }

  private get allowsSetUp(): boolean {
    return this.isHarness && this.target.allowsNoSetUp !== true;
  }

  private noteStray(fault: Fault, first: number, end: number): void {
    const justRun = Array.from({ length: end - first }, (_, index) => this.batch.copyOf(first + index));
    this.stray = { fault, past: this.history.past(justRun) };
    if (++this.idleDeaths < MOST_IDLE_DEATHS) return;
    throw new UsageError(`${this.target.program} keeps dying before it can run an input.${quoteOutput(fault.output)}`, {
      remedy: "Check the threads, timers and signal handlers that its start-up sets going.",
    });
  }

  private request(first: number, end: number, request: Request): void {
    const { memory } = this;
    const gates = request.gates ?? ALL_CLOSED;
    if (gates !== this.gates) {
      this.gates = gates;
      writeGates(gates, this.artifact, memory);
      memory.set("gate_generation", this.requests + 1);
    }
    this.output.clear();
    this.batch.publishOffsets(memory.offsets);
    writeRequest(memory, first, end, request);
    memory.set("samples_left", this.settings.purpose === "diagnose" ? STACK_SAMPLES : 0);
    this.requests = (this.requests + 1) >>> 0;
    memory.set("requested", this.requests);
  }

  private supervise(
    process: TargetProcess,
    { listener, mutation, patienceMs, isRerun, isLast, retire }: Request,
    onOverrun: Watch["onOverrun"],
  ): Promise<Interruption | undefined> {
    const { memory, target, ring, output, setUp } = this;
    const hasExtra = this.allowsSetUp && !isRerun && !retire;
    return supervise({
      target,
      process,
      memory,
      request: this.requests,
      artifact: () => this.artifact,
      signal: isLast && this.settings.signal?.aborted ? AbortSignal.timeout(LAST_BATCH_MS) : this.settings.signal,
      extra: { mostMs: hasExtra ? setUp.extraMs(target.timeoutMs) : 0, leastMs: hasExtra ? setUp.leastExtraMs : 0 },
      onOverrun,
      patienceMs: patienceMs ?? Infinity,
      onWake() {
        if (listener) ring.drain(listener);
        if (mutation && serveDraft(memory, mutation)) process.ring();
      },
      onCheck() {
        output.limit();
      },
    });
  }

  private async describeFault(process: TargetProcess, interruption: Interruption | undefined): Promise<Fault> {
    const { memory } = this;
    const crashed = memory.get("crashed_pid");
    // Another thread may still be writing its report. A script has written its own, and lives on.
    const limit = performance.now() + (interruption || this.has(PROTOCOL.TRAIT_SCRIPT) ? 0 : REPORT_LIMIT_MS);
    while (crashed !== 0 && isRunning(crashed) && performance.now() < limit && !this.settings.signal?.aborted)
      await process.nap(1);
    memory.set("crashed_pid", 0);
    const status = memory.get("wait_status");
    return {
      cause: interruption?.cause ?? (this.isOverMemoryLimit() && crashed === 0 ? "memory" : "death"),
      ending: process.ending ?? (status === 0 && crashed !== 0 ? undefined : endingOfWaitStatus(status)),
      output: this.output.takeReport(),
      signature: memory.get("crash_signature") || undefined,
    };
  }

  /** Nothing in the memory can be trusted, not even which input was running. */
  private async recoverFromScribble(process: TargetProcess, first: number, end: number): Promise<Outcome> {
    const fault: Fault = { cause: "scribble", ending: process.ending, output: this.output.takeReport() };
    await this.stop();
    this.wipeMemory();
    return end > first ? { next: first + 1, fault } : { next: first };
  }

  private wipeMemory(): void {
    const inputs = this.batch.viewOf(0, this.batch.count).slice();
    this.memory.wipe();
    this.memory.inputs.set(inputs);
    this.ring = new RingReader(this.memory);
    this.gates = undefined;
  }

  private isOverMemoryLimit(): boolean {
    const limit = this.target.memoryLimitBytes;
    return limit > 0 && this.memory.get("peak_memory_kb") * 1024 > limit;
  }

  /** A harness's peak memory and its stray writes show only once a batch is over, so its inputs run again one by one. */
  private async blame(first: number, end: number): Promise<Outcome> {
    const wasOverLimit = this.isOverMemoryLimit();
    await this.stop();
    for (let input = first; input < end && !this.settings.signal?.aborted; input++) {
      const outcome = await this.runRange(input, input + 1, {});
      if (outcome.fault) return outcome;
      if (this.isOverMemoryLimit()) {
        await this.stop();
        return { next: input + 1, fault: { cause: "memory", output: "" } };
      }
    }
    if (wasOverLimit && !this.settings.signal?.aborted) this.settings.onGrowth?.();
    return { next: end };
  }

  private checkDelivery(): void {
    const errno = this.memory.get("delivery_errno");
    const error = errno !== 0 && deliveryError(this.target, errno, this.settings.temporaryFolder, this.output.text());
    if (error) throw error;
  }
}
