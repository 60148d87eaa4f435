import { createRequire } from "node:module";
import { dirname } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { nativePath } from "../native.js";

export interface Field {
  offset: number;
  size: number;
}

type Struct<Name extends string> = Record<Name, Field> & { sizeof: number };

/** runtime/protocol.h, which says what each name means. */
interface Layout {
  constants: Record<
    | "PROTOCOL_VERSION"
    | "MEMORY_FD"
    | "DOORBELL_FD"
    | "SIGNAL_INTERRUPT"
    | "SIGNAL_SHUTDOWN"
    | "MAX_BATCH"
    | "MAX_INPUT"
    | "MAX_UNITS"
    | "MAX_KEPT"
    | "EXACT_COUNTS"
    | "BANDS_PER_DOUBLING"
    | "RING_SLOTS"
    | "EVENT_BYTES"
    | "SLOT_READY"
    | "PROBE_KINDS"
    | "GATE_RECORD"
    | "GATE_WATCH"
    | "GATE_VALUE"
    | "OUTCOME_LESS"
    | "OUTCOME_EQUAL"
    | "OUTCOME_GREATER"
    | "DELIVER_STDIN"
    | "DELIVER_FILE"
    | "DELIVER_TCP"
    | "DELIVER_UDP"
    | "DELIVER_LISTEN"
    | "CONTACT_LIMIT_SECONDS"
    | "MAX_PARTS"
    | "PART_NEXT"
    | "PART_REST"
    | "PART_SEPARATOR"
    | "BATCH_TIMED"
    | "BATCH_PATHS"
    | "BATCH_TRACED"
    | "BATCH_RETIRE"
    | "BATCH_LAZY"
    | "KNOWN_CRASH_SLOTS"
    | "SAMPLE_EVERY"
    | "BATCH_EVERY_FIND"
    | "BATCH_MUTATE"
    | "TRAIT_HARNESS"
    | "TRAIT_AFL_LOOP"
    | "TRAIT_NAMED"
    | "TRAIT_SCRIPT"
    | "TRAIT_MUTATOR"
    | "TRAIT_CROSSOVER"
    | "LEAKS_IGNORE"
    | "LEAKS_SUSPECT"
    | "LEAKS_CHECK"
    | "GUARD"
    | "EVENT_VALUES"
    | "EVENT_BYTES_OF"
    | "EVENT_EXIT"
    | "EVENT_INPUT",
    number
  >;
  shared: Struct<
    | "control"
    | "kind_gates"
    | "input_path"
    | "kept"
    | "offsets"
    | "paths"
    | "units"
    | "limits"
    | "hits"
    | "gates"
    | "probe_kinds"
    | "outcomes"
    | "watched"
    | "ring"
    | "finds"
    | "inputs"
    | "counters"
    | "host"
    | "part_sizes"
    | "fixed_parts"
    | "tables"
    | "control_guard"
    | "registry_guard"
    | "input_guard"
    | "suspects"
    | "glimpsed"
    | "known_crashes"
    | "mutants"
    | "draft"
  >;
  control: Struct<
    | "engine_version"
    | "runtime_version"
    | "server_pid"
    | "traits"
    | "registry_overflowed"
    | "delivery"
    | "memory_limit_kb"
    | "port"
    | "patience_ms"
    | "part_count"
    | "calls_per_thread"
    | "awaiting_contact"
    | "skipped_calls"
    | "requested"
    | "count"
    | "flags"
    | "stop"
    | "gate_generation"
    | "records_per_site"
    | "kept_count"
    | "kept_length"
    | "completed"
    | "next"
    | "started"
    | "worker_pid"
    | "cpu"
    | "faulted"
    | "wait_status"
    | "crashed_pid"
    | "peak_memory_kb"
    | "delivery_errno"
    | "find_words"
    | "sampled_runs"
    | "unit_count"
    | "ring_head"
    | "ring_has_reader"
    | "leak_mode"
    | "samples_left"
    | "mutation_seed"
    | "longest_mutant"
    | "rejected_runs"
    | "last_rejection"
    | "suspect_count"
    | "crash_signature"
    | "skipped_crashes"
    | "is_handing_over"
    | "draft_wanted"
    | "draft_size"
    | "draft_limit"
    | "registry_lock"
  >;
  unit_record: Struct<
    "first_counter" | "counter_count" | "first_probe" | "probe_count" | "table_offset" | "table_size" | "check"
  >;
  find: Struct<"input" | "nanoseconds" | "raised" | "touched" | "values">;
  event: Struct<"state" | "site" | "pid" | "tid" | "type" | "operand" | "length" | "data">;
  /** What runtimes of version 3 do not have. */
  later: {
    constants: Record<
      | "RUNTIME_VERSION"
      | "MAX_OPTIONS"
      | "BATCH_EXIT"
      | "GATE_GREATEST"
      | "SANITIZER_ADDRESS"
      | "SANITIZER_MEMORY"
      | "SANITIZER_THREAD"
      | "SANITIZER_LEAK"
      | "SANITIZER_UNDEFINED"
      | "INPUT_TAKEN"
      | "INPUT_IN_BUFFER"
      | "INPUT_SIZED_EARLY"
      | "RERUN_ALLOWED"
      | "RERUN_NEEDS_FILE"
      | "CLEAN_TIME"
      | "FORKS_THREAD"
      | "FORKS_PROCESS"
      | "FORKS_SOCKET"
      | "FORKS_CALL"
      | "FORKS_MEMORY"
      | "FORKS_DIFFERENCE"
      | "FORKS_SANITIZER"
      | "FORKS_UNSUPPORTED",
      number
    >;
    shared: Struct<"additions" | "built_in_options" | "work_root" | "work_folder">;
    additions: Struct<
      | "engine_pid"
      | "report_fd"
      | "report_inode"
      | "stdin_inode"
      | "knows_options"
      | "has_options"
      | "has_suppressions"
      | "sanitizers"
      | "is_heap_watched"
      | "input_use"
      | "has_lost_doorbell"
      | "leaked_descriptors"
      | "rerun"
      | "reruns"
      | "fork_reason"
      | "refused_call"
      | "block_limit_kb"
    >;
  };
}

