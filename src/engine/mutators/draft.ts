import type { Random } from "../random.js";

/** Below this, a loop is quicker than a call into V8's runtime. */
const SHORT_COPY = 24;

/** An input being edited where the target will read it. Positions count from its start. Edits allocate nothing. */
export class Draft {
  start = 0;
  length = 0;
  /** Edits that would make it longer than this decline. */
  limit = 0;

  /** Edits go to this range, if it is not empty. */
  focusStart = 0;
  focusLength = 0;

  constructor(readonly bytes: Uint8Array) {}

  reset(start: number, original: Uint8Array, limit: number): void {
    this.start = start;
    this.length = original.length;
    this.limit = limit;
    this.bytes.set(original, start);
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

  /** Makes the `removed` bytes at `at` into `inserted` bytes, for the caller to fill. */
  resize(at: number, removed: number, inserted: number): boolean {
    if (inserted > removed && this.length - removed + inserted > this.limit) return false;
    if (inserted !== removed) this.move(at + inserted, at + removed, this.length - at - removed);
    this.length += inserted - removed;
    return true;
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
