// Guesses at how a format is laid out. Few or short records leave room for doubt, which only running the target settles.
import type { Span } from "../span.js";
import { type Chain, follow, type Framing, FRAMINGS, recordsOf } from "./chains.js";
import { directoriesOf, type Directory } from "./directory.js";
import { type Field, measureOf, MOST_FIELDS, read } from "./field.js";
import { countsIn, measuresIn } from "./header.js";

export interface Layout {
  fields: readonly Field[];
  directory?: Directory;
}

/** What the inputs of a format have in common, however many records they hold. */
export interface Shape {
  body: { framing: Framing; start: number; tail: number } | Directory;
  /** The header's offsets and totals. Their ends are those of the input that they were found in. */
  measures: readonly Field[];
  countAt: number;
}

const LATEST_START = 48;
const DEEPEST = 8;
const TRAILERS = [1, 2, 4, 8];
const MOST = { chains: 32, directories: 3, counts: 2 };
const BITS = { trailer: 3, measure: 8, count: 4 };

/** Every chain that fills the input, but for a trailer or up to a place that its header names. The likeliest first. */
function fillingChains(data: Uint8Array): Chain[] {
  const chains: Chain[] = [];
  const named = new Set<number>();
  for (const framings of FRAMINGS) {
    const [form] = framings;
    for (let at = 0; at + form.width <= Math.min(LATEST_START, data.length); at++) {
      const value = read(data, at, form);
      if (value > data.length) continue;
      for (const framing of framings) {
        const chain = at >= framing.offset ? follow(data, at - framing.offset, data.length, framing) : undefined;
        if (!chain) continue;
        const left = data.length - chain.end;
        if (left > 0 && !named.has(chain.end) && !TRAILERS.includes(left)) continue;
        const bits = (follow(data, chain.start, chain.end, framing)?.bits ?? 0) - (left > 0 ? BITS.trailer : 0);
        chains.push({ ...chain, bits });
      }
      if (form.width > 1) named.add(value);
    }
  }
  for (const chain of chains) {
    const header = { start: 0, end: chain.start };
    if (countsIn(data, header, chain.count).length > 0) chain.bits += BITS.count;
    if (measuresIn(data, header, [chain.end, data.length]).length > 0) chain.bits += BITS.measure;
  }
  return chains.sort((a, b) => b.bits - a.bits);
}

/** A number in the header may match by chance, so each is also left out in turn. */
function variantsOf(data: Uint8Array, body: Shape["body"], header: Span, places: number[], count: number): Shape[] {
  const all = measuresIn(data, header, [data.length, ...places]);
  const counts = [...countsIn(data, header, count).slice(-MOST.counts), -1];
  return [all, ...all.map((doubted) => all.filter((measure) => measure !== doubted))].flatMap((measures) =>
    counts.map((countAt) => ({ body, measures, countAt })),
  );
}

export function shapesOf(data: Uint8Array): Shape[] {
  const ofDirectory = (directory: Directory): Shape[] => {
    const { at, items } = directory;
    const header = { start: 0, end: Math.min(at, items[0].start) };
    return variantsOf(data, directory, header, [at, items[0].start, items[items.length - 1].end], items.length);
  };
  const ofChain = ({ framing, start, end, count }: Chain): Shape[] => {
    const rest = framing.extra - framing.offset - framing.width;
    // What is left out is a tag, or a checksum, or both.
    return [...new Set([0, Math.min(Math.max(rest, 0), 4)])].flatMap((tail) =>
      variantsOf(data, { framing, start, tail }, { start: 0, end: start }, [start, end], count),
    );
  };
  return [
    ...directoriesOf(data).slice(0, MOST.directories).flatMap(ofDirectory),
    ...fillingChains(data).slice(0, MOST.chains).flatMap(ofChain),
  ];
}

/** Contents may be records of the same kind, after a tag or not. */
function nestedRecords(data: Uint8Array, chain: Chain, tail: number, countAt: number, depth: number): Field[] {
  const fields = recordsOf(data, chain, tail, countAt);
  for (const { start, end } of depth < DEEPEST ? fields.slice() : []) {
    const inner = [0, 4]
      .map((skip) => follow(data, start + skip, end, chain.framing))
      .find((found) => found?.end === end);
    if (inner && fields.length < MOST_FIELDS) fields.push(...nestedRecords(data, inner, tail, -1, depth + 1));
  }
  return fields;
}

function rowsOf(directory: Directory): Field[] {
  const { at, stride, offsetColumn, sizeColumn, origin, items } = directory;
  return items.flatMap(({ start, end }, row) => [
    measureOf(at + row * stride + offsetColumn, directory, origin, start),
    ...(sizeColumn < 0 ? [] : [measureOf(at + row * stride + sizeColumn, directory, start, end)]),
  ]);
}

/** The fields of an input, if it has this shape. */
export function layoutOf(data: Uint8Array, { body, measures, countAt }: Shape): Layout | undefined {
  const header = measures.map((field) => ({ ...field, end: field.start + read(data, field.at, field) }));
  if (!header.every(({ end }) => end <= data.length)) return undefined;
  const withHeader = (fields: Field[]): Field[] => [...header, ...fields].slice(0, MOST_FIELDS);
  if ("items" in body) {
    const directory = directoriesOf(data, body).at(0);
    return directory && { fields: withHeader(rowsOf(directory)), directory: { ...directory, countAt } };
  }
  const chain = follow(data, body.start, data.length, body.framing);
  return chain && { fields: withHeader(nestedRecords(data, chain, body.tail, countAt, 0)) };
}
