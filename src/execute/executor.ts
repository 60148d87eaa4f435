import { closeSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { Artifact } from "../artifact/artifact.js";
import { nativePath } from "../paths.js";
import { addon, PROTOCOL } from "./addon.js";
import { Batch } from "./batch.js";
import { checkHarnessDelivery, deliveryError, publishDelivery } from "./delivery.js";
import { type Purpose, targetEnvironment } from "./environment.js";
import type { Fault } from "./fault.js";
import { ALL_CLOSED, type Gates, writeGates } from "./gates.js";
import { awaitHandshake, hasRuntime } from "./handshake.js";
import { OutputCapture } from "./output-capture.js";
import { pulseOf } from "./pulse.js";
import { type RingListener, RingReader } from "./ring-reader.js";
import { type ControlField, type Find, SharedMemory } from "./shared-memory.js";
import { INPUT_PLACEHOLDER, type Target } from "./target.js";
import { endingOfWaitStatus, residentBytes, TargetProcess } from "./target-process.js";

export interface ExecutorSettings {
  purpose: Purpose;
  /** For the input file and the target's own temporary files. The caller removes it. */
  temporaryFolder: string;
  /** Ends any wait soon, with no fault. */
  signal?: AbortSignal;
}

export interface RunOptions {
  gates?: Gates;
  /** Hears the events of probes whose gates record. */
  listener?: RingListener;
  /** The most events that one site sends in one run; no limit by default. */
  recordsPerSite?: number;
  /** Once a thread has entered this many functions in one run, each site sends only one more event. */
  callsPerThread?: number;
  /** Fill `memory.paths`. */
  paths?: boolean;
  /** Give each find its duration. */
  timed?: boolean;
  /** Also report inputs shorter than `length` that reach all of `counts`, each as `counter << 8 | least count`. */
  shorter?: { length: number; counts: ArrayLike<number> };
  /** Scan only code that has been reached before, and run the few inputs that leave it a second time. */
  lazy?: boolean;
  /** Return early, between two inputs, once the batch has taken this long. */
  patienceMs?: number;
}

type Request = RunOptions & { retire?: boolean };

export interface BatchResult {
  /** The first input that has not run. If there is a fault, the input before this one is to blame. */
  next: number;
  finds: Find[];
  fault?: Fault;
}

/** Why the executor broke into a batch. No cause means that the campaign is ending, and the input is not to blame. */
interface Interruption {
  cause?: Fault["cause"];
  input: number;
  at: number;
}

const RESULT_FIELDS: readonly ControlField[] = [
  "stop",
  "started",
  "faulted",
  "wait_status",
  "crashed_pid",
  "peak_memory_kb",
  "delivery_errno",
];
const CHECK_EVERY_MS = 10;
/** While inputs keep finishing there is nothing to catch, and each check takes time from the target's core. */
const RELAXED_CHECK_MS = 50;
const REPORT_LIMIT_MS = 2_000;
/** How long an input gets to print its stack, or to finish when the campaign ends, before the server is killed. */
const GRACE_MS = 250;

/** Runs batches of inputs on a target, and keeps the target running. runtime/protocol.h tells the steps. */
export class Executor {
  readonly memory = new SharedMemory();
  readonly batch = new Batch(this.memory.inputs);
  private readonly ring = new RingReader(this.memory);
  private readonly output = new OutputCapture();
  private readonly stdin = addon.createMemoryFile(false);
  private readonly knownSites = new Artifact();
  private process: TargetProcess | undefined;
  private gates = ALL_CLOSED;
  private requests = 0;

  constructor(
    readonly target: Target,
    private readonly settings: ExecutorSettings,
  ) {}

  /** The sites of all that the target has loaded so far. */
  get artifact(): Artifact {
    return this.memory.updateArtifact(this.knownSites);
  }

  get isHarness(): boolean {
    return this.memory.get("is_harness") !== 0;
  }

  /** Starts the target unless it is running. `run` does so too. */
  async start(): Promise<TargetProcess> {
    if (this.process && !this.process.ending) return this.process;
    await this.stop();
    const { memory, target, settings } = this;
    const inputPath = target.inputFile ?? join(settings.temporaryFolder, "input");
    mkdirSync(settings.temporaryFolder, { recursive: true });
    await publishDelivery(target, inputPath, memory);
    memory.set("engine_version", PROTOCOL.PROTOCOL_VERSION);
    memory.set("awaiting_contact", 0);
    memory.set("memory_limit_kb", target.memoryLimitBytes / 1024);
    memory.set("server_pid", 0);
    memory.set("requested", this.requests);
    memory.set("completed", this.requests);
    this.output.clear();
    const [program, ...args] = [
      ...(target.mayBeUninstrumented && !hasRuntime(target.program) ? [nativePath("bunny-runner")] : []),
      target.program,
      ...target.args.map((argument) => argument.replaceAll(INPUT_PLACEHOLDER, () => inputPath)),
    ];
    const process = new TargetProcess({
      program,
      args,
      env: targetEnvironment(settings.purpose, settings.temporaryFolder),
      stdio: [this.stdin, "ignore", this.output.fd],
      memoryFd: memory.fd,
    });
    this.process = process;
    await awaitHandshake(target.program, process, memory, this.output, settings.signal);
    if (this.isHarness) checkHarnessDelivery(target);
    return process;
  }

  /** Ends the target, so that the next input meets a fresh process. */
  async stop(): Promise<void> {
    const { process } = this;
    this.process = undefined;
    await process?.stop();
  }

  /** Gives a harness a process that has run no input yet, which is far cheaper than `stop`. */
  async renewWorker(): Promise<void> {
    await this.runRange(0, 0, { retire: true });
  }

  async close(): Promise<void> {
    await this.stop();
    this.memory.close();
    this.output.close();
    closeSync(this.stdin);
  }

  /** Runs the batch from input `first` on, until its end, a fault, or a reason to return early. */
  async run(first = 0, options: RunOptions = {}): Promise<BatchResult> {
    const { memory, batch } = this;
    memory.set("find_words", 0);
    let outcome = await this.runRange(first, batch.count, options);
    if (!outcome.fault && this.isOverMemoryLimit()) outcome = await this.blameMemory(first, outcome.next);
    return { next: outcome.next, fault: outcome.fault, finds: memory.finds(batch.count) };
  }

  async runOne(input: Uint8Array, options?: RunOptions): Promise<BatchResult> {
    this.batch.clear();
    this.batch.add(input);
    return this.run(0, options);
  }

  private async runRange(first: number, end: number, options: Request): Promise<Omit<BatchResult, "finds">> {
    const { memory } = this;
    const process = await this.start();
    this.request(first, end, options);
    process.ring();
    const interruption = await this.supervise(process, options);
    this.ring.drain(options.listener);
    this.checkDelivery();

    const running = Math.min(Math.max(memory.get("next"), first), end);
    const faulted = memory.get("faulted") !== 0;
    if (!interruption && !faulted && !process.ending) return { next: running };

    const isBlameless = interruption !== undefined && (!interruption.cause || interruption.input !== running);
    const hasCulprit = running < end && memory.get("started") !== 0 && !isBlameless;
    const status = memory.get("wait_status");
    const fault: Fault = {
      cause: interruption?.cause ?? (this.isOverMemoryLimit() && memory.get("crashed_pid") === 0 ? "memory" : "death"),
      ending:
        process.ending ?? (status === 0 && memory.get("crashed_pid") !== 0 ? undefined : endingOfWaitStatus(status)),
      output: this.output.text(),
    };
    // A worker that was interrupted just as it finished may be dying still, and must not take the next batch with it.
    if (process.ending ?? (interruption && !(faulted && hasCulprit))) await this.stop();
    return hasCulprit ? { next: running + 1, fault } : { next: running };
  }

  private request(first: number, end: number, options: Request): void {
    const { memory } = this;
    const gates = options.gates ?? ALL_CLOSED;
    if (gates !== this.gates) {
      this.gates = gates;
      writeGates(gates, this.artifact, memory);
      memory.set("gate_generation", this.requests + 1);
    }
    this.output.clear();
    this.batch.publishOffsets(memory.offsets);
    if (options.shorter) memory.kept.set(options.shorter.counts);
    memory.set("kept_count", options.shorter?.counts.length ?? 0);
    memory.set("kept_length", options.shorter?.length ?? 0);
    memory.set("records_per_site", options.recordsPerSite ?? 0);
    memory.set("calls_per_thread", options.callsPerThread ?? 0);
    memory.set(
      "flags",
      (options.timed ? PROTOCOL.BATCH_TIMED : 0) |
        (options.retire ? PROTOCOL.BATCH_RETIRE : 0) |
        (options.lazy ? PROTOCOL.BATCH_LAZY : 0) |
        (options.paths ? PROTOCOL.BATCH_PATHS : 0) |
        (options.listener ? PROTOCOL.BATCH_TRACED : 0),
    );
    memory.set("next", first);
    memory.set("count", end);
    for (const field of RESULT_FIELDS) memory.set(field, 0);
    this.requests = (this.requests + 1) >>> 0;
    memory.set("requested", this.requests);
  }

  /** Waits for the batch to end, and ends it from outside if an input takes too long or too much memory. */
  private async supervise(process: TargetProcess, options: RunOptions): Promise<Interruption | undefined> {
    const { memory, target } = this;
    const began = performance.now();
    const relaxedMs = Math.min(RELAXED_CHECK_MS, options.patienceMs ?? Infinity, target.timeoutMs);
    let checked = began;
    let progress = { input: memory.get("next"), at: began };
    let pulse = { value: 0, at: began };
    let interruption: Interruption | undefined;
    while (memory.get("completed") !== this.requests && !process.ending) {
      await process.nap(progress.at === checked && !interruption ? relaxedMs : CHECK_EVERY_MS);
      if (options.listener) this.ring.drain(options.listener);
      const now = performance.now();
      if (now - checked < CHECK_EVERY_MS) continue;
      checked = now;
      this.output.limit();
      if (interruption) {
        if (now - interruption.at > GRACE_MS) break;
        continue;
      }
      const input = memory.get("next");
      if (input !== progress.input || (target.socket && memory.get("awaiting_contact"))) progress = { input, at: now };
      // Without counters there is no pulse to lose.
      const stallMs = target.stallMs !== undefined && this.artifact.unitCount > 0 ? target.stallMs : Infinity;
      if (stallMs < Infinity && progress.at < now) {
        const value = pulseOf(this.artifact, memory.counters);
        if (value !== pulse.value) pulse = { value, at: now };
      }
      if (now - began > (options.patienceMs ?? Infinity)) memory.set("stop", 1);
      if (this.settings.signal?.aborted) {
        memory.set("stop", 1);
        interruption = { input, at: now };
      } else if (memory.get("crashed_pid") !== 0 && now - progress.at < target.timeoutMs + REPORT_LIMIT_MS) {
        // A crash is never a hang, however long its report takes to write.
      } else if (now - progress.at > target.timeoutMs) {
        interruption = { cause: "timeout", input, at: now };
      } else if (now - Math.max(progress.at, pulse.at) > stallMs) {
        interruption = { cause: "stall", input, at: now };
      } else if (
        progress.at < now &&
        target.memoryLimitBytes > 0 &&
        residentBytes(memory.get("worker_pid")) > target.memoryLimitBytes
      ) {
        interruption = { cause: "memory", input, at: now };
      }
      if (interruption?.cause) process.interrupt();
    }
    return interruption;
  }

  private isOverMemoryLimit(): boolean {
    const limit = this.target.memoryLimitBytes;
    return limit > 0 && this.memory.get("peak_memory_kb") * 1024 > limit;
  }

  /** A harness's peak is known only per batch. Either one input passes the limit alone, or it was slow growth. */
  private async blameMemory(first: number, end: number): Promise<Omit<BatchResult, "finds">> {
    await this.stop();
    for (let input = first; input < end && !this.settings.signal?.aborted; input++) {
      const outcome = await this.runRange(input, input + 1, {});
      if (outcome.fault) return outcome;
      if (this.isOverMemoryLimit()) {
        await this.stop();
        return { next: input + 1, fault: { cause: "memory", output: "" } };
      }
    }
    return { next: end };
  }

  private checkDelivery(): void {
    const errno = this.memory.get("delivery_errno");
    const error = errno !== 0 && deliveryError(this.target, errno, this.settings.temporaryFolder, this.output.text());
    if (error) throw error;
  }
}
