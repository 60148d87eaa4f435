// The ways in which an input can be made to hold more or less of something. Nobody knows yet which of them matter.
import type { Random } from "../random.js";
import { bytesOf, textOf } from "../tokens/token-set.js";
import { looksLikeText, phraseEnd, pieceEnd } from "../tokens/words.js";

/** `removed` bytes at `at` become `inserted`. */
export interface Edit {
  at: number;
  removed: number;
  inserted: Uint8Array;
}

/** One edit for each whole number of turns. No turns leave the input as it is. */
export interface Dial {
  least: number;
  most: number;
  /** The turns of a first experiment. */
  nudge: number;
  /** The bytes that a turn adds, if it adds any. */
  growth: number;
  /** Where the field lies, if it turns one. */
  fieldAt?: number;
  edit(turns: number): Edit;
}

/** Enough to tell a loop that takes each copy from one that they merely upset. */
export const NUDGED_COPIES = 4;
const WIDEST_FIELD = 4;
const FAR = 2 ** 40;
/** A field may start in the middle of a byte, or be divided before it is used. */
const COARSE_STEP = 16;
const BINARY_CHUNKS = [1, 2, 3, 4];
const MOST_PIECES = 6;
const SEPARATORS = [",", " ", "|", ";"];
const FILLER = bytesOf("a");
const LONGEST_CHUNK = 96;

/** The number whose lowest byte is at `at`, and whose carries go in `direction`. */
function fieldDial(data: Uint8Array, at: number, direction: 1 | -1, step: number): Dial {
  const width = Math.min(WIDEST_FIELD, direction > 0 ? data.length - at : at + 1);
  let value = 0;
  for (let index = width; index-- > 0;) value = value * 256 + data[at + direction * index];
  return {
    least: -Math.floor(value / step),
    most: Math.floor((256 ** width - 1 - value) / step),
    nudge: data[at] + step > 0xff ? -1 : 1,
    growth: 0,
    fieldAt: at,
    edit(turns) {
      const bytes = Array.from({ length: width }, (_, index) => ((value + turns * step) / 256 ** index) & 0xff);
      // Bytes that stay as they are may be another edit's.
      while (bytes.length > 1 && bytes.at(-1) === data[at + direction * (bytes.length - 1)]) bytes.pop();
      const inserted = Uint8Array.from(direction > 0 ? bytes : bytes.reverse());
      return { at: direction > 0 ? at : at + 1 - bytes.length, removed: bytes.length, inserted };
    },
  };
}

function numberDial(digits: string, at: number, base: number): Dial {
  const value = parseInt(digits, base);
  const edit = (turns: number): Edit => ({
    at,
    removed: digits.length,
    inserted: bytesOf((value + turns).toString(base)),
  });
  return { least: -value, most: FAR, nudge: 1, growth: 0, edit };
}

/** Puts copies of `chunk` at `at`. With a `nameEnd`, three letters there make each differ from the rest. */
function copyDial(chunk: Uint8Array, at: number, room: number, nameEnd?: number): Dial {
  const unit =
    nameEnd === undefined ? chunk : Uint8Array.of(...chunk.subarray(0, nameEnd), 0, 0, 0, ...chunk.subarray(nameEnd));
  const most = Math.floor(room / unit.length);
  return {
    least: 0,
    most,
    nudge: Math.min(NUDGED_COPIES, most),
    growth: unit.length,
    edit(turns) {
      const inserted = new Uint8Array(turns * unit.length);
      for (let index = 0; index < inserted.length; index++) inserted[index] = unit[index % unit.length];
      for (let copy = 0; nameEnd !== undefined && copy < turns; copy++)
        for (let letter = 0; letter < 3; letter++)
          inserted[copy * unit.length + nameEnd + letter] = 0x61 + (Math.floor(copy / 26 ** letter) % 26);
      return { at, removed: 0, inserted };
    },
  };
}

function numberDials(text: string): Dial[] {
  return [
    ...Array.from(text.matchAll(/(?<!\d)\d{1,12}(?!\d)/g), ({ 0: digits, index }) => numberDial(digits, index, 10)),
    ...Array.from(text.matchAll(/(?<=[xu]\{?)[\da-f]{1,8}\b/gi), ({ 0: digits, index }) =>
      numberDial(digits, index, 16),
    ),
  ];
}

function textDialsAt(data: Uint8Array, at: number, room: number, random: Random): Dial[] {
  const end = Math.min(data.length, at + LONGEST_CHUNK);
  let piecesEnd = at;
  for (let pieces = 1 + random.size(MOST_PIECES); pieces > 0 && piecesEnd < end; pieces--)
    piecesEnd = pieceEnd(data, piecesEnd, end);
  const pieces = data.subarray(at, piecesEnd);
  const phrase = data.subarray(at, phraseEnd(data, at, end, random.oneIn(2) ? 1 : 3));
  const name = /[A-Za-z]\w*/.exec(textOf(phrase));
  const nameEnd = name && random.oneIn(2) ? name.index + name[0].length : undefined;
  const listed = bytesOf(textOf(phrase) + random.pick(SEPARATORS));
  return [
    copyDial(FILLER, at, room),
    copyDial(data.subarray(at, at + 1), at, room),
    copyDial(pieces, at, room),
    copyDial(phrase.length > 0 && random.oneIn(3) ? phrase : listed, at, room, nameEnd),
  ];
}

function binaryDialsAt(data: Uint8Array, at: number, room: number, random: Random): Dial[] {
  const chunk = random.oneIn(3) ? FILLER : data.subarray(at, at + random.pick(BINARY_CHUNKS));
  const field = fieldDial(data, at, 1, random.oneIn(4) ? COARSE_STEP : 1);
  return random.oneIn(2) ? [field, copyDial(chunk, at, room)] : [field];
}

/** Once a byte is known to matter: every way in which it may be part of a field. */
export function fieldDialsAround(data: Uint8Array, at: number): Dial[] {
  return ([1, -1] as const).flatMap((direction) =>
    [at, at - direction]
      .filter((lowest) => lowest >= 0 && lowest < data.length)
      .flatMap((lowest) => [1, COARSE_STEP].map((step) => fieldDial(data, lowest, direction, step))),
  );
}

/** About `most` of them, at places chosen by chance if the input has more. */
export function dialsOf(data: Uint8Array, most: number, maxLength: number, random: Random): Dial[] {
  const isText = looksLikeText(data);
  const places: number[] = [];
  for (let at = 0; at < data.length; at = isText ? pieceEnd(data, at, data.length) : at + 1) places.push(at);
  const dials = random.shuffle(numberDials(textOf(data))).slice(0, most >> 2);
  for (const at of random.shuffle(places)) {
    if (dials.length >= most) break;
    dials.push(...(isText ? textDialsAt : binaryDialsAt)(data, at, Math.max(maxLength - data.length, 0), random));
  }
  return dials.filter((dial) => dial.nudge !== 0);
}
