import { closeSync } from "node:fs";
import type { Artifact, Unit } from "../artifact/artifact.js";
import { reasonOf, UsageError } from "../errors.js";
import { addon, type Field, layout, PROTOCOL } from "./addon.js";

export type ControlField = Exclude<keyof typeof layout.control, "sizeof">;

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
  private readonly control = this.words(layout.shared.control);
  private readonly findWords = this.words(layout.shared.finds);

  get(field: ControlField): number {
    return Atomics.load(this.control, layout.control[field].offset >> 2);
  }

  set(field: ControlField, value: number): void {
    Atomics.store(this.control, layout.control[field].offset >> 2, value);
  }

  replace(field: ControlField, expected: number, value: number): void {
    Atomics.compareExchange(this.control, layout.control[field].offset >> 2, expected, value);
  }

  /** Adds the units that have been registered since it was last brought up to date. */
  updateArtifact(artifact: Artifact): Artifact {
    if (this.get("unit_count") > artifact.unitCount)
      for (const unit of this.units(artifact.unitCount)) artifact.add(unit);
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
      yield {
        firstCounter: Math.min(read(fields.first_counter), this.limits.length),
        counterCount: part(layout.shared.limits, fields.first_counter, fields.counter_count).length,
        firstProbe: Math.min(read(fields.first_probe), this.gates.length),
        probeKinds: part(layout.shared.probe_kinds, fields.first_probe, fields.probe_count),
        table: part(layout.shared.tables, fields.table_offset, fields.table_size),
      };
    }
  }

  finds(inputCount: number): Find[] {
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
      if (!(at <= end && find.input < inputCount)) break;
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
