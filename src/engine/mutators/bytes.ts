/** Edits that assume nothing about the format. */
import type { Random } from "../random.js";
import type { Operator } from "./operator.js";

const WIDTHS = [1, 1, 2, 2, 4, 4, 8, 3];
const SMALL_STEP = 16;

/** Small counts, and the neighbours of powers of two, where sizes overflow and signs flip. */
function boundaryValue(random: Random, width: number): number {
  if (random.oneIn(3)) return random.below(18) - 1;
  const value = (1 << random.below(Math.min(8 * width, 32))) + random.below(3) - 1;
  return random.oneIn(6) ? -value : value;
}

export const BYTE_OPERATORS: Record<string, Operator> = {
  flipBit(draft, { random }) {
    if (draft.length === 0) return false;
    const at = draft.spot(random, 1);
    draft.set(at, draft.get(at) ^ (1 << random.below(8)));
    return true;
  },

  randomByte(draft, { random }) {
    if (draft.length === 0) return false;
    const at = draft.spot(random, 1);
    draft.set(at, draft.get(at) ^ (1 + random.below(255)));
    return true;
  },

  addToInteger(draft, { random }) {
    const width = 1 << random.below(3);
    if (draft.length < width) return false;
    const at = draft.spot(random, width);
    const bigEndian = random.oneIn(2);
    const step = random.size(SMALL_STEP) * (random.oneIn(2) ? 1 : -1);
    draft.setInteger(at, width, bigEndian, (draft.getInteger(at, width, bigEndian) + step) | 0);
    return true;
  },

  boundaryInteger(draft, { random }) {
    const width = random.pick(WIDTHS);
    if (draft.length < width) return false;
    const at = draft.spot(random, width);
    // Length fields often count the bytes that are left.
    const value = random.oneIn(8) ? draft.length - at - random.below(width + 2) : boundaryValue(random, width);
    draft.setInteger(at, width, random.oneIn(2), value);
    return true;
  },

  deleteBytes(draft, { random }) {
    if (draft.length === 0) return false;
    const count = random.size(Math.max(1, draft.length >> 1));
    return draft.resize(random.oneIn(8) ? draft.length - count : draft.spot(random, count), count, 0);
  },

  insertRandomBytes(draft, { random }) {
    const count = random.size(16);
    const at = random.oneIn(4) ? draft.length : draft.spot(random, 0);
    if (!draft.resize(at, 0, count)) return false;
    for (let index = 0; index < count; index++) draft.set(at + index, random.bits());
    return true;
  },

  insertRun(draft, { random }) {
    if (draft.length >= draft.limit) return false;
    const count = random.size(draft.limit - draft.length);
    const at = random.oneIn(4) ? draft.length : draft.spot(random, 0);
    const byte = at > 0 && random.oneIn(2) ? draft.get(at - 1) : random.oneIn(2) ? 0 : random.bits();
    draft.resize(at, 0, count);
    draft.fill(at, count, byte);
    return true;
  },

  overwriteRun(draft, { random }) {
    if (draft.length < 2) return false;
    const count = 1 + random.size(Math.min(draft.length - 1, 32));
    draft.fill(draft.spot(random, count), count, random.oneIn(2) ? -random.below(2) : random.bits());
    return true;
  },

  copyBytes(draft, { random }) {
    if (draft.length < 2) return false;
    const count = random.size(draft.length >> 1);
    draft.move(draft.spot(random, count), random.below(draft.length - count + 1), count);
    return true;
  },

  duplicateBytes(draft, { random }) {
    if (draft.length === 0) return false;
    const count = random.size(draft.length);
    return draft.duplicate(draft.spot(random, 0), random.below(draft.length - count + 1), count);
  },

  /** Reaches limits on depth and on the number of items. */
  repeatBytes(draft, { random }) {
    if (draft.length === 0) return false;
    const count = random.size(Math.min(draft.length, 32));
    const room = ((draft.limit - draft.length) / count) | 0;
    if (room < 1) return false;
    const from = random.below(draft.length - count + 1);
    const added = count * random.size(room);
    draft.resize(from + count, 0, added);
    for (let index = 0; index < added; index++) draft.set(from + count + index, draft.get(from + index));
    return true;
  },

  insertFromDonor(draft, materials) {
    const { random } = materials;
    const donor = materials.donor();
    if (donor.length === 0) return false;
    const count = random.size(donor.length);
    return draft.replace(draft.spot(random, 0), 0, donor, random.below(donor.length - count + 1), count);
  },

  /** Mostly at the same offset, where a fixed header has the same field. */
  overwriteFromDonor(draft, materials) {
    const { random } = materials;
    const donor = materials.donor();
    const shared = Math.min(donor.length, draft.length);
    if (shared === 0) return false;
    const count = random.size(shared);
    const at = random.below(shared - count + 1);
    const isAligned = !random.oneIn(3);
    return draft.replace(
      isAligned ? at : random.below(draft.length - count + 1),
      count,
      donor,
      isAligned ? at : random.below(donor.length - count + 1),
      count,
    );
  },

  spliceTail(draft, materials) {
    const { random } = materials;
    const donor = materials.donor();
    if (donor.length === 0) return false;
    const at = draft.spot(random, 0);
    const from = at < donor.length && random.oneIn(2) ? at : random.below(donor.length);
    return draft.replace(at, draft.length - at, donor, from, donor.length - from);
  },

  insertToken(draft, materials) {
    const token = materials.token();
    return token !== undefined && draft.replace(draft.spot(materials.random, 0), 0, token);
  },

  overwriteWithToken(draft, materials) {
    const token = materials.token();
    if (!token) return false;
    const at = draft.spot(materials.random, Math.min(draft.length, 1));
    return draft.replace(at, Math.min(token.length, draft.length - at), token);
  },
};