interface Addon {
  /** A file that has no name and lives in memory. */
  createMemoryFile(append: boolean): number;
  createSharedMemory(size: number): { fd: number; buffer: ArrayBuffer };
  /** Frees the first `size` bytes of a file in memory, which then read as zeros. */
  wipe(fd: number, size: number): void;
  /** Locks an open file or folder until it is closed or this process ends. Returns false if another holds it. */
  tryLock(fd: number): boolean;
  /** A descriptor that can be read once the file has been, or has been moved or removed. Negative if there can be none. */
  watchReads(path: string): number;
  createDoorbell(): { ours: number; theirs: number };
  ring(doorbell: number): void;
  /** Sleeps until a ring or the time is up, on `cpu` if one is given. Returns false once the other end is closed. */
  awaitRing(doorbell: number, milliseconds: number, cpu?: number): boolean;
  /** Turns address randomisation off or on for programs started from now on, if allowed. Returns the old setting. */
  fixChildAddresses(fixed: boolean): boolean;
  layout: Layout;
}

function load(): Addon {
  const path = nativePath("bunny.node");
  try {
    return createRequire(import.meta.url)(path) as Addon;
  } catch (cause) {
    throw new UsageError(`Bunny's native part cannot be loaded: ${reasonOf(cause).split("\n")[0]}`, {
      remedy: `It may have been built on another system. Remove ${dirname(dirname(path))}, and it is built again.`,
      cause,
    });
  }
}

export const addon: Addon = load();
export const layout: Layout = addon.layout;
export const PROTOCOL: Layout["constants"] & Layout["later"]["constants"] = {
  ...layout.constants,
  ...layout.later.constants,
};
