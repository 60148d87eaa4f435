import t from "tap";
import { Layouts } from "../../dist/engine/layout/layouts.js";
import { layoutOf, shapesOf } from "../../dist/engine/layout/shapes.js";
import { Draft } from "../../dist/engine/mutators/draft.js";
import { DIRECTORY_OPERATORS, RECORD_OPERATORS } from "../../dist/engine/mutators/records.js";
import { Random } from "../../dist/engine/random.js";
import { search } from "../support/engine.js";
import { buildHarness } from "../support/programs.js";

const le32 = (value) => Buffer.from(Uint32Array.of(value).buffer);
const record = (tag, contents) => Buffer.concat([Buffer.from(tag), le32(contents.length), Buffer.from(contents)]);
const file = (records) => record("FILE", Buffer.concat([Buffer.of(records.length), ...records]));
const SAMPLE = file([record("head", "abcde"), record("body", "some more text"), record("tail", "xyz")]);

/** The number of records, if every size and the count are right. */
function recordsIn(data) {
  let [at, count] = [9, 0];
  for (; at + 8 <= data.length; count++) at += 8 + data.readUInt32LE(at + 4);
  return at === data.length && data.readUInt32LE(4) === data.length - 8 && data[8] === count ? count : undefined;
}

t.test("edits of records and of their contents keep sizes and counts right", async (t) => {
  const [{ fields }] = new Layouts().of(SAMPLE, true);
  t.same(
    fields.map(({ at }) => at),
    [13, 26, 48, 4],
  );
  const random = new Random(1);
  const draft = new Draft(new Uint8Array(4096));
  const materials = { random, record: () => record("more", "12"), token: () => undefined };
  const counts = new Set();
  for (let turn = 0; turn < 300; turn++) {
    draft.reset(0, SAMPLE, 200);
    draft.keepFields(fields);
    random.pick(Object.values(RECORD_OPERATORS))(draft, materials);
    counts.add(recordsIn(Buffer.from(draft.bytes.subarray(0, draft.length))));
  }
  t.notOk(counts.has(undefined));
  t.ok([2, 3, 4, 5].every((count) => counts.has(count)));
});

t.test("a bug behind nested sizes takes this technique", async (t) => {
  const before = `static uint32_t scrambled(uint32_t n) { n *= 2654435761u; return (n ^ n >> 13) * 40503 ^ n >> 7; }
    static uint32_t word(const uint8_t *p) { uint32_t n; memcpy(&n, p, 4); return n; }`;
  const body = `size_t at = 9, count = 0;
    if (size < 9 || scrambled(word(data + 4)) != scrambled(size - 8)) return 0;
    for (; at + 8 <= size && data[at] == "hbt"[count < 2 ? count : 2]; count++) at += 8 + (size_t)word(data + at + 4);
    if (at == size && count == 4 && scrambled(data[8]) == scrambled(count)) abort();`;
  const harness = buildHarness(t, body, { before });
  const settings = { seeds: [SAMPLE], runs: 20_000 };
  t.ok((await search(harness, settings)).failing);
  t.notOk((await search(harness, { ...settings, without: ["records"] })).failing);
});

/** A total, a count and where the table lies; a row has an item's offset and size. */
function archive(items, isTableLast) {
  const contents = Buffer.from(items.join(""));
  let at = isTableLast ? 12 : 12 + 8 * items.length;
  const rows = items.flatMap(({ length }) => [le32((at += length) - length), le32(length)]);
  const header = [12 + 8 * items.length + contents.length, items.length, isTableLast ? at : 0].map(le32);
  return Buffer.concat([...header, ...(isTableLast ? [contents, ...rows] : [...rows, contents])]);
}

function itemsOf(data) {
  return Array.from({ length: data.readUInt32LE(4) }, (_, row) => {
    const at = (data.readUInt32LE(8) || 12) + 8 * row;
    return data.toString("latin1", data.readUInt32LE(at), data.readUInt32LE(at) + data.readUInt32LE(at + 4));
  });
}

