import type { Random } from "../random.js";
import { type Field, MOST_FIELDS } from "../layout/field.js";

/** Below this, a loop is quicker than a call into V8's runtime. */
const SHORT_COPY = 24;

/** An input being edited where the target will read it. Positions count from its start. Few edits allocate. */
export class Draft {
  start = 0;
  length = 0;
  /** Edits that would make it longer than this decline. */
  limit = 0;

  /** Edits go to this range, if it is not empty. */
  focusStart = 0;
  focusLength = 0;

  /** The first `fieldCount` are kept right as the draft is resized. One that an edit has cut has an `at` of -1. */
  readonly fields: Field[] = Array.from({ length: MOST_FIELDS }, () => ({
    at: 0,
    width: 0,
    isBigEndian: false,
    start: 0,
    end: 0,
    head: 0,
    tail: 0,
    countAt: 0,
  }));
  fieldCount = 0;
  /** Whether any byte has left its place. */
  hasMoved = false;

  constructor(readonly bytes: Uint8Array) {}

  reset(start: number, original: Uint8Array, limit: number): void {
    this.start = start;
    this.length = original.length;
    this.limit = limit;
    this.fieldCount = 0;
    this.hasMoved = false;
    this.bytes.set(original, start);
  }

  keepFields(fields: readonly Field[]): void {
    for (const field of fields) {
      const own = this.fields[this.fieldCount++];
      own.at = field.at;
      own.width = field.width;
      own.isBigEndian = field.isBigEndian;
      own.start = field.start;
      own.end = field.end;
      own.head = field.head;
      own.tail = field.tail;
      own.countAt = field.countAt;
    }
  }

  /** A place for an edit that needs `width` bytes. */
  spot(random: Random, width: number): number {
    const last = this.length - width;
    if (this.focusLength === 0) return random.below(last + 1);
    const at = this.focusStart + random.below(this.focusLength);
    return at < last ? at : last;
  }

  get(at: number): number {
    return this.bytes[this.start + at];
  }

  set(at: number, byte: number): void {
    this.bytes[this.start + at] = byte;
  }

  copyOf(start: number, end: number): Uint8Array {
    return this.bytes.slice(this.start + start, this.start + end);
  }

  /** Reads up to four bytes. */
  getInteger(at: number, width: number, bigEndian: boolean): number {
    let value = 0;
    for (let index = 0; index < width; index++)
      value = (value << 8) | this.get(at + (bigEndian ? index : width - 1 - index));
    return value;
  }

  /** Writes a 32-bit value, with its sign extended if `width` is more than four. */
  setInteger(at: number, width: number, bigEndian: boolean, value: number): void {
    for (let index = 0; index < width; index++, value >>= 8)
      this.set(at + (bigEndian ? width - 1 - index : index), value);
  }

  /** Makes the `removed` bytes at `at` into `inserted` bytes, for the caller to fill. What is inserted just after a record's
   * contents is the next record, unless it is `intoEmpty` contents. */
  resize(at: number, removed: number, inserted: number, intoEmpty = false): boolean {
    if (inserted > removed && this.length - removed + inserted > this.limit) return false;
    if (inserted === removed) return true;
    this.move(at + inserted, at + removed, this.length - at - removed);
    this.length += inserted - removed;
    this.hasMoved = true;
    if (this.fieldCount > 0) this.mendFields(at, removed, inserted - removed, intoEmpty);
    return true;
  }

  private mendFields(at: number, removed: number, change: number, intoEmpty: boolean): void {
    const after = at + removed;
    for (let index = 0; index < this.fieldCount; index++) {
      const field = this.fields[index];
      if (field.at < 0) continue;
      const isOffset = field.head < 0;
      const isInside = at >= field.start && after <= field.end && (at < field.end || (intoEmpty && at === field.start));
      const isBefore = after <= (isOffset ? field.at : field.start - field.head);
      if (field.countAt >= after) field.countAt += change;
      if (isBefore) field.at += change;
      if (isOffset ? !isBefore && at < field.at + field.width : !isInside && !isBefore && at < field.end + field.tail) {
        field.at = -1;
      } else if (isInside) {
        field.end += change;
        this.setInteger(
          field.at,
          field.width,
          field.isBigEndian,
          this.getInteger(field.at, field.width, field.isBigEndian) + change,
        );
      } else if (after <= field.start) {
        field.start += change;
        field.end += change;
      }
    }
  }

  /** Puts `count` bytes of `source`, starting at `from`, in place of the `removed` bytes at `at`. */
  replace(at: number, removed: number, source: Uint8Array, from = 0, count = source.length): boolean {
    if (!this.resize(at, removed, count)) return false;
    const { bytes } = this;
    const to = this.start + at;
    if (count > 4 * SHORT_COPY) bytes.set(source.subarray(from, from + count), to);
    else for (let index = 0; index < count; index++) bytes[to + index] = source[from + index];
    return true;
  }

  /** Inserts at `at` a copy of its own `count` bytes at `from`. */
  duplicate(at: number, from: number, count: number): boolean {
    if (!this.resize(at, 0, count)) return false;
    const before = Math.max(0, Math.min(count, at - from));
    this.move(at, from, before);
    this.move(at + before, from + before + count, count - before);
    return true;
  }

  move(to: number, from: number, count: number): void {
    const { bytes } = this;
    to += this.start;
    from += this.start;
    if (count > SHORT_COPY) bytes.copyWithin(to, from, from + count);
    else if (to < from) for (let index = 0; index < count; index++) bytes[to + index] = bytes[from + index];
    else for (let index = count - 1; index >= 0; index--) bytes[to + index] = bytes[from + index];
  }

  fill(at: number, count: number, byte: number): void {
    this.bytes.fill(byte, this.start + at, this.start + at + count);
  }
}
