/** Edits that keep words whole and brackets balanced, so that text has a fair chance of still parsing. */
import type { Random } from "../random.js";
import { bytesOf } from "../tokens/token-set.js";
import {
  CLASS_OF,
  CLOSER_OF,
  LONGEST_SCAN,
  hashPiece,
  phraseEnd,
  pieceEnd,
  pieceStart,
  skipSpaces,
  WORD,
} from "../tokens/words.js";
import type { Draft } from "./draft.js";
import type { Operator } from "./operator.js";

const MARKS = bytesOf(",,,;;..::==**+-/%<>!&|^~?@#\\'\"()[]{} \n");
const PAIRS = ["()", "()", "()", "[]", "{}", "''", '""'].map(bytesOf);
const NUMBERS = [
  ...["0", "1", "2", "3", "-1", "10", "64", "127", "128", "255", "256", "1000", "32767", "65535", "65536"],
  ...["2147483647", "2147483648", "-2147483648", "4294967295", "4294967296", "9223372036854775807"],
  ...["-9223372036854775808", "18446744073709551616", "0.5", "1.0", "1e3", "1e-9", "1e308", "1e999", "0x7f", "010"],
].map(bytesOf);
const NAMES = ["a", "a", "b", "x"].map(bytesOf);
const BLANK = 0x20;
const LONGEST_PHRASE = 16;

/** The start of some piece of the draft, or its end. */
function boundary(draft: Draft, random: Random): number {
  const at = draft.spot(random, 0);
  return at === draft.length ? at : pieceStart(draft.bytes, draft.start, draft.start + at) - draft.start;
}

/** The start of some word or mark of the draft; its length if there is none from there on. */
function item(draft: Draft, random: Random): number {
  if (draft.length === 0) return 0;
  const at = pieceStart(draft.bytes, draft.start, draft.start + draft.spot(random, 1));
  return skipSpaces(draft.bytes, at, draft.start + draft.length) - draft.start;
}

function lengthOfPiece(draft: Draft, at: number): number {
  return at === draft.length
    ? 0
    : pieceEnd(draft.bytes, draft.start + at, draft.start + draft.length) - draft.start - at;
}

function lengthOfPhrase(draft: Draft, at: number, items: number): number {
  return phraseEnd(draft.bytes, draft.start + at, draft.start + draft.length, items) - draft.start - at;
}

/** Puts a space at `at` if two words would otherwise run together there. */
function separate(draft: Draft, at: number): void {
  const isJoined =
    at > 0 && at < draft.length && CLASS_OF[draft.get(at - 1)] === WORD && CLASS_OF[draft.get(at)] === WORD;
  if (isJoined && draft.resize(at, 0, 1)) draft.set(at, BLANK);
}

function put(draft: Draft, at: number, removed: number, source: Uint8Array, from = 0, end = source.length): boolean {
  if (end === from || !draft.replace(at, removed, source, from, end - from)) return false;
  separate(draft, at + end - from);
  separate(draft, at);
  return true;
}

function putMark(draft: Draft, at: number, mark: number): boolean {
  if (!draft.resize(at, 0, 1)) return false;
  draft.set(at, mark);
  return true;
}

function putPhraseOf(donor: Uint8Array, draft: Draft, at: number, removed: number, random: Random): boolean {
  if (donor.length === 0) return false;
  const from = random.oneIn(4) ? 0 : pieceStart(donor, 0, random.below(donor.length));
  return put(draft, at, removed, donor, from, phraseEnd(donor, from, donor.length, random.size(LONGEST_PHRASE)));
}

/** Where the first opening bracket from `at` on is, going round to the start; -1 if there is none. */
function findOpener(bytes: Uint8Array, start: number, length: number, at: number, wanted: number): number {
  for (let left = Math.min(length, LONGEST_SCAN); left > 0; left--, at++) {
    if (at >= length) at = 0;
    const byte = bytes[start + at];
    if (wanted === 0 ? CLOSER_OF[byte] !== 0 : byte === wanted) return at;
  }
  return -1;
}

