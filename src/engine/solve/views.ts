// An input as a program would see it after decoding or folding, so that an operand can be found there too.
import type { Patch } from "./patches.js";

export interface View {
  text: string;
  /** Turns an edit of `text` into the edit of the input that would bring it about. */
  lift(patch: Patch): Patch;
}

const MOST_RUNS = 6;
const LONGEST_RUN = 4096;

/** For a coding that spells each byte in `width` bytes, from `start` on. */
function spelt(text: string, start: number, width: number, spell: (text: string) => string): View {
  return {
    text,
    lift: ({ at, removed, inserted }) => ({
      at: start + width * at,
      removed: width * removed,
      inserted: spell(inserted),
    }),
  };
}

const convert = (text: string, from: BufferEncoding, to: BufferEncoding): string =>
  Buffer.from(text, from).toString(to);
const wide = (text: string): string => convert(text, "utf16le", "latin1");

function base64(run: string, start: number): View {
  const text = convert(run, "base64", "latin1");
  return {
    text,
    lift({ at, removed, inserted }) {
      const encoded = convert(text.slice(0, at) + inserted + text.slice(at + removed), "latin1", "base64");
      // A last, lone character stands for nothing, and the program may want as many as it had.
      const padded = run.endsWith("=") ? encoded : encoded.replace(/=+$/, "");
      return {
        at: start,
        removed: run.length,
        inserted: padded + run.slice(padded.length, padded.length + 1).repeat(Number(run.length % 4 === 1)),
      };
    },
  };
}

function runsOf(input: string, pattern: RegExp): { run: string; start: number }[] {
  const runs = Array.from(input.matchAll(pattern), ({ 0: run, index }) => ({
    run: run.slice(0, LONGEST_RUN),
    start: index,
  }));
  return runs.sort((a, b) => b.run.length - a.run.length).slice(0, MOST_RUNS);
}

/** What comes just before an encoded run may look like a part of it, so each is read from several starts. */
export function viewsOf(input: string): View[] {
  const folded = [
    input.replaceAll(/[A-Z]+/g, (word) => word.toLowerCase()),
    input.replaceAll(/[a-z]+/g, (word) => word.toUpperCase()),
  ];
  return [
    ...folded.filter((text) => text !== input).map((text) => spelt(text, 0, 1, (same) => same)),
    ...runsOf(input, /[\da-f]{4,}/gi).flatMap(({ run, start }) =>
      [0, 1].map((skip) => {
        const spell = (text: string): string => convert(text, "latin1", "hex");
        const view = convert(run.slice(skip), "hex", "latin1");
        return spelt(view, start + skip, 2, /[A-F]/.test(run) ? (text) => spell(text).toUpperCase() : spell);
      }),
    ),
    ...runsOf(input, /[A-Za-z\d+/]{8,}={0,2}/g).flatMap(({ run, start }) =>
      [0, 1, 2, 3].map((skip) => base64(run.slice(skip), start + skip)),
    ),
    // One view serves both byte orders: they differ only in which side of a character its zero lies.
    ...runsOf(input, /(?:[^\0]\0){2,}[^\0]?/g).map(({ run, start }) => spelt(run.replaceAll("\0", ""), start, 2, wide)),
  ];
}

/** Where a program narrows units of 16 bits, any two bytes may have given one character. */
export function widenings(seen: string, wanted: string, input: string): Patch[] {
  const patches: Patch[] = [];
  const length = Math.min(seen.length, wanted.length, 4);
  const isAt = (at: number): boolean =>
    Array.from({ length }).every((_, index) => input[at + 2 * index] === seen[index]);
  for (
    let at = input.indexOf(seen[0]);
    length > 1 && at >= 0 && patches.length < 8;
    at = input.indexOf(seen[0], at + 1)
  ) {
    if (!isAt(at)) continue;
    const inserted = wide(`${wanted}\0`);
    patches.push({ at, removed: inserted.length, inserted });
    if (at > 0) patches.push({ at: at - 1, removed: inserted.length, inserted: `\0${inserted.slice(0, -1)}` });
  }
  return patches;
}
