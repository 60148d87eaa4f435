/** How a number is written. */
export interface Form {
  width: number;
  isBigEndian: boolean;
}

/** A number in the input that says how long the stretch from `start` to `end` is, give or take a constant. */
export interface Field extends Form {
  at: number;
  start: number;
  end: number;
  /** The bytes of its record before `start` and after `end`. An offset or a total has no record, and -1 for both. */
  head: number;
  tail: number;
  /** Where the low byte of the number of such records lies, or -1. */
  countAt: number;
}

export const MOST_FIELDS = 48;

export const FORMS: readonly Form[] = [
  ...[4, 2].flatMap((width) => [false, true].map((isBigEndian) => ({ width, isBigEndian }))),
  { width: 3, isBigEndian: true },
  { width: 1, isBigEndian: false },
];

export function read(data: Uint8Array, at: number, { width, isBigEndian }: Form): number {
  let value = 0;
  for (let index = 0; index < width; index++)
    value = value * 256 + data[at + (isBigEndian ? index : width - 1 - index)];
  return value;
}

export function measureOf(at: number, { width, isBigEndian }: Form, start: number, end: number): Field {
  return { at, width, isBigEndian, start, end, head: -1, tail: -1, countAt: -1 };
}

/** How unlikely it is that a number of this form is no more than `most` by chance. */
export function bitsOfFitting({ width }: Form, most: number): number {
  return Math.min(Math.max(8 * width - Math.log2(most), 0), 14);
}
