import { readFileSync } from "node:fs";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { search } from "../support/engine.js";
import { long } from "../support/index.js";
import { buildHarness, buildProgram } from "../support/programs.js";

const source = readFileSync(packagePath("test/engine/obstacles.c"), "utf8");
const built = buildProgram(t, source, { flags: ["-D_GNU_SOURCE=", "-O2", "-fsanitize=fuzzer"] });

async function passes(obstacle, settings) {
  process.env.OBSTACLE = obstacle;
  const { failing } = await search(built, { seeds: ["A".repeat(64)], runs: 5_000_000, ...settings });
  return failing !== undefined;
}

await t.test("the default search passes every obstacle", async (t) => {
  for (const [, obstacle] of source.slice(source.indexOf("obstacles[] =")).matchAll(/ROW\((\w+)\)/g)) {
    t.ok(await passes(obstacle), obstacle);
  }
});

await t.test("it does so with no seed, starting from nothing", async (t) => {
  for (const obstacle of ["decimal_text", "nested_checksums", "searched"])
    t.ok(await passes(obstacle, { seeds: [] }), obstacle);
});

await t.test("a checksum that is first met as zero is still mended", async (t) => {
  for (let seed = 1; seed <= 4; seed++)
    t.ok(await passes("nested_checksums", { seed, seeds: [Buffer.alloc(64)], runs: 300_000 }), `seed ${seed}`);
});

await long(t).test("each technique is what gets it past", async (t) => {
  const NEEDED = {
    deduction: "fixed_crc",
    checksums: "nested_checksums",
    "source-tokens": "hashed_keyword",
    decodings: "base_64",
    spelling: "enciphered",
    recombination: "same_bytes",
    climbing: "second_table",
    values: "silent_state_machine",
  };
  const SLOWER_WAYS = { checksums: ["deduction"], "source-tokens": ["overhearing"], decodings: ["spelling"] };
  for (const [technique, obstacle] of Object.entries(NEEDED)) {
    const without = [technique, ...(SLOWER_WAYS[technique] ?? [])];
    t.notOk(await passes(obstacle, { without, runs: 200_000 }), `${obstacle} without ${technique}`);
  }
});

await t.test("a keyword that exists only at run time is overheard", async (t) => {
  const before = `static uint32_t hash(const char *text, size_t length) {
      uint32_t sum = 5381;
      while (length--) sum = (sum * 33 + *text++) % 1000003 * 4093;
      return sum; }`;
  const body = `char word[] = {'q' ^ 9, 'u' ^ 9, 'o' ^ 9, 'k' ^ 9, 'k' ^ 9, 'a' ^ 9, 's' ^ 9};
    for (int i = 0; i < 7; i++) word[i] ^= 9;
    static char table[65521];
    table[hash(word, 7) % 65521] = 1;
    if (size == 7 && table[hash((const char *)data, 7) % 65521]) abort();`;
  t.equal(String((await search(buildHarness(t, body, { before }), { runs: 5000 })).failing), "quokkas");
});

await t.test("an input that spoils the process does not end the search", async (t) => {
  const body = `static int spoiled;
    if (spoiled) return 0;
    if (size > 0 && data[0] == 'x') spoiled = 1;
    if (size > 8 && !memcmp(data, "open", 4) && !memcmp(data + 4, "sesame", 5)) abort();`;
  const harness = buildHarness(t, body);
  t.ok((await search(harness, { seeds: ["a", "x"], runs: 500_000 })).failing);
  t.notOk((await search(harness, { seeds: ["a", "x"], runs: 100_000, without: ["canary"] })).failing);
});

await t.test("a process whose path has only drifted is left to live", async (t) => {
  const checks = Array.from({ length: 40 }, (_, at) => `if (size > ${5000 + at}) sink++;`).join("");
  const body = `static volatile int sink, calls; ${checks}
    if (++calls < 10) sink++;
    if (calls == 30000) abort();`;
  t.ok((await search(buildHarness(t, body), { runs: 60_000 })).failing !== undefined);
});

await t.test("a comparison far into a long input of zeros is solved, and a huge input is no obstacle", async (t) => {
  const body = `uint32_t word = 0;
    if (size >= 40000) memcpy(&word, data + 3000, 4);
    if (word == 0xfeedface) abort();`;
  const seeds = [Buffer.alloc(40_000), Buffer.alloc(4 << 20, 1)];
  const harness = buildHarness(t, body);
  t.ok((await search(harness, { seeds, maxLength: 4 << 20, runs: 50_000 })).failing);
  for (const technique of ["substitution", "colourisation"]) {
    const settings = {
      seeds: seeds.slice(0, 1),
      maxLength: 40_000,
      runs: 10_000,
      without: [technique, "deduction", "spelling"],
    };
    t.notOk((await search(harness, settings)).failing, `not without ${technique}`);
  }
});

await t.test("a comparison is solved past the first 64 KiB of an input that cannot be trimmed", async (t) => {
  const body = `uint32_t word = 0;
    if (size >= 100000) memcpy(&word, data + 90000, 4);
    if (word == 0xfeedface) abort();`;
  t.ok(
    (await search(buildHarness(t, body), { seeds: [Buffer.alloc(100_000)], maxLength: 100_000, runs: 20_000 })).failing,
  );
});

await t.test("shorter inputs replace longer ones", async (t) => {
  const harness = buildHarness(t, "static volatile int sink; if (size > 0 && memchr(data, 7, size)) sink++;");
  const { engine } = await search(harness, { seeds: [`${"x".repeat(500)}\x07${"y".repeat(500)}`], runs: 20_000 });
  t.same(engine.corpus.entries.map(({ data }) => data.length).sort(), [0, 1, 1]);
});

await t.test("an input that fills a batch by itself has its operands found too, copied or computed", async (t) => {
  const body = `if (size < 300000 || data[150001] != 'x') return 0;
    if (!memcmp(data + size - 70000, "footer", 6) && (data[99999] << 8 | data[100000]) * 3 == 30003) abort();`;
  const seeds = [Buffer.alloc(300_000).fill("x", 150_001, 150_002)];
  t.ok((await search(buildHarness(t, body), { seeds, maxLength: 300_000, runs: 400_000 })).failing);
});
