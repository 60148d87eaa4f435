import t from "tap";
import { Draft } from "../../dist/engine/mutators/draft.js";
import { Layouts } from "../../dist/engine/mutators/layout.js";
import { RECORD_OPERATORS } from "../../dist/engine/mutators/records.js";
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
  const fields = new Layouts().of(SAMPLE, true);
  t.same(
    fields.map(({ at }) => at),
    [13, 26, 48, 4],
  );
  const random = new Random(1);
  const draft = new Draft(new Uint8Array(4096));
  const materials = { random, record: () => record("more", "12"), token: () => undefined };
  const counts = new Set();
  for (let turn = 0; turn < 300; turn++) {
    draft.reset(0, SAMPLE, 4096);
    draft.keepFields(fields);
    random.pick(Object.values(RECORD_OPERATORS))(draft, materials);
    counts.add(recordsIn(Buffer.from(draft.bytes.subarray(0, draft.length))));
  }
  t.same([...counts].sort(), [2, 3, 4]);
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
