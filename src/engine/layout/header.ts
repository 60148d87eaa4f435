// The numbers before a run of records that tell how many they are, where they lie and how long the whole is.
import type { Span } from "../span.js";
import { type Field, FORMS, measureOf, read } from "./field.js";

const SMALLEST_OFFSET = 8;
const LONGEST_HEADER = 48;

/** The numbers in `header` that lead to one of `places`, from the input's start or from the field or the header's end. */
export function measuresIn(data: Uint8Array, header: Span, places: readonly number[]): Field[] {
  const fields: Field[] = [];
  for (const form of FORMS) {
    for (let at = header.start; at + form.width <= Math.min(header.end, header.start + LONGEST_HEADER); at++) {
      const value = read(data, at, form);
      if (value < SMALLEST_OFFSET || value > data.length) continue;
      const origins = form.width === 1 ? [at + 1, header.end] : [0, at + form.width, header.end, at];
      const origin = origins.find((from) => places.includes(from + value));
      // Part of a wider field reads the same as the whole.
      const isTaken = fields.some((field) => at < field.at + field.width && field.at < at + form.width);
      if (origin !== undefined && !isTaken) fields.push(measureOf(at, form, origin, origin + value));
    }
  }
  return fields;
}

/** Where `header` may have the low byte of `count`. */
export function countsIn(data: Uint8Array, header: Span, count: number): number[] {
  const places: number[] = [];
  for (let at = header.start; at < Math.min(header.end, header.start + LONGEST_HEADER); at++)
    if (data[at] === count) places.push(at);
  return places;
}
