import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { DirectiveError, RewriteError } from "../../dist/rewrite/index.js";
import { NESTING_LIMIT } from "../../dist/rewrite/parse/cursor.js";
import { decodeSiteTable, PROBE_KINDS } from "../../dist/rewrite/site-table.js";
import { needs, run, scratch } from "../support/index.js";
import { preprocess, rewriteText, Workbench } from "./support.js";

t.setTimeout(300_000);

const namesIn = (source, options) => rewriteText(source, options).table.functions.map(({ name }) => name);
const compileText = (compiler, text) =>
  run(compiler, ["-w", "-fsyntax-only", "-x", "cpp-output", "-"], { input: Buffer.from(text, "latin1") });

await t.test("the unit describes itself to the runtime", async (t) => {
  const source = 'int main(int count, char **words) { return count > 5 && words[1][0] == "\\377?"[0]; }';
  const { unit, table } = new Workbench(t).record(source, { flags: ["-O2", "-fpack-struct", "-trigraphs"] });
  t.match(unit, { version: 1, offset: 0, moduleSize: 32, misalignment: 0 });
  t.strictSame(decodeSiteTable(Buffer.from(unit.table, "hex")), table);
  t.strictSame(
    [...Buffer.from(unit.kinds, "hex")].map((kind) => PROBE_KINDS[kind]),
    table.probes.map(({ kind }) => kind),
  );
  const hashOf = (text, identity) => /0x\w{16}ULL/.exec(rewriteText(text, { identity }).text)[0];
  t.equal(hashOf(source, "a.o"), hashOf(source, "a.o"));
  t.not(hashOf(source, "a.o"), hashOf(source, "b.o"));
  t.not(hashOf(source, "a.o"), hashOf(source.replace("5", "6"), "a.o"));
});

await t.test("a unit with nothing to instrument is left as it is", async (t) => {
  const source = '# 1 "data.c"\nconst char *names[] = { "a" };\nstatic int unused(int a) { return a < 1; }\n';
  t.equal(rewriteText(source).text, source);
});

await t.test("sites and diagnostics have the original files and lines", async (t) => {
  const source =
    '# 1 "src/parser.c"\r\nint f(int a) {\r\n# 40 "../caf\xc3\xa9.y"\r\n  if (a ==\r\n \'\xe9\')\r\n return missing;\r\n}\r\n';
  const { text, table } = rewriteText(source);
  t.strictSame(table.files, ["/project/src/parser.c", "/café.y"]);
  t.match(table.functions, [{ name: "f", file: 0, line: 1 }]);
  t.match(table.counters, [{ file: 1, line: 40 }]);
  t.match(compileText("gcc", text).stderr, /café\.y:42:\d+: error: .missing/);
  t.match(compileText("gcc", rewriteText("\nint f(void) { return missing; }").text).stderr, /:2:\d+: error/);
});

await t.test("each function's sites have consecutive numbers, nested functions included", async (t) => {
  const { table } = rewriteText(
    "int f(int a) { if (a) a++; int g(int b) { return b < 2 ? a : b; } return a > 1 && g(a); }",
  );
  t.strictSame(
    table.functions.map(({ name }) => name),
    ["f", "g"],
  );
  for (const sites of [table.counters, table.probes]) t.match(sites.map((site) => site.function).join(""), /^0+1+$/);
});

await t.test("functions that cannot run have no sites", async (t) => {
  const source = `static int leaf(void) { return 1; }
    static int unused(void) { return unused(); }
    static int in_table(void) { return leaf(); }
    static int in_unused_table(void) { return 1; }
    static int aliased(void) { return 1; }
    static int in_assembly(void) { return 1; }
    __attribute__((constructor)) static void early(void) {}
    inline int inline_only(void) { return 1; }
    inline int declared_extern(void) { return 1; }
    extern int declared_extern(void);
    int (*table[])(void) = { in_table };
    static int (*unused_table[])(void) = { in_unused_table };
    int other(void) __attribute__((alias("aliased")));
    __asm__("jmp in_assembly");`;
  t.strictSame(namesIn(source), ["leaf", "in_table", "aliased", "in_assembly", "early", "declared_extern"]);
  t.ok(namesIn(source, { standard: "gnu89" }).includes("inline_only"));
});

