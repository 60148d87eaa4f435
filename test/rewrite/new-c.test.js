import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { rewrite } from "../../dist/rewrite/index.js";
import { BUNNY_CC, mustRun, needs, run, scratch } from "../support/index.js";
import { buildProgram, fuzz } from "../support/programs.js";

const OPTIONS = { compiler: "gcc", assembly: true, includes: () => true, identity: "", directory: "/" };

await t.test("_Countof, named loops and defer", needs("clang-22"), async (t) => {
  const source = readFileSync(packagePath("test/rewrite/c2y.c.txt"), "utf8");
  const built = buildProgram(t, source, { compiler: "clang-22", flags: ["-std=gnu2y", "-fdefer-ts"] });
  for (const env of [{}, { BUNNY_OPEN_GATES: "1" }]) t.equal(run(built.program, [], { env }).status, 0);
  const { out } = fuzz(built, ["--runs", "5"]);
  const { lines } = JSON.parse(readFileSync(join(out, "coverage.json"), "utf8")).files[0];
  const lineOf = (text) => source.slice(0, source.indexOf(text)).split("\n").length;
  const hasRun = (text) => new Map(lines).get(lineOf(text)) > 0;
  t.same(["break kinds", "if (found < 0)", "if (fails) order", "return steps"].map(hasRun), [true, true, true, true]);
});

await t.test("gcc's forms of #embed and defer", async (t) => {
  const embed = '78,\n# 2 "a.c"\n#embed "." __gnu__::__base64__( \\\n"b24g/*8=" \\\n"c2//")\n# 2 "a.c"\n,10';
  for (const text of [embed, embed.replaceAll("\\\n", "\n")]) {
    const source = `# 1 "a.c"\nconst char all[] = {\n${text}};\nint f(int a) { char some[] = {\n${text}};\ndefer { if (a) a = 0; }\nif (a > some[1]) return 1; return 0; }\n`;
    const { text: rewritten, table } = rewrite(source, OPTIONS);
    t.equal(rewritten.split(text).length, 3, "the directive stays whole, on lines of its own");
    t.same(
      table.probes.filter(({ kind }) => kind === "compare").map(({ line }) => line),
      [4],
    );
    t.ok(
      table.counters.some(({ line }) => line === 3),
      "deferred code is counted",
    );
  }
  t.equal(
    rewrite("int defer(int); int f(int a) { if (a) defer(a); return 0; }", OPTIONS).table.functions.length,
    1,
    "it is still a name",
  );
});

const UNDEFINED = `#include <string.h>
#define TWICE(x) ((x) + (x))
#define NONE ((void *)0)
int main(int count, char **words) {
\tint most = 2147483647, table[2] = {0}; char *none = count > 5 ? *words : NONE;
\tif (count > 0 &&   /* why */ count < 9)   table[0] = most   + count;
  if (none == NONE && count != 7) table[1] = count > 0 ? table[0] << (count * 40) : 0;
  if (count < 3) return (count == 1 && memcmp(none, "x", count - 1)) + TWICE(most - count + 1) * 0;
}
`;

for (const compiler of ["gcc", "clang"]) {
  await t.test(`${compiler}'s reports have the columns of the source, or none`, needs(compiler), async (t) => {
    const cwd = scratch(t, { "a.c": UNDEFINED });
    const env = { BUNNY_CC: compiler, BUNNY_STRICT: "1", UBSAN_OPTIONS: "symbolize=0" };
    const [plain, rewritten] = [compiler, BUNNY_CC].map((command) => {
      mustRun(command, ["-g", "-w", "-fno-builtin", "-fsanitize=undefined", "a.c", "-o", "a"], { cwd, env });
      return run("./a", [], { cwd, env }).stderr.match(/^a\.c:\d+:\d+(?=: runtime error)/gm);
    });
    t.ok(plain.length >= 3);
    t.same(rewritten, plain);
    mustRun(BUNNY_CC, ["-g", "-w", "-c", "a.c"], { cwd, env });
    t.notMatch(mustRun("readelf", ["--debug-dump=rawline", "a.o"], { cwd }).stdout, /Set column to [1-9]/);
  });
}
