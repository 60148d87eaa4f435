// Records that follow one another, each with its size in it. Sizes that lead from one to the next are not there by chance.
import { bitsOfFitting, type Field, type Form, FORMS, MOST_FIELDS, read } from "./field.js";

/** A record's size lies `offset` bytes into it, and leaves out `extra` bytes of it and its padding. */
export interface Framing extends Form {
  offset: number;
  extra: number;
  alignment: number;
}

export interface Chain {
  framing: Framing;
  start: number;
  count: number;
  end: number;
  /** How unlikely it is to be chance. */
  bits: number;
}

function framingsOf(form: Form): Framing[] {
  return [0, 1, 2, 4].flatMap((offset) =>
    [...new Set([0, offset, ...[0, 1, 2, 4, 6, 8].map((more) => offset + form.width + more)])].flatMap((extra) =>
      // Padding comes with four-letter tags.
      (offset === 4 && form.width === 4 ? [1, 2, 4] : [1]).map((alignment) => ({
        width: form.width,
        isBigEndian: form.isBigEndian,
        offset,
        extra,
        alignment,
      })),
    ),
  );
}

export const FRAMINGS: readonly (readonly Framing[])[] = FORMS.map(framingsOf);

function lengthOfRecord(value: number, { extra, alignment }: Framing): number {
  return extra + ((value + alignment - 1) & -alignment);
}

export function follow(data: Uint8Array, start: number, end: number, framing: Framing): Chain | undefined {
  const header = framing.offset + framing.width;
  let [at, count, bits, last] = [start, 0, 0, 0];
  for (; at + header <= end && count < MOST_FIELDS; count++) {
    const value = read(data, at + framing.offset, framing);
    if (value > end) break;
    const length = lengthOfRecord(value, framing);
    if (value + framing.extra < header || at + length > end) break;
    // Zeros and small numbers are everywhere, so one record says little unless another follows or the input ends.
    if (value > 0 && value !== last && count > 0) bits += bitsOfFitting(framing, end - at);
    at += length;
    last = value;
  }
  if (count === 0) return undefined;
  const first = read(data, start + framing.offset, framing);
  const opening = first === 0 ? 0 : count === 1 ? 5 * framing.width : 2 * framing.width;
  if (at === end) bits += opening + Math.log2((end - start) / count) + 3;
  return { framing, start, count, end: at, bits };
}

/** `tail` of the bytes that a size leaves out come after the contents, as a checksum does. The rest come before. */
export function recordsOf(data: Uint8Array, { framing, start, count }: Chain, tail: number, countAt: number): Field[] {
  const { offset, width, isBigEndian, extra } = framing;
  const head = Math.max(offset + width, extra - tail);
  const records: Field[] = [];
  for (let at = start; records.length < count;) {
    const value = read(data, at + offset, framing);
    const [end, next] = [at + value + Math.min(head, extra), at + lengthOfRecord(value, framing)];
    records.push({ at: at + offset, width, isBigEndian, start: at + head, end, head, tail: next - end, countAt });
    at = next;
  }
  return records;
}