await t.test("`includes` chooses by the file that defines a function", async (t) => {
  const source = '# 1 "a.c"\nint a(void) { return 1; }\n# 1 "b.h" 1\nint b(int x) { BunnySnoop x; return 1; }\n';
  const options = { includes: (file) => file === "a.c" };
  t.strictSame(namesIn(source, options), ["a"]);
  t.equal(compileText("gcc", rewriteText(source, options).text).stderr, "");
});

for (const compiler of ["gcc", "clang", "clang-22"]) {
  await t.test(
    `${compiler}: a library in a system folder is instrumented, the toolchain is not`,
    needs(compiler),
    async (t) => {
      const folder = scratch(t, { "library.h": "static inline int library(int value) { return value > 3; }" });
      const intrinsics = process.arch === "x64";
      const source = `#include <byteswap.h>
      #include <ctype.h>
      #include <library.h>
      #include <stdlib.h>
      #include <string.h>
      #include <tgmath.h>
      ${intrinsics ? "#include <x86intrin.h>" : ""}
      int f(char *to, char *from, int n) {
        memcpy(to, from, n);
        ${intrinsics ? "n = _mm_extract_epi16(_mm_shuffle_epi32(_mm_set1_epi32(n), 1 < 2 ? 3 : 4), 0) > 2;" : ""}
        return library(atoi(from)) + bswap_32(n) + (tolower(n) == 'a') + (sqrt(n) > 2);
      }`;
      const preprocessed = preprocess(compiler, source, ["-O2", "-D_FORTIFY_SOURCE=2", "-isystem", join(folder)]);
      const { text, table } = rewriteText(preprocessed, {
        compiler: compiler === "gcc" ? "gcc" : "clang",
        assembly: intrinsics,
      });
      t.strictSame(
        table.functions.map(({ name }) => name),
        ["library", "f"],
      );
      t.equal(compileText(compiler, text).stderr, "");
    },
  );
}

await t.test("BunnySkip and BunnySnoop", async (t) => {
  const { text, table } = rewriteText(`int keyword(int a) BunnySkip { return a < 1 ? 2 : 3; }
    int comment(a) int a; /*BunnySkip*/ { return a < 1; }
    int spaced(int a) /* BunnySkip */ { return a; }
    int snooping(int a) BunnySkip { if (a > 1) BunnySnoop a; return a; }
    int block(int a) { if (a) /*BunnySkip*/ { while (a > 9) a--; } return a; }`);
  const sitesOf = (sites, index) => sites.filter((site) => site.function === index).map(({ kind }) => kind);
  t.strictSame(
    table.functions.map(({ name }, index) => [
      name,
      ...sitesOf(table.counters, index),
      ...sitesOf(table.probes, index),
    ]),
    [
      ["spaced", "entry", "enter", "return"],
      ["snooping", "snoop"],
      ["block", "true", "false", "enter", "return"],
    ],
  );
  t.equal(compileText("gcc", text).stderr, "");
  t.strictSame(
    namesIn("int f(void) BunnySkip { ^(int a) { return a; }; }"),
    [],
    "a skipped body need not be understood",
  );
});

function errorOf(source) {
  try {
    rewriteText(source);
  } catch (error) {
    return error;
  }
  return undefined;
}

await t.test("a misplaced directive is the user's mistake", async (t) => {
  for (const source of [
    "BunnySkip int f(void) { return 1; }",
    "int f(void) BunnySkip;",
    "/*BunnySkip*/ int f(void) { return 1; }",
    "int f(void) { BunnySkip return 1; }",
    "int table[] = BunnySkip { 1 };",
    "BunnySnoop 1;",
    "int f(int a) { return BunnySnoop a; }",
    "static void unused(void) { BunnySnoop; }",
    "void f(int a) { BunnySnoop a }",
  ]) {
    const error = errorOf(`# 7 "user.c"\n${source}`);
    t.ok(error instanceof DirectiveError, source);
    t.match(error, { file: "user.c", line: 7, message: /^Bunny(Skip|Snoop) must/ });
  }
});

