import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { bunny, mustRun, needs, run, scratch } from "../support/index.js";
import { bunnyCc, CHECK, COMPILERS, CXX, findsTheBug, HARNESS, isRewritten, mustBuild } from "./support.js";

const MARKED = `
int main(void) {
  int n = 1;
  unsigned long big = 2;
  BunnySnoop n * 2 + 1;
  if (n) BunnySnoop big;
  BunnySnoop n++;
  return n;
}
int skipped(int n) BunnySkip { return n; }
`;

/** Valid C, but nested more deeply than the rewriter allows. */
const TOO_DEEP = `int deep(int n) { return ${"(".repeat(5000)}n${")".repeat(5000)}; }\n`;

for (const compiler of COMPILERS) {
  t.test(`${compiler}: the keywords compile with and without Bunny`, needs(compiler, CXX[compiler]), async (t) => {
    const cwd = scratch(t, { "bare.c": MARKED, "header.c": `#include <bunny.h>\n${MARKED}` });
    const flags = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"];
    const plain = ["-I", packagePath("runtime/include"), ...flags, "header.c"];
    const builds = {
      "plain C89": () => mustRun(compiler, ["-std=c89", ...plain], { cwd }),
      "plain C++": () => mustRun(CXX[compiler], ["-x", "c++", ...plain], { cwd }),
      "with bunny.h": () => mustBuild(compiler, cwd, ["-std=c89", ...flags, "header.c"]),
      "without bunny.h": () => mustBuild(compiler, cwd, [...flags, "bare.c"]),
      excluded: () => mustBuild(compiler, cwd, [...flags, "bare.c"], { env: { BUNNY_EXCLUDE: "*.c" } }),
      "C++ without bunny.h": () => mustBuild(CXX[compiler], cwd, [...flags, "-x", "c++", "bare.c"]),
    };
    for (const [name, build] of Object.entries(builds)) {
      build();
      t.equal(run("./a.out", [], { cwd }).status, 2, name);
    }
  });

  t.test(`${compiler}: the comment form of BunnySkip`, needs(compiler), async (t) => {
    const body = "{ return n ? 1 : 2; }\n";
    const cwd = scratch(t, {
      "a.c": '#include <stdio.h>\n#include "a.h"\n',
      "a.h": `int skipped(int n) /*BunnySkip*/ ${body}int probed(int n) ${body}`,
      "b.c": `/* Under -C this is no directive. */ #define TWO 2\nint main(void) /*BunnySkip*/ { return TWO; }\n`,
    });
    const { stdout } = bunny(["rewrite", "--", "a.c"], { cwd, env: { BUNNY_CC: compiler } });
    t.match(stdout, body);
    t.notMatch(stdout, `probed(int n) ${body}`);

    t.match(mustBuild(compiler, cwd, ["b.c"]).stderr, /warning: b\.c: .* is ignored/);
    t.equal(run("./a.out", [], { cwd }).status, 2, "comments never change the program");
  });
}

t.test("a misplaced keyword is an error at its line", async (t) => {
  const cwd = scratch(t, { "a.c": "\nBunnySkip int n;\n" });
  t.match(bunnyCc("cc", cwd, ["-c", "a.c"], { env: { BUNNY_STRICT: "" } }), {
    status: 1,
    stderr: /a\.c:2: .*BunnySkip/,
  });
});

t.test("BUNNY_INCLUDE and BUNNY_EXCLUDE, with the reason for each file skipped", async (t) => {
  const cwd = scratch(t, {
    "src/a.c": CHECK,
    "src/b.c": CHECK,
    "other/c.c": CHECK,
    "other/d.c": '#include "../src/a.c"\n',
  });
  const env = { BUNNY_INCLUDE: "src", BUNNY_EXCLUDE: "b.*" };
  const { stderr } = mustBuild("cc", cwd, ["-c", "src/a.c", "src/b.c", "other/c.c", "other/d.c"], { env });
  t.same(
    [..."abcd"].map((name) => isRewritten(join(cwd, `${name}.o`))),
    [true, false, false, true],
  );
  t.same(stderr.trimEnd().split("\n"), [
    "bunny-cc: note: src/b.c is not instrumented: it matches BUNNY_EXCLUDE",
    "bunny-cc: note: other/c.c is not instrumented: it does not match BUNNY_INCLUDE",
  ]);
});

t.test("C that cannot be rewritten is instrumented as assembly", needs("gcc"), async (t) => {
  const cwd = scratch(t, { "deep.c": TOO_DEEP + CHECK, "harness.c": HARNESS });
  t.match(bunnyCc("gcc", cwd, ["-c", "deep.c"]), { status: 1, stderr: /error: cannot rewrite deep\.c.*BUNNY_STRICT/ });

  const { stderr } = mustBuild("gcc", cwd, ["-c", "deep.c"], { env: { BUNNY_STRICT: "0" } });
  t.match(stderr, /^bunny-cc: warning: cannot rewrite deep\.c: deep\.c:1: .*\n$/, "one line says so");
  t.ok(isRewritten(join(cwd, "deep.o")));
  mustBuild("gcc", cwd, ["-fsanitize=fuzzer", "harness.c", "deep.o"]);
  findsTheBug(t, cwd, "./a.out");
});

t.test("bunny rewrite shows the code that is compiled, without its assembly", async (t) => {
  const cwd = scratch(t, { "a.c": CHECK });
  const { stdout } = bunny(["rewrite", "--", "a.c"], { cwd });
  t.notMatch(stdout.slice(stdout.indexOf("void check(")).split("abort")[0], "__asm");
  mustRun("cc", ["-w", "-c", "-x", "c", "-", "-o", "shown.o"], { cwd, input: stdout });
  mustBuild("cc", cwd, ["-c", "a.c"]);
  const code = (object) => mustRun("readelf", ["-x", ".text", object], { cwd }).stdout;
  t.equal(code("shown.o"), code("a.o"));
});

t.test("bunny rewrite explains what it cannot show", async (t) => {
  const cwd = scratch(t, { "a.c": '#include "absent.h"\n' });
  t.match(bunny(["rewrite", "--", "-O2"], { cwd }), { status: 2, stderr: /exactly one C file/ });
  t.match(bunny(["rewrite", "--", "a.c"], { cwd }), { status: 2, stderr: /absent\.h/ });
});
