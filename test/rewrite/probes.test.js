import t from "tap";
import { needs } from "../support/index.js";
import { HAS_ASSEMBLY, rewriteText, Workbench } from "./support.js";

t.setTimeout(300_000);
const bench = new Workbench(t);

const PROGRAM = `#define _GNU_SOURCE
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
struct pair { int x, y; };
volatile long sink;
jmp_buf landing;

void comparisons(int minus, unsigned one, long wide, float half) {
  struct { unsigned three : 3; } bits = { one };
  sink = minus < one;
  sink = 5 > minus;
  sink = one != -2;
  sink = wide == 0x123456789abcdef0;
  sink = minus >= sizeof(struct pair);
  sink = sizeof(struct pair) <= wide;
  sink = bits.three > minus;
  sink = half < 2;
  sink = 0.25L != half;
  switch (minus) { case 'a': case -1: case 1 << 4: sink = 0; }
}

void library(char first) {
  char text[8];
  text[0] = first, text[1] = '7', text[2] = 0;
  sink = memcmp(text, "ab", 2);
  text[1] = '8';
  sink = __builtin_strcmp(text, "cd");
  sink = strncasecmp(text, "ef", 5);
  sink = !strstr(text, "gh");
  sink = !memmem(text, 2, "ijk", 3);
  sink = strtoul(text, 0, 16);
  sink = atof(text);
}

unsigned char narrow(signed char small, unsigned long large, double real, const char *text, struct pair pair) {
  BunnySnoop small + 1;
  return 300 + pair.x;
}
float single(void) { return 0.1; }
char *null(void) { return 0; }
struct pair copy(void) { return (struct pair){ single(), 0 }; }
void early(int leave) { if (leave) return; sink++; }
void jump(void) { longjmp(landing, 1); }
void hidden(int value) { BunnySkip { if (value > 7) return; } }
void local(void *address) { sink = (long)address; }

int main(void) {
  char bytes[64];
  comparisons(-1, 1, 0x7000000000000001, 0.5);
  library('4');
  narrow(-3, -1UL, 2.5, (char *)16, (struct pair){ 1, 2 });
  null(), copy(), early(1), early(0), hidden(8);
  if (!setjmp(landing)) jump();
  local(bytes);
  BunnySnoop (long)bytes - sink;
  BunnySnoop bytes;
}`;

function bitsOf(real) {
  const view = new DataView(new ArrayBuffer(8));
  view.setFloat64(0, real);
  return view.getBigInt64(0);
}

