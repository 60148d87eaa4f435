import { closeSync } from "node:fs";
import type { Artifact, Unit } from "../artifact/artifact.js";
import { reasonOf, UsageError } from "../errors.js";
import { addon, type Field, layout, PROTOCOL } from "./addon.js";

export type ControlField = Exclude<keyof typeof layout.control | keyof typeof layout.later.additions, "sizeof">;

function wordsOf(fields: Record<string, Field | number>, start: number): [string, number][] {
  return Object.entries(fields).flatMap(([name, field]) =>
    typeof field === "number" ? [] : [[name, (start + field.offset) >> 2]],
  );
}

/** The position of each field, in words from the start of the memory. */
const WORD_OF = Object.fromEntries([
  ...wordsOf(layout.control, layout.shared.control.offset),
  ...wordsOf(layout.later.additions, layout.later.shared.additions.offset),
]) as Record<ControlField, number>;

/** An input that did something new. The arrays are views of shared memory, good until the next batch runs. */
export interface Find {
  /** Its index in the batch. */
  input: number;
  /** Zero unless the batch was timed. */
  nanoseconds: number;
  /** Counters whose count passed its limit, each as `counter << 8 | count`. */
  raised: Uint32Array;
  /** Every counter it touched, in the same form. */
  touched: Uint32Array;
  /** Records broken at watched probes, each as `probe << 8 | measure << 6 | level`. */
  values: Uint32Array;
}

const HANDSHAKE_FIELDS: readonly ControlField[] = [
  "runtime_version",
  "server_pid",
  "worker_pid",
  "crashed_pid",
  "awaiting_contact",
  "is_handing_over",
  "registry_lock",
  "has_options",
  "has_lost_doorbell",
  "leaked_descriptors",
];

function isBelow(words: Uint32Array, siteCount: number): boolean {
  for (const word of words) if (word >>> 8 >= siteCount) return false;
  return true;
}

function create(): { fd: number; buffer: ArrayBuffer } {
  try {
    return addon.createSharedMemory(layout.shared.sizeof);
  } catch (cause) {
    throw new UsageError(`Cannot set up memory to share with the target: ${reasonOf(cause)}.`, {
      remedy: "Raise the limits on address space, file size and open files (ulimit -v, -f and -n).",
      cause,
    });
  }
}

/** Typed views of runtime/protocol.h. The target can write to all of it, so nothing read here is trusted as an index. */
export class SharedMemory {
  private readonly memory = create();
  readonly fd: number = this.memory.fd;
  readonly kindGates: Uint8Array = this.bytes(layout.shared.kind_gates);
  readonly inputPath: Uint8Array = this.bytes(layout.shared.input_path);
  readonly kept: Uint32Array = this.words(layout.shared.kept);
  readonly offsets: Uint32Array = this.words(layout.shared.offsets);
  readonly paths: Uint32Array = this.words(layout.shared.paths);
  readonly limits: Uint8Array = this.bytes(layout.shared.limits);
  readonly hits: Uint32Array = this.words(layout.shared.hits);
  readonly gates: Uint8Array = this.bytes(layout.shared.gates);
  readonly outcomes: Uint8Array = this.bytes(layout.shared.outcomes);
  readonly ring: Uint8Array = this.bytes(layout.shared.ring);
  readonly inputs: Uint8Array = this.bytes(layout.shared.inputs);
  readonly counters: Uint8Array = this.bytes(layout.shared.counters);
  readonly host: Uint8Array = this.bytes(layout.shared.host);
  readonly partSizes: Uint32Array = this.words(layout.shared.part_sizes);
  readonly fixedParts: Uint8Array = this.bytes(layout.shared.fixed_parts);
  readonly glimpsed: Uint8Array = this.bytes(layout.shared.glimpsed);
  readonly mutants: Uint8Array = this.bytes(layout.shared.mutants);
  readonly draft: Uint8Array = this.bytes(layout.shared.draft);
  private readonly suspects = this.words(layout.shared.suspects);
  private readonly knownCrashes = this.words(layout.shared.known_crashes);
  private readonly guards = [layout.shared.control_guard, layout.shared.registry_guard, layout.shared.input_guard].map(
    (field) => this.words(field),
  );
  private hasBadRegistry = false;
  private readonly control = this.words({ offset: 0, size: layout.shared.sizeof });
  private readonly findWords = this.words(layout.shared.finds);

  get(field: ControlField): number {
    return Atomics.load(this.control, WORD_OF[field]);
  }

  set(field: ControlField, value: number): void {
    Atomics.store(this.control, WORD_OF[field], value);
  }

  replace(field: ControlField, expected: number, value: number): void {
    Atomics.compareExchange(this.control, WORD_OF[field], expected, value);
  }

  prepareHandshake(): void {
    for (const field of HANDSHAKE_FIELDS) this.set(field, 0);
    for (const guard of this.guards) guard[0] = PROTOCOL.GUARD;
    this.set("engine_version", PROTOCOL.PROTOCOL_VERSION);
  }

