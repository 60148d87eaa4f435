import fc from "fast-check";
import t from "tap";
import { mustRun, needs } from "../support/index.js";
import { HAS_ASSEMBLY, rewriteText, Workbench } from "./support.js";

t.setTimeout(300_000);
const bench = new Workbench(t);

const kindsIn = (body) =>
  rewriteText(`void g(void); int f(int a, int b, int c) { ${body} }`)
    .table.counters.map(({ kind }) => kind)
    .join(" ");

await t.test("there is a counter only where no other implies it", async (t) => {
  const expected = {
    "return a;": "entry",
    "if (a) b++; return b;": "true false",
    "g(); if (a) b++; return b;": "entry true false",
    "if (a && b) c++; return c;": "false true false",
    "if (a || b) c++; return c;": "true true false",
    "if (!(a || b)) c++; return c;": "true true false",
    "if (__builtin_expect(!!(a && b), 0)) c++; return c;": "false true false",
    "return a && b;": "false true false",
    "return a ? b : c;": "true false",
    "return a ? 1 : b ? 2 : 3;": "true true false",
    "return a ?: b;": "true false",
    "if (a) return 1; if (b) return 2; return 3;": "true true false",
    "if (a) c++; if (b) c++; return c;": "true false true false",
    "if (a) { if (b) c++; } return c;": "false true false",
    "if (a) { g(); if (b) c++; } return c;": "true false true false",
    "if (a) c++; else if (b) c--; return c;": "true true false",
    "while (a--) if (b) c++; return c;": "false true false",
    "do c++; while (a--); return c;": "true false",
    "do { c++; } while (0); for (;;) return c;": "entry",
    "int t[8]; for (a = 0; a < 8; a++) t[a] = b; return t[c];": "entry",
    "if (sizeof a == 4 && 2 > 1) c++; if (0) { if (a) c++; } return c;": "entry",
    "switch (a) { case 1: case 2: c++; } return c;": "case case case",
    "switch (a) { case 1: if (b) c++; break; default: c--; } return c;": "true false case",
    "if (a) goto out; c++; out: return c;": "true false",
    "void *to[] = { &&one, &&two }; goto *to[a]; one: c++; two: return c;": "entry label label",
  };
  for (const [body, kinds] of Object.entries(expected)) t.equal(kindsIn(body), kinds, body);
});

const COUNTED = `int sink;
void branches(int value) {
  if (value > 0 &&
      value < 3)
    sink++;
  switch (value) {
  case 0:
  case 1: sink++;
  case 2: sink++; break;
  }
  while (value-- > 1) sink++;
}
int main(void) BunnySkip {
  static const int values[] = { 0, 1, 1, 2, 2, 2, 5, 5, 5, 5 };
  for (int i = 0; i < 10; i++) branches(values[i]);
}`;

for (const compiler of ["gcc", "clang"]) {
  for (const assembly of new Set([HAS_ASSEMBLY, false])) {
    await t.test(`exact counts: ${compiler}, ${assembly ? "assembly" : "portable"}`, needs(compiler), async (t) => {
      const { counters } = bench.record(COUNTED, { compiler, assembly, flags: ["-O2"] });
      t.strictSame(
        counters.map(({ line, kind, decision, count }) => [line, kind, decision, count]),
        [
          [3, "false", 0, 1],
          [4, "true", 1, 5],
          [4, "false", 1, 4],
          [6, "case", 2, 4],
          [7, "case", 2, 1],
          [8, "case", 2, 2],
          [9, "case", 2, 3],
          [11, "true", 3, 19],
          [11, "false", 3, 10],
        ],
      );
    });
  }
}

const LOOPS = `unsigned char bytes[400]; int sink;
void fill(int count) { for (int i = 0; i < count; i++) bytes[i] = 7; }
void loops(int n) {
  fill(n);
  for (int i = 0; !(i >= n); i++) sink++;
  for (int i = 0; i < 2 || i < n; i++) sink++;
  if (n < 0) while (n < 0) n++; else sink++;
#pragma GCC unroll 2
  for (int i = 0; i < n; i++) sink++;
}
int main(void) BunnySkip { loops(3); loops(0); loops(300); }`;

for (const compiler of ["gcc", "clang"]) {
  await t.test(`a tight loop's laps are added at its end: ${compiler}`, needs(compiler), async (t) => {
    const { counters } = bench.record(LOOPS, { compiler, flags: ["-O2"] });
    const countsOn = (line) => counters.filter((site) => site.line === line).map(({ count }) => count);
    const laps = 303 % 256;
    t.strictSame([2, 5, 6, 7, 9].map(countsOn), [[laps, 3], [laps], [6, 299 % 256], [3, 0, 0], [laps, 3]]);
    t.match(rewriteText(LOOPS).text, /\{__bunny_n\+\+; bytes\[i\] = 7;\}/, "and its body touches no counter");
  });
}

