import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { bunny, BUNNY_CC, long, mustRun, needs, run, scratch } from "../support/index.js";
import { eventually, start, startBunny } from "../support/processes.js";
import { buildHarness, buildProgram, contentsOf, fuzz, seedFiles } from "../support/programs.js";

await t.test("FuzzedDataProvider decodes bytes as clang's does", needs("clang++-22"), async (t) => {
  const cwd = scratch(t);
  const source = [
    packagePath("test/interface/provider.cc"),
    "-DPROVIDER=<fuzzer/FuzzedDataProvider.h>",
    "-Wall",
    "-Wextra",
    "-Werror",
  ];
  mustRun(BUNNY_CC, [...source, "-std=c++11", "-o", "ours"], { cwd, env: { BUNNY_CC: "g++" } });
  mustRun("clang++-22", [...source, "-o", "theirs"], { cwd });
  const [ours, theirs] = ["./ours", "./theirs"].map((program) => mustRun(program, [], { cwd }).stdout.split("\n"));
  t.equal(ours.length, 36_001);
  t.equal(
    ours.findIndex((line, index) => line !== theirs[index]),
    -1,
  );
});

await t.test("custom mutators", async (t) => {
  // An input is a mark and then its payload with every bit flipped.
  const before = `size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t limit);
    static void flip(uint8_t *to, const uint8_t *from, size_t size) { while (size--) *to++ = ~*from++; }
    size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t limit, unsigned seed) {
      uint8_t payload[32];
      if (getenv("BROKEN")) abort();
      size = size == 0 ? 0 : size > 32 ? 32 : size - 1;
      flip(payload, data + 1, size);
      size = LLVMFuzzerMutate(payload, size, sizeof payload);
      flip(data + 1, payload, size);
      data[0] = 'M';
      return size + 1; }\n`;
  const body = `uint8_t payload[32] = {0}; uint32_t word;
    if (size == 0) return 0;
    if (data[0] != 'M' || size > 33) __builtin_trap();
    flip(payload, data + 1, size - 1); memcpy(&word, payload + 4, 4);
    if (size > 8 && !memcmp(payload, "RIFF", 4) && word == 0xdeadbeef) abort();`;
  const built = buildHarness(t, body, { before });
  t.match(bunny(["fuzz", "--", built.program], { cwd: built.folder, env: { BROKEN: "1" } }), {
    status: 2,
    stderr: /died of SIGABRT in its custom mutator/,
  });
  t.match(
    fuzz(built, ["--runs", "2000000"]).findings,
    [{ kind: "abort" }],
    "only its inputs run, and LLVMFuzzerMutate knows the comparisons",
  );

  const crossOver = `size_t LLVMFuzzerCustomCrossOver(const uint8_t *one, size_t one_size, const uint8_t *other, size_t other_size, uint8_t *out, size_t limit, unsigned seed) {
      if (limit < 8 || one_size == 0 || other_size == 0) return 0;
      srand(42); for (int i = 0; i < 8; i++) out[i] = rand(); return 8; }\n`;
  const secret =
    "if (size != 8) return 0; uint64_t hash = 0, wanted = 0; srand(42); for (int i = 0; i < 8; i++) hash = (hash + data[i]) * 0x9e3779b97f4a7c15, hash ^= hash >> 31, wanted = (wanted + (uint8_t)rand()) * 0x9e3779b97f4a7c15, wanted ^= wanted >> 31;";
  t.equal(
    fuzz(
      buildHarness(t, `${secret} if (hash == wanted) abort();`, { before: crossOver, files: seedFiles(["abcdefgh"]) }),
      ["--runs", "200000", "--seeds", "seeds"],
    ).status,
    1,
    "a crossover alone is used too",
  );
});

await long(t).test("AFL's macros", async (t) => {
  const CHECK = `static void check(const unsigned char *text, long length) { if (length > 0 && text[0] == 'e') exit(1); if (length > 2 && text[0] == 'b' && text[1] == 'u' && text[2] == 'g') abort(); }
    static void note(const char *name) { FILE *tally = fopen(name, "a"); fputc('x', tally); fclose(tally); }`;
  const programs = {
    "a buffer in a loop": `__AFL_FUZZ_INIT();
      int main(void) { note("starts");
      #ifdef __AFL_HAVE_MANUAL_CONTROL
        __AFL_INIT();
      #endif
        unsigned char *text = __AFL_FUZZ_TESTCASE_BUF; int turns = 0;
        while (__AFL_LOOP(1000)) { if (++turns > 1000) __builtin_trap(); check(text, __AFL_FUZZ_TESTCASE_LEN); } }`,
    "stdin in a loop": `int main(void) { unsigned char text[9]; note("starts"); while (__AFL_LOOP(500)) check(text, fread(text, 1, 9, stdin)); }`,
    "a late fork": `int main(void) { unsigned char text[9]; note("starts"); __AFL_INIT(); check(text, read(0, text, 9)); }`,
  };
  for (const [name, main] of Object.entries(programs)) {
    const built = buildProgram(t, `${CHECK}\n${main}`, {
      flags: ["-Wall", "-Wextra", "-Werror"],
      files: seedFiles(["ebb", "ooo"]),
    });
    const clean = fuzz(built, ["--runs", name.includes("loop") ? "5000" : "200", "--max-length", "2"]);
    t.same(
      [clean.status, run("cat", ["starts"], { cwd: built.folder }).stdout],
      [0, "x"],
      `${name}: start-up runs once, and an exit is no fault`,
    );
    t.match(
      fuzz(built, ["--runs", "200000", "--seeds", "seeds"]).findings,
      [{ kind: "abort", input: /^bug$/ }],
      `${name}: the bug is found`,
    );
    t.same(
      ["bug", "ok"].map((input) => run(built.program, [], { input, cwd: built.folder }).signal),
      ["SIGABRT", null],
      `${name}: by hand it reads stdin once`,
    );
  }
});

