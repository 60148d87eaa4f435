import { PROTOCOL } from "./addon.js";
import type { Gates } from "./gates.js";
import type { RingListener } from "./ring-reader.js";
import type { ControlField, SharedMemory } from "./shared-memory.js";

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
  /** Report every input as a find, new or not. */
  everyFind?: boolean;
  /** Also report inputs shorter than `length` that reach all of `counts`, each as `counter << 8 | least count`. */
  shorter?: { length: number; counts: ArrayLike<number> };
  /** Scan only code that has been reached before, and run the few inputs that leave it a second time. */
  lazy?: boolean;
  /** Return early, between two inputs, once the batch has taken this long. */
  patienceMs?: number;
  /** It gets a moment even if the campaign is over. */
  isLast?: boolean;
}

/** What the harness's own mutator is asked for; see runtime/serve/mutation.c. */
export interface MutationOrder {
  count: number;
  seed: number;
  maxLength: number;
  /** Serves LLVMFuzzerMutate. */
  edit(data: Uint8Array, limit: number): Uint8Array;
}

export interface Request extends RunOptions {
  retire?: boolean;
  /** With `retire`: through its exit handlers. */
  exits?: boolean;
  /** The input has just run, so it has no set-up left to do. */
  isRerun?: boolean;
  mutation?: MutationOrder;
}

const RESULT_FIELDS: readonly ControlField[] = [
  "stop",
  "started",
  "faulted",
  "wait_status",
  "crashed_pid",
  "peak_memory_kb",
  "delivery_errno",
  "crash_signature",
  "draft_wanted",
];

/** All of a request but the gates and the step that sets it off. */
export function writeRequest(memory: SharedMemory, first: number, end: number, request: Request): void {
  if (request.shorter) memory.kept.set(request.shorter.counts);
  memory.set("kept_count", request.shorter?.counts.length ?? 0);
  memory.set("kept_length", request.shorter?.length ?? 0);
  memory.set("records_per_site", request.recordsPerSite ?? 0);
  memory.set("calls_per_thread", request.callsPerThread ?? 0);
  if (request.mutation) {
    memory.set("mutation_seed", request.mutation.seed);
    memory.set("longest_mutant", request.mutation.maxLength);
  }
  memory.set(
    "flags",
    (request.timed ? PROTOCOL.BATCH_TIMED : 0) |
      (request.retire ? PROTOCOL.BATCH_RETIRE : 0) |
      (request.exits ? PROTOCOL.BATCH_EXIT : 0) |
      (request.mutation ? PROTOCOL.BATCH_MUTATE : 0) |
      (request.lazy ? PROTOCOL.BATCH_LAZY : 0) |
      (request.everyFind ? PROTOCOL.BATCH_EVERY_FIND : 0) |
      (request.paths ? PROTOCOL.BATCH_PATHS : 0) |
      (request.listener ? PROTOCOL.BATCH_TRACED : 0),
  );
  memory.set("next", first);
  memory.set("count", end);
  for (const field of RESULT_FIELDS) memory.set(field, 0);
}

/** Answers LLVMFuzzerMutate if it is waiting. Returns whether it was. */
export function serveDraft(memory: SharedMemory, order: MutationOrder): boolean {
  if (memory.get("draft_wanted") === 0) return false;
  const limit = Math.min(memory.get("draft_limit"), memory.draft.length);
  const edited = order.edit(memory.draft.slice(0, Math.min(memory.get("draft_size"), limit)), limit);
  memory.draft.set(edited);
  memory.set("draft_size", edited.length);
  memory.set("draft_wanted", 0);
  return true;
}