// In these programs @ is a condition and $ the subject of a switch. Each takes its value from the input and notes it.
const { statement } = fc.letrec((tie) => {
  const made = (...templates) =>
    templates.map((template) => {
      const holes = template.match(/[CS]\b/g).map((hole) => tie(hole === "C" ? "condition" : "statement"));
      return fc.tuple(...holes).map((parts) => template.replace(/[CS]\b/g, () => parts.shift()));
    });
  const leaves = [
    "sink++;",
    "return;",
    "leave();",
    "goto late;",
    "sink = @ ?: 2;",
    "for (int i = 0; i < 3; i++) sink++;",
  ];
  return {
    condition: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom("@", "@", "@", "@", "@ == 1", "0", "(leave(), @)"),
      ...made("(C && C)", "(C || C)", "!(C)", "(C ? C && 1 : 0 || C)", "(sizeof sink == 4 && C)"),
    ),
    statement: fc.oneof(
      { maxDepth: 3, depthSize: "max" },
      fc.constantFrom(...leaves),
      ...made("{ S S S }", "{ if (C) S }", "if (C) S else S", "if (C) S else if (C) S else S", "sink = C && C;"),
      ...made("while (@) S", "while (C && @) { S if (C) break; S }", "do { if (C) continue; S } while (@);"),
      ...made("do S while (0);", "for (;;) { S if (!@) break; }", "{ if (C) return; S }"),
      ...made(
        "switch ($) { case 0: S case 1: S break; case 2: S }",
        "switch ($) { case 0: case 1: case 2: default: S }",
      ),
      ...made("switch ($) { case 0: while (@) { S case 1: S } break; case 2: break; default: S }"),
    ),
  };
});

function withOutcomes(bodies) {
  const functions = bodies.map((body, index) => {
    let outcomes = 0;
    const noted = body.replace(/[@$]/g, (mark) => {
      const ways = mark === "@" ? 2 : 4;
      return `(value = input & ${ways - 1}, input >>= 2, taken[${(outcomes += ways) - ways} + value] = 1, value)`;
    });
    return `void f${index}(void) { ${noted} }`;
  });
  return `#include <setjmp.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <string.h>
    extern unsigned char __start_bunny_counters[], __stop_bunny_counters[];
    unsigned long input; int value, sink; char taken[4096]; jmp_buf out;
    void leave(void) BunnySkip { if (random() % 3 == 0) longjmp(out, 1); }
    ${functions.join("\n")}
    void (*functions[])(void) = { ${bodies.map((_, index) => `f${index}`).join()} };
    int main(void) BunnySkip {
      for (volatile int run = 0; run < ${bodies.length} * 100; run++) {
        long size = __stop_bunny_counters - __start_bunny_counters;
        memset(__start_bunny_counters, 0, size);
        memset(taken, 0, sizeof taken);
        input = random() << 31 ^ random();
        if (!setjmp(out)) functions[run / 100]();
        printf("[%d, [-1", run / 100);
        for (int i = 0; i < 4096; i++) if (taken[i]) printf(",%d", i);
        printf("], [-1");
        for (int i = 0; i < size; i++) if (__start_bunny_counters[i]) printf(",%d", i);
        puts("]]");
      }
    }`;
}

await t.test("every outcome taken is shown by a counter that is never hit without it", async (t) => {
  const pairs = fc.sample(fc.tuple(statement, statement), { seed: 1, numRuns: 80 });
  const bodies = pairs.map(([early, late]) => `${early} late: ${late.replaceAll("goto late", "return")}`);
  const { program } = bench.build(withOutcomes(bodies));
  const runs = mustRun(program, [])
    .stdout.trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  // Outcome -1 is the function's entry.
  const shown = new Map();
  for (const [, taken, hit] of runs) {
    for (const counter of hit.slice(1))
      shown.set(
        counter,
        (shown.get(counter) ?? taken).filter((one) => taken.includes(one)),
      );
  }
  const unseen = runs.filter(
    ([, taken, hit]) => !taken.every((one) => hit.some((counter) => shown.get(counter)?.includes(one))),
  );
  t.ok(shown.size > 500, "the programs take many branches");
  t.strictSame([...new Set(unseen.map(([index]) => bodies[index]))], []);
});