for (const [compiler, level, assembly] of [
  ["gcc", "-O0", HAS_ASSEMBLY],
  ["gcc", "-O2", HAS_ASSEMBLY],
  ["gcc", "-O2", false],
  ["clang", "-O2", HAS_ASSEMBLY],
  ["clang-22", "-O2", false],
]) {
  await t.test(`${compiler} ${level}, ${assembly ? "assembly" : "portable"}`, needs(compiler), async (t) => {
    const { events, table } = bench.record(PROGRAM, { compiler, assembly, flags: [level] });
    const nameOf = (event) => table.functions[event.function].name;
    const inside = (name) => events.filter((event) => nameOf(event) === name && !event.types);

    const isAsBytes = ({ kind }) => kind === "compare-bytes";
    const asBytes = inside("comparisons").filter(isAsBytes);
    t.strictSame(
      asBytes.map(({ line, values }) => [line, values[2]]),
      [[19, 10n]],
      "a long double goes as its bytes too",
    );
    t.strictSame(
      inside("comparisons")
        .filter((event) => !isAsBytes(event))
        .map(({ line, kind, operator, constant, cases, values }) => [
          line,
          kind,
          operator ?? cases,
          constant ?? false,
          ...values.slice(0, 2),
        ]),
      [
        [11, "compare", "<", false, 0xffffffffn, 1n],
        [12, "compare", "<", true, -1n, 5n],
        [13, "compare", "!=", true, 1n, 0xfffffffen],
        [14, "compare", "==", true, 0x7000000000000001n, 0x123456789abcdef0n],
        [15, "compare", ">=", true, -1n, 8n],
        [16, "compare", ">=", true, 0x7000000000000001n, 8n],
        [17, "compare", ">", false, 1n, -1n],
        [18, "compare-float", "<", true, bitsOf(0.5), bitsOf(2)],
        [19, "compare-float", "!=", true, bitsOf(0.5), bitsOf(0.25)],
        [20, "switch", ["97", "-1", "16"], false, -1n, 0n],
      ],
      "operands are as the comparison sees them, with a constant on the right",
    );

    t.strictSame(
      inside("library").map(({ kind, text, values }) => [kind, text, values[kind === "parse-number" ? 1 : 2]]),
      [
        ["compare-bytes", "47", 2n],
        ["compare-strings", "48", -1n],
        ["compare-strings", "48", 5n],
        ["search", "48", -1n],
        ["search", "48", 3n],
        ["parse-number", "48", 16n],
        ["parse-number", "48", 10n],
      ],
      "a library call's memory is up to date when its probe runs",
    );

    const trace = events.filter((event) => event.types || event.kind === "resume");
    const start = trace.findIndex((event) => nameOf(event) === "narrow");
    const address = trace.find((event) => nameOf(event) === "local").values[0];
    t.strictSame(
      trace
        .slice(start)
        .map((event) => [
          nameOf(event),
          event.kind,
          ...(event.types ?? []).map((type, index) => `${type} ${event.values[index]}`),
        ]),
      [
        ["narrow", "enter", "signed -3", "unsigned -1", `float ${bitsOf(2.5)}`],
        ["narrow", "arguments", "text 16", "opaque 0"],
        ["narrow", "snoop", "signed -2"],
        ["narrow", "return", "unsigned 45"],
        ["null", "enter"],
        ["null", "return", "text 0"],
        ["copy", "enter"],
        ["single", "enter"],
        ["single", "return", `float ${bitsOf(Math.fround(0.1))}`],
        ["copy", "return", "opaque 0"],
        ["early", "enter", "signed 1"],
        ["early", "return"],
        ["early", "enter", "signed 0"],
        ["early", "return"],
        ["hidden", "enter", "signed 8"],
        ["hidden", "return"],
        ["main", "resume"],
        ["jump", "enter"],
        ["main", "resume"],
        ["local", "enter", `pointer ${address}`],
        ["local", "return"],
        ["main", "snoop", "signed 0"],
        ["main", "snoop", `text ${address}`],
        ["main", "return", "signed 0"],
      ],
      "the trace has every entry, return and snoop",
    );
    t.strictSame(inside("hidden"), [], "a skipped block has no comparison probe");
  });
}

const DECLARATIONS = `typedef unsigned long size; typedef struct node { struct node *next; union { float weight; size id; }; } Node;
  enum { THREE = 3, FOUR }; Node *find(void); int strcmp(const char *, const char *); int atoi(Node);
  typedef int Lanes __attribute__((vector_size(16)));`;

await t.test("only comparisons that can teach something are probed", async (t) => {
  const expected = {
    "n->id > FOUR;": "compare",
    "find()->next[1].weight < i;": "compare-float",
    "n->next - n > 2;": "compare",
    "__builtin_bswap32(i) == 7;": "compare",
    "({ __auto_type copy = *n; copy.id; }) == 7;": "compare",
    "n->next == find(); n != 0; &n->id < &n[1].id;": "",
    "FOUR > THREE; sizeof *n == 16; (size)&((Node *)0)->id != 8;": "",
    "!i == 0; (n && i) != 0;": "",
    "strcmp(s, s + 1) == 0;": "compare-strings",
    "atoi(*n);": "",
    "Lanes v; v < v; v > 0;": "",
    "for (i = 0; i < n->id; i++) find();": "",
    "for (; i < n->id; i++) find();": "compare",
    "switch (THREE) { case 3:; }": "",
  };
  for (const [body, kinds] of Object.entries(expected)) {
    const { probes } = rewriteText(`${DECLARATIONS} void f(Node *n, int i, char *s) { ${body} }`).table;
    t.equal(probes.flatMap(({ kind, types }) => (types ? [] : kind)).join(" "), kinds, body);
  }
});

await t.test("case labels are worked out as the compiler would", async (t) => {
  const expected = {
    "FOUR * 2 + 010 - 0x3": "13",
    "'\\n' | '\\x01' << 8": "266",
    "'ab'": "24930",
    "(unsigned char)-1": "255",
    "~0u >> 4": "268435455",
    "-1 < 0u ? 1 : -7 / 2": "-3",
    "1L << 40 | sizeof(short)": "1099511627778",
    "!FOUR || THREE % 2 == 1": "1",
    "sizeof(Node)": undefined,
  };
  for (const [label, value] of Object.entries(expected)) {
    const { probes } = rewriteText(`${DECLARATIONS} void f(long i) { switch (i) { case ${label}:; } }`).table;
    t.equal(probes.find(({ kind }) => kind === "switch").cases[0], value, label);
  }
});
