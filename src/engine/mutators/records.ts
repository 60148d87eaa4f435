/** Edits of whole records. The draft mends the sizes and offsets around them. */
import type { Directory } from "../layout/directory.js";
import type { Field } from "../layout/field.js";
import type { Random } from "../random.js";
import type { Draft } from "./draft.js";
import type { Operator } from "./operator.js";

const MOST_COPIES = 256;

/** Mostly a few. Many reach the end of a table that has a row for each. */
function copiesOf(length: number, { limit, length: used }: Draft, random: Random): number {
  const most = Math.min(MOST_COPIES, Math.floor((limit - used) / length));
  return most < 1 ? 0 : random.oneIn(3) ? 1 : random.size(most);
}

function repeated(bytes: Uint8Array, copies: number): Uint8Array {
  return Buffer.alloc(bytes.length * copies, bytes);
}

function pickRecord({ fields, fieldCount }: Draft, random: Random): Field | undefined {
  const field = fieldCount > 0 ? fields[random.below(fieldCount)] : undefined;
  return field && field.head >= 0 && field.at >= 0 ? field : undefined;
}

function recount(draft: Draft, { countAt }: Field | Directory, change: number): true {
  if (countAt >= 0 && countAt < draft.length) draft.set(countAt, draft.get(countAt) + change);
  return true;
}

export const RECORD_OPERATORS: Record<string, Operator> = {
  deleteRecord(draft, { random }) {
    const record = pickRecord(draft, random);
    if (!record) return false;
    const at = record.start - record.head;
    return draft.resize(at, record.end + record.tail - at, 0) && recount(draft, record, -1);
  },

  repeatRecord(draft, { random }) {
    const [record, before] = [pickRecord(draft, random), pickRecord(draft, random)];
    if (!record || !before) return false;
    const bytes = draft.copyOf(record.start - record.head, record.end + record.tail);
    const copies = copiesOf(bytes.length, draft, random);
    return (
      copies > 0 &&
      draft.replace(before.start - before.head, 0, repeated(bytes, copies)) &&
      recount(draft, before, copies)
    );
  },

  insertOthersRecord(draft, materials) {
    const [record, other] = [pickRecord(draft, materials.random), materials.record()];
    return !!record && !!other && draft.replace(record.start - record.head, 0, other) && recount(draft, record, 1);
  },

  replaceWithOthersRecord(draft, materials) {
    const [record, other] = [pickRecord(draft, materials.random), materials.record()];
    if (!record || !other) return false;
    const at = record.start - record.head;
    return draft.replace(at, record.end + record.tail - at, other);
  },

  /** Reaches limits on depth. */
  nestRecord(draft, { random }) {
    const [outer, inner] = [pickRecord(draft, random), pickRecord(draft, random)];
    if (!outer || !inner || inner.at < outer.start || inner.end > outer.end) return false;
    const from = outer.start - outer.head;
    const copy = draft.copyOf(from, outer.end + outer.tail);
    const at = inner.start - inner.head;
    return draft.replace(at, inner.end + inner.tail - at, copy);
  },

  /** The same contents are often good for a record of another kind. */
  retagRecord(draft, materials) {
    const [record, token] = [pickRecord(draft, materials.random), materials.token()];
    if (!record || !token || token.length > record.head - record.width) return false;
    const start = record.start - record.head;
    return draft.replace(record.at === start ? start + record.width : start, token.length, token);
  },

  resizeContents(draft, { random }) {
    const record = pickRecord(draft, random);
    if (!record) return false;
    const size = record.end - record.start;
    if (size > 0 && random.oneIn(2)) {
      const cut = random.size(size);
      return draft.resize(record.end - cut, cut, 0);
    }
    const [at, added] = [Math.max(record.start, record.end - 1), random.size(64)];
    if (!draft.resize(at, 0, added, true)) return false;
    draft.fill(at, added, random.oneIn(2) ? 0 : random.bits());
    return true;
  },
};

/** Where row `row` lies once `change` bytes have come or gone among the items. */
function rowAt({ at, stride, items }: Directory, row: number, change: number): number {
  return at + row * stride + (at > items[0].start ? change : 0);
}

/** Edits of an item together with its row. Each must be the first edit to move anything. */
export const DIRECTORY_OPERATORS: Record<string, Operator> = {
  deleteItem(draft, { random, directory }) {
    if (!directory || draft.hasMoved) return false;
    const row = random.below(directory.items.length);
    const { start, end } = directory.items[row];
    draft.resize(start, end - start, 0);
    draft.resize(rowAt(directory, row, start - end), directory.stride, 0);
    return recount(draft, directory, -1);
  },

  repeatItem(draft, { random, directory }) {
    if (!directory || draft.hasMoved) return false;
    const { items, stride, offsetColumn, sizeColumn, width, isBigEndian } = directory;
    const [source, before] = [random.below(items.length), random.below(items.length)];
    const length = items[source].end - items[source].start;
    const copies = copiesOf(length + stride, draft, random);
    if (copies < 1 || length === 0) return false;
    const sourceRow = draft.copyOf(rowAt(directory, source, 0), rowAt(directory, source + 1, 0));
    const add = (at: number, change: number): void => {
      draft.setInteger(at, width, isBigEndian, draft.getInteger(at, width, isBigEndian) + change);
    };
    // The item that follows takes the copies for a part of itself, until its row is put right.
    draft.replace(items[before].start, 0, repeated(draft.copyOf(items[source].start, items[source].end), copies));
    const at = rowAt(directory, before, copies * length);
    draft.replace(at, 0, repeated(sourceRow, copies));
    const follower = at + copies * stride;
    for (let row = at; row < follower; row += stride) {
      draft.move(row + offsetColumn, follower + offsetColumn, width);
      add(follower + offsetColumn, length);
    }
    if (sizeColumn >= 0) add(follower + sizeColumn, -copies * length);
    draft.fieldCount = 0;
    return recount(draft, directory, copies);
  },
};

/** Lengthens a stretch that holds no field, by as much as keeps any padding. */
const growLeaf: Operator = (draft, { random }) => {
  const fields = draft.fields.slice(0, draft.fieldCount);
  const { start, end } = random.pick(fields);
  if (end - start < 1 || fields.some(({ at }) => at >= start && at < end)) return false;
  const [at, added] = [end - 1, 4 * random.size(4)];
  if (!draft.resize(at, 0, added)) return false;
  draft.fill(at, added, draft.get(at + added));
  return true;
};

/** Puts a record beside itself, where another of its kind is the likeliest to be allowed. */
const doubleRecord: Operator = (draft, { random }) => {
  const record = pickRecord(draft, random);
  if (!record) return false;
  const from = record.start - record.head;
  return draft.duplicate(from, from, record.end + record.tail - from) && recount(draft, record, 1);
};

/** The edits that a target is the likeliest to take, if a layout is right. */
export const GROWTHS: Record<"chain" | "directory", Operator[]> = {
  chain: [doubleRecord, growLeaf],
  directory: [DIRECTORY_OPERATORS.repeatItem, growLeaf],
};
