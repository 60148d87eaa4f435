// Finds the records of a binary input, and the fields that give their sizes, their number and their offsets.
// It goes by coincidence alone: sizes that lead from one to the next are not there by chance.

/** A number in the input that says how long the stretch from `start` to `end` is, give or take a constant. */
export interface Field {
  at: number;
  width: number;
  isBigEndian: boolean;
  start: number;
  end: number;
  /** The bytes of its record before `start` and after `end`. An offset or a total has no record, and -1 for both. */
  head: number;
  tail: number;
  /** Where the low byte of the number of such records lies, or -1. */
  countAt: number;
}

/** A record's size lies `offset` bytes into it, and leaves out `extra` bytes of it. */
interface Framing {
  offset: number;
  width: number;
  isBigEndian: boolean;
  extra: number;
}

interface Chain {
  framing: Framing;
  starts: number[];
  end: number;
  /** How unlikely it is to be chance. */
  bits: number;
}

export const MOST_FIELDS = 48;
const LATEST_START = { outer: 48, inner: 12 };
const LEAST_BITS = { new: 27, known: 12 };
const DOUBT_OF_SHORT_SIZES = 5;
const MOST_FRAMINGS = 6;
const DEEPEST = 2;
const SMALLEST_OFFSET = 16;
const FRAMINGS: Framing[] = [4, 2].flatMap((width) =>
  [false, true].flatMap((isBigEndian) =>
    [0, 1, 2, 4].flatMap((offset) =>
      [...new Set([0, offset, ...[0, 1, 2, 4, 8].map((more) => offset + width + more)])].map((extra) => ({
        offset,
        width,
        isBigEndian,
        extra,
      })),
    ),
  ),
);

function read(data: Uint8Array, at: number, { width, isBigEndian }: Pick<Field, "width" | "isBigEndian">): number {
  let value = 0;
  for (let index = 0; index < width; index++)
    value = value * 256 + data[at + (isBigEndian ? index : width - 1 - index)];
  return value;
}

function follow(data: Uint8Array, start: number, end: number, framing: Framing): Chain | undefined {
  const header = framing.offset + framing.width;
  let starts: number[] | undefined;
  let [at, bits, last] = [start, 0, 0];
  while (at + header <= end && (starts?.length ?? 0) < MOST_FIELDS) {
    const value = read(data, at + framing.offset, framing);
    const size = value + framing.extra;
    if (size < header || at + size > end) break;
    // Zeros and small numbers are everywhere, so one record says little unless another follows or the input ends.
    if (value > 0 && value !== last && starts) bits += Math.min(8 * framing.width - Math.log2(end - at), 14);
    (starts ??= []).push(at);
    [at, last] = [at + size, value];
  }
  if (!starts) return undefined;
  const first = read(data, start + framing.offset, framing);
  const opening = first === 0 ? 0 : starts.length === 1 ? 5 * framing.width : 2 * framing.width;
  return {
    framing,
    starts,
    end: at,
    bits: bits + (at === end ? opening + Math.log2((end - start) / starts.length) + 3 : 0),
  };
}

/** It remembers the framings that it has met, since a cut or damaged input says less for itself. */
export class Layouts {
  private readonly framings: Framing[] = [];

  /** Only with `isThorough` does it look for a framing that is new. */
  of(data: Uint8Array, isThorough: boolean): Field[] {
    const fields: Field[] = [];
    this.divide(data, 0, data.length, 0, isThorough, fields);
    return fields.slice(0, MOST_FIELDS);
  }

  private bestChain(
    data: Uint8Array,
    start: number,
    end: number,
    latest: number,
    isThorough: boolean,
  ): Chain | undefined {
    let best: Chain | undefined;
    for (const framing of isThorough ? FRAMINGS : this.framings) {
      const doubt = framing.width === 2 ? DOUBT_OF_SHORT_SIZES : 0;
      const bonus = (this.framings.includes(framing) ? LEAST_BITS.new - LEAST_BITS.known : 0) - doubt;
      for (let at = start; at <= start + latest; at++) {
        const chain = follow(data, at, end, framing);
        if (chain && (chain.bits += bonus) >= LEAST_BITS.new && chain.bits > (best?.bits ?? 0)) best = chain;
      }
    }
    if (best && !this.framings.includes(best.framing) && this.framings.length < MOST_FRAMINGS)
      this.framings.push(best.framing);
    return best;
  }

  private divide(
    data: Uint8Array,
    start: number,
    end: number,
    depth: number,
    isThorough: boolean,
    fields: Field[],
  ): void {
    const chain = this.bestChain(data, start, end, depth === 0 ? LATEST_START.outer : LATEST_START.inner, isThorough);
    if (!chain) return;
    const { starts, framing } = chain;
    const { offset, width, isBigEndian, extra } = framing;
    // Of what a size leaves out, a tag is likely to come before the contents, and a checksum after them.
    const tail = extra - offset - width >= 8 ? 4 : 0;
    const head = Math.max(offset + width, extra - tail);
    const counted = starts.length > 1 ? data.lastIndexOf(starts.length, Math.max(starts[0] - 1, 0)) : -1;
    const countAt = counted >= Math.max(start, starts[0] - 8) && counted < starts[0] ? counted : -1;
    const records = starts.map((at, index): Field => {
      const next = starts.at(index + 1) ?? chain.end;
      return { at: at + offset, width, isBigEndian, start: at + head, end: next - tail, head, tail, countAt };
    });
    fields.push(...records);
    for (let at = start; at + width <= starts[0]; at++) {
      const value = read(data, at, framing);
      // An offset counts from the start, and the size of the whole chain from the field or from the first record.
      const reach = starts.includes(value) ? value : chain.end;
      const from = [0, at + width, starts[0]].find((origin) => origin + value === reach);
      if (value >= SMALLEST_OFFSET && from !== undefined)
        fields.push({ at, width, isBigEndian, start: from, end: reach, head: -1, tail: -1, countAt: -1 });
    }
    for (const record of depth < DEEPEST ? records : [])
      if (record.end - record.start >= 8 && fields.length < MOST_FIELDS)
        this.divide(data, record.start, record.end, depth + 1, isThorough && starts.length < 8, fields);
  }
}
