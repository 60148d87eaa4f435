import t from "tap";
import { rewriteText } from "./support.js";

const tokensOf = (source) => rewriteText(`# 1 "src/unit.c"\n${source}`).table.functions.at(-1).tokens;

await t.test("a function's literals are joined and decoded", async (t) => {
  t.strictSame(tokensOf('void f(void) { g("GET " "/\\r\\n", "\\x89PNG\\0", L"wide", "", "GET /\\r\\n"); }'), [
    "GET /\r\n",
    "\x89PNG\0",
    "wide",
  ]);
});

await t.test("text that no input has to match is left out", async (t) => {
  const body = `__assert_fail("a > 0", "x", 1, 0); g("src/unit.c", "unit.c", "kept"); __asm__ volatile("nop");
    int a __attribute__((section("s"))); _Static_assert(1, "never");`;
  t.strictSame(tokensOf(`void f(void) { ${body} }`), ["kept"]);
});

await t.test("the objects that a function names give their strings", async (t) => {
  const objects = `static const char select[] = "SELECT", unnamed[] = "UNNAMED", name[] = "MEMBER";
    static const char magic[] = { 0x7f, 'E', 'L', 'F', 0 }, numbers[] = { 65, 66, 67 };
    static const struct entry { const char *name; const void *next; } table[] = { { "from", table }, { select, 0 } };`;
  t.strictSame(tokensOf(`${objects} int f(int i) { return *table[i].name + magic[i] + numbers[i]; }`), [
    "from",
    "SELECT",
    "\x7fELF",
  ]);
});

await t.test("lengths are capped", async (t) => {
  const long = "x".repeat(10_000);
  const words = Array.from({ length: 5000 }, (_, index) => `"word${index}"`).join();
  t.equal(tokensOf(`void f(void) { g("${long}"); }`)[0].length, 256);
  t.equal(tokensOf(`char text[] = "${long}"; void f(void) { g(text); }`)[0].length, 4096);
  const { length } = tokensOf(`char *words[] = { ${words} }; void f(void) { g(words); }`).join("");
  t.ok(length > 4000 && length <= 4096);
});