t.test("edits of items keep a table of offsets right, wherever it lies", async (t) => {
  const items = ["first item", "the second", "3rd", "and the last of them"];
  for (const isTableLast of [false, true]) {
    const sample = archive(items, isTableLast);
    const { fields, directory } = layoutOf(sample, shapesOf(sample)[0]);
    const random = new Random(1);
    const draft = new Draft(new Uint8Array(4096));
    const counts = new Set();
    for (let turn = 0; turn < 200; turn++) {
      draft.reset(0, sample, 1000);
      draft.keepFields(fields);
      random.pick(Object.values(DIRECTORY_OPERATORS))(draft, { random, directory });
      const edited = Buffer.from(draft.copyOf(0, draft.length));
      const found = itemsOf(edited);
      const isRight = found.every((item) => items.includes(item)) && edited.equals(archive(found, isTableLast));
      counts.add(isRight ? found.length : undefined);
    }
    t.notOk(counts.has(undefined));
    t.ok([3, 5, 6].every((count) => counts.has(count)));
  }
});

t.test("any bytes have shapes whose fields lie inside them", async (t) => {
  const random = new Random(1);
  const sample = () => Uint8Array.from({ length: random.below(80) }, () => (random.oneIn(2) ? 0 : random.below(24)));
  const strays = Array.from({ length: 60 }, sample).flatMap((data) =>
    shapesOf(data).flatMap((shape) => {
      const other = sample();
      return (layoutOf(other, shape)?.fields ?? []).filter(
        ({ at, width, start, end }) => !(at >= 0 && at + width <= other.length && start <= end && end <= other.length),
      );
    }),
  );
  t.same(strays, []);
});

const SUM = `static uint32_t word(const uint8_t *p) { uint32_t n; memcpy(&n, p, 4); return n; }
  static uint32_t sum(const uint8_t *p, size_t n) { uint32_t s = 7; while (n--) s = (s ^ *p++) * 16777619; return s; }`;
const summed = (bytes) => Buffer.concat([bytes, le32(bytes.reduce((sum, byte) => Math.imul(sum ^ byte, 16777619), 7))]);
const tagged = (tag, ...parts) => {
  const contents = Buffer.concat(parts.map((part) => Buffer.from(part)));
  return Buffer.concat([Buffer.of(tag, contents.length), contents]);
};

for (const [name, seed, before, body] of [
  [
    "sizes of one byte, nested",
    tagged(48, tagged(2, "x"), tagged(48, tagged(48, tagged(4, "hello"), tagged(2, "y")), tagged(4, "abc"))),
    `static int deepest;
     static int walk(const uint8_t *p, size_t n, int depth) {
       for (; n > 0; n -= 2 + p[1], p += 2 + p[1]) {
         if (n < 2 || p[1] > n - 2 || (p[0] == 48 && !walk(p + 2, p[1], depth + 1))) return 0;
         if (p[0] != 48 && p[0] != 2 && p[0] != 4) return 0;
         deepest |= (depth == 3) & (p[0] == 4) & (p[1] / 40);
       }
       return 1; }`,
    "deepest = 0; if (size > 1 && data[1] + 2 == size && walk(data, size, 0) && deepest) abort();",
  ],
  [
    "a count, and a seed with only one record",
    Buffer.concat([le32(1), summed(record("item", "first"))]),
    SUM,
    `size_t at = 4, count = 0;
     for (; at + 12 <= size && word(data + at + 4) - 1 < size - at - 12; count++) {
       size_t end = at + 8 + word(data + at + 4);
       if (word(data + end) != sum(data + at, end - at)) return 0;
       at = end + 4;
     }
     if (at == size && sum((void *)&count, 4) == sum(data, 4) && count / 17) abort();`,
  ],
  [
    "a table of offsets under a checksum",
    summed(archive(["first item", "the second", "third"], false)),
    SUM,
    `if (size < 16 || word(data) != size - 4 || word(data + size - 4) != sum(data, size - 4)) return 0;
     size_t count = word(data + 4), at = 12 + 8 * count;
     for (size_t row = 0; row < count && at < size; at += word(data + 16 + 8 * row++))
       if (word(data + 12 + 8 * row) != at || word(data + 16 + 8 * row) < 5) return 0;
     if (at == size - 4 && count / 12) abort();`,
  ],
]) {
  t.test(`a layout is learnt by trial: ${name}`, async (t) => {
    const harness = buildHarness(t, body, { before });
    t.ok((await search(harness, { seeds: [seed], runs: 1_000_000 })).failing);
    t.notOk((await search(harness, { seeds: [seed], runs: 100_000, without: ["records"] })).failing);
  });
}
