// One bug, one finding, in the user's code.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { findCheck } from "../../dist/triage/checks.js";
import { shortName } from "../../dist/rewrite/names.js";
import { bunny, needs } from "../support/index.js";
import { buildHarness, fuzz, seedFiles } from "../support/programs.js";
import { buildCxx } from "./support.js";

const headlines = (built) =>
  fuzz(built, ["--runs", "2", "--keep-going", "--seeds", "seeds"])
    .output.match(/(?<=^Found: )\S+ in [\w:]+/gm)
    .sort();
const files = seedFiles(["o", "c"]);

for (const [compiler, ...flags] of [["gcc"], ["gcc", "-fsanitize=address"], ["clang", "-fsanitize=address"]]) {
  await t.test(`a call that goes to no code has its caller (${compiler} ${flags})`, needs(compiler), async (t) => {
    const before = `static void (*volatile on_open)(void), (*volatile on_close)(void) = (void (*)(void))64; static volatile int calls;
      __attribute__((noinline)) void open_door(void) { on_open(); calls++; }
      __attribute__((noinline)) void close_door(void) { on_close(); calls--; }\n`;
    const built = buildHarness(t, "if (size && *data == 'o') open_door(); if (size && *data == 'c') close_door();", {
      before,
      compiler,
      flags,
      files,
    });
    t.same(headlines(built), ["segmentation-fault in close_door", "segmentation-fault in open_door"]);
  });
}

await t.test("checks that end in one logging class are told apart", async (t) => {
  const built = buildCxx(
    t,
    `#include <cstdlib>\n#include <sstream>
    struct Note { int level; std::ostringstream text;
      explicit Note(int level) : level(level) {}
      void finish() { if (level >= 3) abort(); }
      ~Note() { finish(); } };
    #define INSIST(holds) if (!(holds)) Note(3).text
    void opening(const unsigned char *data) { INSIST(*data != 'o') << "open"; }
    void closing(const unsigned char *data) { INSIST(*data != 'c') << "close"; }
    extern "C" int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { if (size) opening(data), closing(data); return 0; }`,
    { files },
  );
  t.same(headlines(built), ["abort in closing", "abort in opening"]);
});

await t.test("a real check is one bug, whatever it is called and whoever calls it", async (t) => {
  const before = `static int table[9];
    static void verify(int at) { if (at > 8) abort(); table[at] = 1; }
    static void one(int c) { if (c == 'o') verify(c); }
    static void two(int c) { if (c == 'c') verify(c); }\n`;
  t.same(headlines(buildHarness(t, "if (size) one(*data), two(*data);", { before, files })), ["abort in verify"]);
});

/** Each is the function `f`, which fails on its line with "abort" or "HERE", and whether it only passes a failure on. */
for (const [source, isHelper] of [
  ["void f(const char *why) { fputs(why, stderr); abort(); }", true],
  ["void f(const char *format, ...) {\n if (hook) hook();\n vprintf(format, list);\n abort();\n}", true],
  ["void f(int holds) { if (!holds) abort(); }", true],
  ["void f(int holds) {\n if (likely(holds)) return;\n abort();\n}", true],
  ["void f(bool holds, const char *what) {\n if (holds == false) {\n puts(what);\n abort();\n }\n}", true],
  ["void f(long got, long wanted) { if (got != wanted) abort(); }", true],
  ["void f(int holds) { assert(holds); /* HERE */ }", true],
  ["void f(int level, const char *text) {\n puts(text);\n if (level == FATAL) abort();\n}", true],
  ["void *f(void *given) {\n if (!given) abort();\n return given;\n}", true],
  ["template <class T> [[noreturn]] void f(const T &why) const noexcept { throw Error(why); /* HERE */ }", true],
  ["void f(const char *data) { if (data[3] == '!') abort(); }", false],
  ["void f(int depth) { if (depth > 9) abort(); }", false],
  ["void f(int depth) { assert(depth < MOST); /* HERE */ }", false],
  ["void f(struct node *node) { if (node->next) abort(); }", false],
  ["void f(struct node *node) {\n if (!node) abort();\n node->next = 0;\n}", false],
  ["void f(int a, int b) {\n int sum = a + b;\n if (sum) abort();\n}", false],
  ["void f(void) { if (state) abort(); }", false],
  ["int f(const char *name) {\n for (int i = 0; i < 9; i++) if (is(i, name)) return i;\n abort();\n}", false],
  ["void f(struct node *node) {\n switch (node->kind) {\n case 1: break;\n default: abort();\n }\n}", false],
  ["void f(const char *data) { CHECK(parse(data)); /* HERE */ }", false],
]) {
  const lines = [...source.split("\n"), "void g(const char *d) { if (d[0]) f(d); }"];
  const line = lines.findIndex((text) => /abort|HERE/.test(text)) + 1;
  const stack = [
    ["f", line],
    ["g", lines.length],
    ["main", 0],
  ].map(([name, line]) => ({ function: name, file: "a.c", line }));
  t.equal(findCheck(stack, { linesOf: () => lines }), isHelper ? 1 : 0, source.replaceAll("\n", ""));
}

t.same(
  [
    "f",
    "std::vector<int> ns::A<B<int>, 3>::run<char>(std::function<void (int)>) const",
    "(anonymous namespace)::A::~A()",
    "A::operator()(int) const",
    "A::operator<<(char const*)",
    "f(int) [clone .cold]",
  ].map(shortName),
  ["f", "ns::A::run", "A::~A", "A::operator()", "A::operator<<", "f"],
);

await t.test("minimising uses the harness's mutator", async (t) => {
  const before = `static uint8_t sum(const uint8_t *data, size_t size) { uint8_t sum = 7; while (size--) sum = sum * 5 + *data++ + 1; return sum; }
    size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t limit);
    size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t limit, unsigned seed) { if (size < 3 || limit < 3) return 0;
      size = LLVMFuzzerMutate(data + 2, size - 2, limit - 2); data[0] = size; data[1] = sum(data + 2, size); return size + 2; }\n`;
  const built = buildHarness(
    t,
    "if (size > 2 && data[0] == size - 2 && data[1] == sum(data + 2, size - 2) && memchr(data + 2, '!', size - 2)) abort();",
    { before },
  );
  const body = Buffer.from(`${"a".repeat(100)}!${"b".repeat(100)}`);
  writeFileSync(
    join(built.folder, "crash"),
    Buffer.from([body.length, body.reduce((sum, byte) => (sum * 5 + byte + 1) & 255, 7), ...body]),
  );
  t.equal(bunny(["minimize", "crash", "--", built.program], { cwd: built.folder }).status, 0);
  t.equal(readFileSync(join(built.folder, "crash.min")).length, 3);
});