export const TEXT_OPERATORS: Record<string, Operator> = {
  replaceWordWithToken(draft, materials) {
    const token = materials.token();
    const at = item(draft, materials.random);
    return token !== undefined && put(draft, at, lengthOfPiece(draft, at), token);
  },

  /** Where one entry of a table fits, the others usually do. */
  replaceWordWithRelative(draft, materials) {
    const at = item(draft, materials.random);
    const length = lengthOfPiece(draft, at);
    const relative =
      length > 1
        ? materials.relativeOf(hashPiece(draft.bytes, draft.start + at, draft.start + at + length))
        : undefined;
    return relative !== undefined && put(draft, at, length, relative);
  },

  insertTokenAsWord(draft, materials) {
    const token = materials.token();
    return token !== undefined && put(draft, boundary(draft, materials.random), 0, token);
  },

  appendToken(draft, materials) {
    const token = materials.token();
    return token !== undefined && put(draft, draft.length, 0, token);
  },

  replaceWordWithValue(draft, { random }) {
    const at = item(draft, random);
    return put(draft, at, lengthOfPiece(draft, at), random.pick(random.oneIn(2) ? NUMBERS : NAMES));
  },

  insertValue(draft, { random }) {
    return put(draft, boundary(draft, random), 0, random.pick(random.oneIn(2) ? NUMBERS : NAMES));
  },

  /** One more operand, argument or statement. */
  insertMarkAndPhrase(draft, materials) {
    const { random } = materials;
    const start = item(draft, random);
    const at = start + lengthOfPhrase(draft, start, 1);
    const hasPhrase = random.oneIn(2)
      ? put(draft, at, 0, random.pick(random.oneIn(2) ? NUMBERS : NAMES))
      : putPhraseOf(materials.donor(), draft, at, 0, random);
    if (hasPhrase) putMark(draft, at, MARKS[random.below(MARKS.length)]);
    return hasPhrase;
  },

  insertMark(draft, { random }) {
    return putMark(draft, boundary(draft, random), MARKS[random.below(MARKS.length)]);
  },

  deletePhrase(draft, { random }) {
    const at = boundary(draft, random);
    const length = lengthOfPhrase(draft, at, random.size(4));
    if (length === 0) return false;
    draft.resize(at, length, 0);
    separate(draft, at);
    return true;
  },

  /** Names that are declared in one place are used in another. */
  copyOwnPhrase(draft, { random }) {
    const from = item(draft, random);
    const length = lengthOfPhrase(draft, from, random.size(8));
    const isReplacing = random.oneIn(2);
    const at = isReplacing ? item(draft, random) : boundary(draft, random);
    const removed = isReplacing ? lengthOfPhrase(draft, at, 1) : 0;
    if (length === 0 || at === from || !draft.duplicate(at, from, length)) return false;
    draft.resize(at + length, removed, 0);
    separate(draft, at + length);
    separate(draft, at);
    return true;
  },

  repeatPhrase(draft, { random }) {
    const from = boundary(draft, random);
    const length = lengthOfPhrase(draft, from, random.size(8));
    if (length === 0 || !draft.duplicate(from, from, length)) return false;
    if (random.oneIn(2)) putMark(draft, from + length, MARKS[random.below(5)]);
    else separate(draft, from + length);
    return true;
  },

  insertDonorPhrase(draft, materials) {
    return putPhraseOf(materials.donor(), draft, boundary(draft, materials.random), 0, materials.random);
  },

  replaceWithDonorPhrase(draft, materials) {
    const { random } = materials;
    const at = item(draft, random);
    return putPhraseOf(materials.donor(), draft, at, lengthOfPhrase(draft, at, random.size(4)), random);
  },

  /** After some word, goes on as another input did after the same word. */
  continueAsElsewhere(draft, { random, contexts }) {
    const start = item(draft, random);
    const at = start + lengthOfPiece(draft, start);
    if (at === start || !contexts.find(hashPiece(draft.bytes, draft.start + start, draft.start + at))) return false;
    const { text, offset } = contexts;
    const isToEnd = random.oneIn(3);
    const removed = isToEnd
      ? lengthOfPhrase(draft, at, draft.length)
      : lengthOfPhrase(draft, at, random.size(4) - random.below(2));
    return put(
      draft,
      at,
      removed,
      text,
      offset,
      phraseEnd(text, offset, text.length, isToEnd ? text.length : random.size(8)),
    );
  },

  /** The reverse: leads up to some word as another input did. */
  beginAsElsewhere(draft, { random, contexts }) {
    const start = item(draft, random);
    const at = start + lengthOfPiece(draft, start);
    if (at === start || !contexts.find(hashPiece(draft.bytes, draft.start + start, draft.start + at))) return false;
    return put(draft, 0, at, contexts.text, 0, contexts.offset);
  },

  /** Two inputs as one, with a mark or a token between them. */
  joinWithDonor(draft, materials) {
    const { random } = materials;
    const donor = materials.donor();
    const isBefore = random.oneIn(2);
    const at = isBefore ? 0 : draft.length;
    if (donor.length === 0 || !draft.replace(at, 0, donor)) return false;
    const token = random.oneIn(2) ? materials.token() : undefined;
    const seam = isBefore ? donor.length : at;
    if (token) put(draft, seam, 0, token);
    else putMark(draft, seam, MARKS[random.below(random.oneIn(2) ? 5 : MARKS.length)]);
    return true;
  },

  /** A whole input, in brackets, where a word was. */
  nestDonor(draft, materials) {
    const { random } = materials;
    const donor = materials.donor();
    const at = item(draft, random);
    const pair = random.pick(PAIRS);
    const removed = random.oneIn(3) ? 0 : lengthOfPhrase(draft, at, 1);
    if (!draft.resize(at, removed, donor.length + 2)) return false;
    draft.set(at, pair[0]);
    draft.replace(at + 1, donor.length, donor);
    draft.set(at + 1 + donor.length, pair[1]);
    return true;
  },

  /** Brackets or quotes a phrase, sometimes as the argument of a token. */
  wrapPhrase(draft, materials) {
    const { random } = materials;
    const at = item(draft, random);
    const pair = random.pick(PAIRS);
    if (draft.length + 2 > draft.limit) return false;
    putMark(draft, at + lengthOfPhrase(draft, at, random.size(8) - (random.oneIn(8) ? 1 : 0)), pair[1]);
    putMark(draft, at, pair[0]);
    const token = random.oneIn(2) ? materials.token() : undefined;
    if (token) put(draft, at, 0, token);
    return true;
  },

  swapGroup(draft, materials) {
    const { random } = materials;
    const at = findOpener(draft.bytes, draft.start, draft.length, random.below(draft.length), 0);
    if (at < 0) return false;
    const donor = materials.donor();
    const from = findOpener(donor, 0, donor.length, random.below(donor.length), draft.get(at));
    return (
      from >= 0 && put(draft, at, lengthOfPhrase(draft, at, 1), donor, from, phraseEnd(donor, from, donor.length, 1))
    );
  },
};