const inFunction = (body) => `int f(int a, int *p) { ${body} }`;
const NESTINGS = {
  parentheses: (depth) => inFunction(`return ${"(".repeat(depth)}a${")".repeat(depth)};`),
  operators: (depth) => inFunction(`return ${"a || a && a == a + p[".repeat(depth)}a${"]".repeat(depth)};`),
  prefixes: (depth) => inFunction(`return ${"!".repeat(depth)}a;`),
  conditionals: (depth) => inFunction(`return ${"a ? ".repeat(depth)}a${" : a".repeat(depth)};`),
  calls: (depth) => inFunction(`return ${"f(a, ".repeat(depth)}p${")".repeat(depth)};`),
  statements: (depth) => inFunction(`${"if (a) l: ".repeat(depth)}return a;`),
  "statement expressions": (depth) => inFunction(`${"({ ".repeat(depth >> 1)}a;${" });".repeat(depth >> 1)}`),
  functions: (depth) => inFunction(`${"void g(void) { ".repeat(depth)}${"}".repeat(depth)}`),
  initialisers: (depth) => inFunction(`int b = ${"{".repeat(depth)}a${"}".repeat(depth)};`),
  declarators: (depth) => `int ${"(*".repeat(depth)}a${")".repeat(depth)};`,
  parameters: (depth) => `int ${"f(int ".repeat(depth)}a${")".repeat(depth)};`,
  records: (depth) => `${"struct { ".repeat(depth)}int a;${" } a;".repeat(depth)}`,
};

await t.test("nesting is handled up to the limit, and refused beyond it", async (t) => {
  for (const [name, nest] of Object.entries(NESTINGS)) {
    t.equal(errorOf(nest(NESTING_LIMIT - 10)), undefined, name);
    const error = errorOf(nest(20_000));
    t.ok(error instanceof RewriteError && /nested more than/.test(error.message), `too many ${name}`);
  }
});

await t.test("long chains are not nesting", async (t) => {
  const length = 15_000;
  const cases = Array.from({ length }, (_, value) => `case ${value}:`).join(" ");
  for (const body of [
    `${"if (a) a++; else ".repeat(length)} a--;`,
    `switch (a) ${cases} a++;`,
    ...["a + ", "a && ", "(a < 1) | ", "a == ", "a = ", "a, ", "a ? 1 : "].map((link) => `${link.repeat(length)} a;`),
    `!a ${"== 0 ".repeat(length)};`,
  ]) {
    t.equal(errorOf(inFunction(body)), undefined, body.slice(0, 30));
  }
});

await t.test("the text grows in step with nesting, not faster", async (t) => {
  const size = (depth) => rewriteText(NESTINGS.operators(depth)).text.length;
  t.ok(size(40) < size(20) * 2.1);
});

await t.test("broken C gives a RewriteError, and no other failure", async (t) => {
  const words =
    `typedef struct s { int a : 3 ; } T ; enum e { A = 1 } ; int f ( T * p , int n ) { static int t [ ] = { 1 } ;
    for ( int i = 0 ; i < n ; i ++ ) switch ( p -> a ) { case A : return strcmp ( "a" , ( char * ) p ) ? : sizeof ( T ) ; }
    __asm__ goto ( "" : : : : l ) ; l : return _Generic ( n , int : __builtin_expect ( n && ( { n ; } ) , 0 ) ) ; }`.split(
      /\s+/,
    );
  const edit = fc.tuple(fc.nat(words.length), fc.nat(2), fc.constantFrom("", ...words));
  const property = fc.property(fc.array(edit, { maxLength: 3 }), (edits) => {
    const error = errorOf(edits.reduce((text, [at, count, word]) => text.toSpliced(at, count, word), words).join(" "));
    return error === undefined || error instanceof RewriteError;
  });
  t.equal(errorOf(words.join(" ")), undefined);
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 2000 }));
});