  /** Whether what only the engine writes is as the engine left it. */
  isIntact(request: number): boolean {
    return (
      !this.hasBadRegistry &&
      this.get("requested") === request &&
      this.get("engine_version") === PROTOCOL.PROTOCOL_VERSION &&
      this.guards.every((guard) => guard[0] === PROTOCOL.GUARD)
    );
  }

  wipe(): void {
    addon.wipe(this.fd, layout.shared.sizeof);
    this.hasBadRegistry = false;
  }

  /** What the program has compiled in, for each sanitizer in turn. */
  builtInOptions(): string[] {
    const all = Buffer.from(this.bytes(layout.later.shared.built_in_options));
    const size = PROTOCOL.MAX_OPTIONS;
    return Array.from(
      { length: all.length / size },
      (_, index) => all.toString("utf8", index * size, (index + 1) * size).split("\0")[0],
    );
  }

  publishWorkFolder(root: string, current: string): void {
    this.bytes(layout.later.shared.work_root).set(Buffer.from(`${root}\0`));
    this.bytes(layout.later.shared.work_folder).set(Buffer.from(`${current}\0`));
  }

  /** From now on the runtime goes on after this crash without a word. */
  skipCrash(signature: number): void {
    this.knownCrashes[signature % PROTOCOL.KNOWN_CRASH_SLOTS] = signature;
  }

  /** The inputs of the last batch that freed less than they allocated. */
  leakSuspects(inputCount: number): { input: number; wasFind: boolean }[] {
    const count = this.get("suspect_count");
    if (count === 0) return [];
    return Array.from(this.suspects.subarray(0, count), (word) => ({
      input: word >>> 1,
      wasFind: word % 2 === 1,
    })).filter(({ input }) => input < inputCount);
  }

  /** About how many runs have touched a counter: at least one if any has. */
  runsOf(counter: number): number {
    const wasTouched = this.limits[counter] > 0 || this.glimpsed[counter] > 0 || this.counters[counter] > 0;
    return this.hits[counter] * PROTOCOL.SAMPLE_EVERY || Number(wasTouched);
  }

  /** Adds the units that have been registered since it was last brought up to date. */
  updateArtifact(artifact: Artifact): Artifact {
    if (this.get("unit_count") <= artifact.unitCount || this.hasBadRegistry) return artifact;
    try {
      for (const unit of this.units(artifact.unitCount)) artifact.add(unit);
    } catch {
      this.hasBadRegistry = true;
    }
    return artifact;
  }

  /** The registered units from number `first` on. */
  *units(first: number): Generator<Unit> {
    const count = Math.min(this.get("unit_count"), PROTOCOL.MAX_UNITS);
    const fields = layout.unit_record;
    for (let index = first; index < count; index++) {
      const record = this.words({ offset: layout.shared.units.offset + index * fields.sizeof, size: fields.sizeof });
      const read = (field: Field): number => record[field.offset >> 2];
      const part = (whole: Field, start: Field, size: Field): Uint8Array =>
        this.bytes(whole).subarray(read(start), read(start) + read(size));
      const numbers = [
        fields.first_counter,
        fields.counter_count,
        fields.first_probe,
        fields.probe_count,
        fields.table_offset,
        fields.table_size,
      ];
      if (numbers.reduce((sum, field) => (sum + read(field)) >>> 0, PROTOCOL.GUARD) !== read(fields.check))
        throw new Error("The unit's record has been written over.");
      yield {
        firstCounter: Math.min(read(fields.first_counter), this.limits.length),
        counterCount: part(layout.shared.limits, fields.first_counter, fields.counter_count).length,
        firstProbe: Math.min(read(fields.first_probe), this.gates.length),
        probeKinds: part(layout.shared.probe_kinds, fields.first_probe, fields.probe_count),
        table: part(layout.shared.tables, fields.table_offset, fields.table_size),
      };
    }
  }

  finds(inputCount: number, { counters, probes }: Artifact): Find[] {
    const words = this.findWords;
    const end = Math.min(this.get("find_words"), words.length);
    const finds: Find[] = [];
    for (let at = 0; at < end;) {
      const header = at;
      const read = (field: Field): number => words[header + (field.offset >> 2)];
      const take = (field: Field): Uint32Array => words.subarray(at, (at += read(field)));
      at += layout.find.sizeof >> 2;
      const find = {
        input: read(layout.find.input),
        nanoseconds: read(layout.find.nanoseconds),
        raised: take(layout.find.raised),
        touched: take(layout.find.touched),
        values: take(layout.find.values),
      };
      const isSound =
        at <= end &&
        find.input < inputCount &&
        isBelow(find.touched, counters.length) &&
        isBelow(find.values, probes.length);
      if (!isSound) break;
      finds.push(find);
    }
    return finds;
  }

  close(): void {
    closeSync(this.fd);
  }

  private bytes(field: Field): Uint8Array {
    return new Uint8Array(this.memory.buffer, field.offset, field.size);
  }

  private words(field: Field): Uint32Array {
    return new Uint32Array(this.memory.buffer, field.offset, field.size >> 2);
  }
}
