// A table whose rows say where items lie, and perhaps how long they are.
import type { Span } from "../span.js";
import { bitsOfFitting, type Form, FORMS, read } from "./field.js";

export interface Directory extends Form {
  /** Where the first row starts, and the bytes from one to the next. */
  at: number;
  stride: number;
  /** Where a row has its item's offset, and its size or -1. */
  offsetColumn: number;
  sizeColumn: number;
  /** What the offsets count from. */
  origin: number;
  items: Span[];
  /** Where the low byte of the number of rows lies, or -1. */
  countAt: number;
  /** How unlikely it is to be chance. */
  bits: number;
}

const LONGEST_ROW = 32;
const MOST_ROWS = 20;
/** A table lies this near the start of its input, or the end. */
const MARGIN = 96;
const MOST_PADDING = 3;
const LONGEST_TRAILER = 8;
const BITS_OF_A_MATCH = 8;

/** The numbers at `at` and every `stride` bytes on, for as long as they rise within the input. */
function risingFrom(data: Uint8Array, at: number, stride: number, form: Form): number[] {
  const values: number[] = [];
  for (; at + form.width <= data.length && values.length < MOST_ROWS; at += stride) {
    const value = read(data, at, form);
    if (value > data.length || value <= (values.at(-1) ?? -1)) break;
    values.push(value);
  }
  return values;
}

/** `at` is where the first offset lies. The table must end where its items start, or start where they end. */
function directoryOf(
  data: Uint8Array,
  at: number,
  stride: number,
  form: Form,
  offsets: number[],
): Directory | undefined {
  const length = stride * offsets.length;
  const isSizeAt = (shift: number): boolean =>
    at + shift >= 0 &&
    offsets.slice(1).every((next, row) => {
      const padding = next - offsets[row] - read(data, at + shift + row * stride, form);
      return padding >= 0 && padding <= MOST_PADDING;
    });
  const shift = stride < 2 * form.width ? undefined : [form.width, -form.width].find(isSizeAt);
  const sizeOf = (row: number): number => read(data, at + (shift ?? 0) + row * stride, form);
  const last = offsets.length - 1;
  const isRelative = offsets[0] === 0;
  const isInFront = isRelative || offsets[0] > at;
  // Where offsets count from the table's end, nothing shows where a row starts but its two numbers.
  const tight = at + Math.min(shift ?? 0, 0);
  const start = isRelative ? tight : isInFront ? offsets[0] - length : shift ? offsets[last] + sizeOf(last) : tight;
  if (start < 0 || start > tight || at + Math.max(shift ?? 0, 0) + form.width > start + stride) return undefined;
  const origin = isRelative ? start + length : 0;
  const limit = isInFront ? data.length : start;
  const end = shift === undefined ? limit : origin + offsets[last] + sizeOf(last);
  if (start + length > data.length || end > limit || end <= origin + offsets[last]) return undefined;
  const matches = Number(isInFront && !isRelative) + (shift ? last + Number(limit - end <= LONGEST_TRAILER) : 0);
  return {
    ...form,
    ...{
      at: start,
      stride,
      origin,
      offsetColumn: at - start,
      sizeColumn: shift ? at + shift - start : -1,
      countAt: -1,
    },
    items: offsets.map((offset, row) => ({
      start: origin + offset,
      end: row < last ? origin + offsets[row + 1] : end,
    })),
    bits: BITS_OF_A_MATCH * matches + (last * bitsOfFitting(form, data.length)) / 2,
  };
}

/** The likeliest first. With `like`, only those whose rows are as that one's. */
export function directoriesOf(data: Uint8Array, like?: Directory): Directory[] {
  const found: Directory[] = [];
  for (const form of like ? [like] : FORMS.filter(({ width }) => width % 2 === 0)) {
    for (let at = 0; at + form.width <= data.length; at++) {
      if (at === MARGIN) at = Math.max(at, data.length - MARGIN);
      if (read(data, at, form) >= data.length) continue;
      for (let stride = like?.stride ?? form.width; stride <= (like?.stride ?? LONGEST_ROW); stride += form.width / 2) {
        // What follows the table may happen to rise too.
        for (const offsets = risingFrom(data, at, stride, form); offsets.length > 1; offsets.pop()) {
          const directory = directoryOf(data, at, stride, form, offsets);
          if (directory && directory.sizeColumn === (like ?? directory).sizeColumn) found.push(directory);
        }
      }
    }
  }
  return found.sort((a, b) => b.bits - a.bits);
}
