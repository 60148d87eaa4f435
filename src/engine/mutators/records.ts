/** Edits of whole records. The draft mends the sizes and offsets around them. */
import type { Random } from "../random.js";
import type { Draft } from "./draft.js";
import type { Field } from "./layout.js";
import type { Operator } from "./operator.js";

function pickRecord({ fields, fieldCount }: Draft, random: Random): Field | undefined {
  const field = fieldCount > 0 ? fields[random.below(fieldCount)] : undefined;
  return field && field.head >= 0 && field.at >= 0 ? field : undefined;
}

function recount(draft: Draft, { countAt }: Field, change: number): true {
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
    const from = record.start - record.head;
    return (
      draft.duplicate(before.start - before.head, from, record.end + record.tail - from) && recount(draft, before, 1)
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
