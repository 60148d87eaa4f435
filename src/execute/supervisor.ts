import type { Artifact } from "../artifact/artifact.js";
import type { Fault } from "./fault.js";
import { pulseOf } from "./pulse.js";
import type { SharedMemory } from "./shared-memory.js";
import type { Target } from "./target.js";
import { residentBytes, type TargetProcess } from "./target-process.js";

/** Why a batch was broken into. No cause means that the campaign is ending, and the input is not to blame. */
export interface Interruption {
  cause?: Fault["cause"];
  input: number;
  /** How long that input had been running. */
  runningMs?: number;
}

export interface Watch {
  target: Target;
  process: TargetProcess;
  memory: SharedMemory;
  /** The number of the request. */
  request: number;
  artifact(): Artifact;
  signal: AbortSignal | undefined;
  patienceMs: number;
  /** How much longer than its limits an input may take, and how much of that it must have had if the campaign ends. */
  extra: { mostMs: number; leastMs: number };
  /** Called while an input is past its limits, but within that. */
  onOverrun(input: number, runningMs: number): void;
  /** Called each time the target has rung, or might have. */
  onWake(): void;
  /** Called every few milliseconds. */
  onCheck(): void;
}

export const REPORT_LIMIT_MS = 2_000;
const CHECK_EVERY_MS = 10;
/** While inputs keep finishing there is nothing to catch, and each check takes time from the target's core. */
const RELAXED_CHECK_MS = 50;
const SAMPLE_EVERY_MS = 3;
/** How long an input gets to print its stack, or to finish when the campaign ends, before the server is killed. */
const GRACE_MS = 250;

function isPending({ memory, process, request }: Watch): boolean {
  return memory.get("completed") !== request && !process.ending;
}

/** Waits for the batch to end, and ends it from outside if an input takes too long or too much memory. */
export async function supervise(watch: Watch): Promise<Interruption | undefined> {
  const { memory, target, process } = watch;
  const began = performance.now();
  const relaxedMs = Math.min(RELAXED_CHECK_MS, watch.patienceMs, target.timeoutMs);
  let checked = began;
  let crashedAt: number | undefined;
  let progress = { input: memory.get("next"), at: began };
  let pulse = { value: 0, at: began };
  while (isPending(watch)) {
    const isPolling = memory.get("has_lost_doorbell") !== 0;
    await process.nap(isPolling ? 1 : progress.at === checked ? relaxedMs : CHECK_EVERY_MS, memory.get("cpu"));
    watch.onWake();
    const now = performance.now();
    if (now - checked < CHECK_EVERY_MS || !isPending(watch)) continue;
    checked = now;
    watch.onCheck();
    const input = memory.get("next");
    if (!memory.isIntact(watch.request)) return { input };
    if (input !== progress.input || (target.socket && memory.get("awaiting_contact"))) progress = { input, at: now };
    // Without counters there is no pulse to lose.
    const stallMs = target.stallMs !== undefined && watch.artifact().unitCount > 0 ? target.stallMs : Infinity;
    if (stallMs < Infinity && progress.at < now) {
      const value = pulseOf(watch.artifact(), memory.counters);
      if (value !== pulse.value) pulse = { value, at: now };
    }
    if (now - began > watch.patienceMs) memory.set("stop", 1);
    const runningMs = now - progress.at;
    // A crash is never a hang, however long its report takes to write. Nor is it lost to the end of the campaign.
    if (memory.get("crashed_pid") !== 0) {
      crashedAt ??= now;
      if (now - crashedAt < (watch.signal?.aborted ? GRACE_MS : target.timeoutMs + REPORT_LIMIT_MS)) continue;
      return interrupt(watch, { input });
    }
    const [lateMs, stalledMs] = [runningMs - target.timeoutMs, now - Math.max(progress.at, pulse.at) - stallMs];
    const overrunMs = Math.max(lateMs, stalledMs);
    if (overrunMs > (watch.signal?.aborted ? watch.extra.leastMs : watch.extra.mostMs))
      return interrupt(watch, { cause: stalledMs > lateMs ? "stall" : "timeout", input, runningMs });
    if (watch.signal?.aborted) return interrupt(watch, { input, runningMs });
    if (overrunMs > 0) {
      memory.set("stop", 1);
      watch.onOverrun(input, runningMs);
    }
    const limit = target.memoryLimitBytes;
    if (progress.at < now && limit > 0 && residentBytes(memory.get("worker_pid")) > limit)
      return interrupt(watch, { cause: "memory", input });
  }
  return undefined;
}

async function interrupt(watch: Watch, interruption: Interruption): Promise<Interruption> {
  const { memory, process } = watch;
  memory.set("stop", 1);
  let signalledAt: number | undefined;
  for (const began = performance.now(); isPending(watch) && performance.now() - began < GRACE_MS;) {
    // One signal at a time: a spare one would hit the next worker.
    const samplesLeft = memory.get("samples_left");
    if (interruption.cause && samplesLeft !== signalledAt) process.interrupt();
    signalledAt = samplesLeft;
    await process.nap(SAMPLE_EVERY_MS);
    watch.onWake();
    watch.onCheck();
  }
  return interruption;
}