/** Neither side can guess the other's word, and each shows in a file that it has been given it. */
const TRADER = `uint64_t hash = 0; static volatile int sink;
  for (size_t i = 0; i < size; i++) hash = (hash + data[i]) * 0x9e3779b97f4a7c15, hash ^= hash >> 31;
  if (hash % 0xffffffffffc5 == WORD_0) sink++;
  if (hash % 0xffffffffffc5 == WORD_1) sink--;
  usleep(200);`;
const WORDS = ["from the peer", "from the bunny"];
const hashOf = (word) =>
  [...Buffer.from(word)].reduce(
    (hash, byte) => ((hash = BigInt.asUintN(64, (hash + BigInt(byte)) * 0x9e3779b97f4a7c15n)), hash ^ (hash >> 31n)),
    0n,
  ) % 0xffffffffffc5n;
const definitions = WORDS.map((word, index) => `-DWORD_${index}=${hashOf(word)}`);
const trader = buildHarness(t, TRADER, { flags: definitions, files: { "theirs/a": WORDS[0], "ours/a": WORDS[1] } });
const holds = (folder, word) =>
  existsSync(join(trader.folder, folder)) && contentsOf(join(trader.folder, folder)).includes(word);

await t.test("inputs go both ways with a running libFuzzer", needs("clang"), async (t) => {
  const cwd = trader.folder;
  mustRun("clang", ["-fsanitize=fuzzer", ...definitions, "target.c", "-o", "libfuzzer"], { cwd });
  mkdirSync(join(cwd, "shared"));
  const peer = start(t, "./libfuzzer", ["shared"], { cwd });
  await peer.says(/INITED/);
  // libFuzzer looks only at files that are newer, by whole seconds, than its last look.
  await peer.says(/#\d{4,}\t/);
  startBunny(
    t,
    ["fuzz", "--time", "0", "--seeds", "ours", "--sync", "shared", "--out", "with-libfuzzer", "--", "./target"],
    { cwd },
  );
  t.ok(await peer.says(/RELOAD/));
  writeFileSync(join(cwd, "shared/theirs"), WORDS[0]);
  t.ok(await eventually(() => holds("with-libfuzzer/corpus", WORDS[0]) && holds("shared", WORDS[1])));
});

await t.test("inputs go both ways with AFL++", needs("afl-fuzz", "afl-clang-fast"), async (t) => {
  const cwd = trader.folder;
  mustRun("afl-clang-fast", ["-fsanitize=fuzzer", ...definitions, "target.c", "-o", "afl"], { cwd });
  startBunny(
    t,
    ["fuzz", "--time", "0", "--seeds", "ours", "--sync-afl", "sync", "--out", "with-afl", "--", "./target"],
    { cwd },
  );
  await eventually(() => holds("sync/bunny/queue", WORDS[1]));
  const env = {
    AFL_NO_UI: "1",
    AFL_NO_AFFINITY: "1",
    AFL_SKIP_CPUFREQ: "1",
    AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES: "1",
    AFL_IMPORT_FIRST: "1",
    AFL_DISABLE_TRIM: "1",
  };
  const peer = start(t, "afl-fuzz", ["-M", "main", "-i", "theirs", "-o", "sync", "--", "./afl"], { cwd, env });
  t.ok(
    await eventually(
      () => holds("with-afl/corpus", WORDS[0]) && holds("sync/main/queue", WORDS[1]),
      () => peer.output,
    ),
  );
  await peer.stop("SIGINT");
  const names = readdirSync(join(cwd, "sync/bunny/queue")).filter((name) => !name.startsWith("."));
  t.same(
    names.map((name) => Number(name.slice(3, 9))),
    [...names.keys()],
    "the queue's numbers have no gaps",
  );
});
