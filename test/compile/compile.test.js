import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_CC, long, mustRun, needs, run, scratch } from "../support/index.js";
import { bunnyCc, COMPILERS, isRewritten, MAIN, mustBuild } from "./support.js";

const STRICT_WARNINGS = ["-Wall", "-Wextra", "-pedantic", "-Werror"];

const CLEAN = `
#define SAME(a, b) ((a) == (b))
int pick(int n) {
  int linux = 0;
  switch (n) {
  case 1: linux++;
    /* fallthrough */
  case 2: linux++;
  }
  if (SAME(n, 3)) return 1;
  return linux;
}
`;

const UNTIDY = `
static int unused(void) { return 0; }
int get(int n) {
  int spare, value, table[2] = {0, 1};
  if (n > 9) value = n;
  if (n) return value + table[2];
}
`;

for (const compiler of COMPILERS) {
  const options = needs(compiler);

  long(t, compiler === "clang").test(
    `${compiler}: diagnostics and exit status are the plain compiler's`,
    options,
    async (t) => {
      const cwd = scratch(t, {
        "clean.c": CLEAN,
        "untidy.c": UNTIDY,
        "wrong.c": '#include "wrong.h"\n',
        "wrong.h": "\nint f(void) { return missing; }\n",
        "absent.c": '#warning first\n#include "absent.h"\n',
        "assembly.c": 'void f(void) { __asm__("no_such_instruction"); }\n',
      });
      for (const args of [
        ["-std=c89", ...STRICT_WARNINGS, "clean.c"],
        ["-Wall", "untidy.c"],
        ["-O2", ...STRICT_WARNINGS, "untidy.c"],
        ["wrong.c"],
        ["absent.c"],
        ["nowhere.c"],
        ["-fno-such-option", "clean.c"],
        ["clean.c", "untidy.c"],
        ["-pipe", "assembly.c"],
      ]) {
        const command = ["-c", "-o", "out.o", ...args];
        const plain = run(compiler, command, { cwd });
        rmSync(join(cwd, "out.o"), { force: true });
        const { status, stderr } = bunnyCc(compiler, cwd, command);
        t.same({ status, stderr }, { status: plain.status, stderr: plain.stderr }, args.join(" "));
        t.equal(existsSync(join(cwd, "out.o")), plain.status === 0, "an object only on success");
      }
    },
  );

  t.test(`${compiler}: dependency files are the plain compiler's`, options, async (t) => {
    const cwd = scratch(t, { "src/a b.c": `#include "a.h"\n#include <stddef.h>\n${MAIN}`, "src/a.h": "", "obj/x": "" });
    for (const [depfile, ...args] of [
      ["obj/x$.d", "-MD", "-c", "-o", "obj/x$.o"],
      ["a b.d", "-MMD", "-MP", "-c"],
      ["deps", "-MD", "-MT", "target", "-MF", "deps", "-Wall", "-c", "-o", "obj/x.o"],
      ["deps", "-Wp,-MMD,deps", "-c", "-o", "obj/x.o"],
      ["program.d", "-MMD", "-o", "program"],
    ]) {
      mustRun(compiler, [...args, "src/a b.c"], { cwd });
      const expected = readFileSync(join(cwd, depfile), "utf8");
      rmSync(join(cwd, depfile));
      mustBuild(compiler, cwd, [...args, "src/a b.c"]);
      t.equal(readFileSync(join(cwd, depfile), "utf8"), expected, args.join(" "));
    }
  });

  t.test(`${compiler}: debug information names the source, and objects repeat`, options, async (t) => {
    const cwd = scratch(t, { "src/a.c": `\n\n${MAIN}` });
    const [first, second] = [1, 2].map(() => {
      mustBuild(compiler, cwd, ["-g3", "-c", "src/a.c"]);
      return readFileSync(join(cwd, "a.o"));
    });
    t.ok(first.equals(second));
    t.notOk(first.includes("bunny-cc-"), "no temporary name");
    const info = mustRun("readelf", ["--debug-dump=info", "--dwarf-depth=1", "a.o"], { cwd }).stdout;
    t.match(info, /DW_AT_name .*: src\/a\.c$/m);
    t.match(mustRun("nm", ["-l", "a.o"], { cwd }).stdout, /T main\t.*src\/a\.c:3$/m);
  });

  t.test(`${compiler}: several inputs, of every kind, in one call`, options, async (t) => {
    const cwd = scratch(t, {
      "main.c": "int one(void), two(void); extern char three;\nint main(void) { return one() + two() + three; }\n",
      "one.txt": "int one(void) { return ONE; }\n",
      "three.S": '.data\n.globl three\nthree: .byte ONE + 2\n.section .note.GNU-stack, "", %progbits\n',
      "forced.h": "enum { ONE_MORE = 2 };\n",
    });
    const input = "int two(void) { return ONE_MORE; }\n";
    const common = ["-DONE=1", "-Werror", "main.c", "-x", "c", "one.txt"];
    mustBuild(compiler, cwd, ["-c", ...common, "-x", "none", "three.S"]);
    t.same(
      ["main.o", "one.o", "three.o"].map((name) => isRewritten(join(cwd, name))),
      [true, true, false],
    );

    const before = readdirSync(cwd);
    mustBuild(compiler, cwd, ["-include", "forced.h", ...common, "-", "-x", "none", "three.o", "-lm"], { input });
    t.equal(run("./a.out", [], { cwd }).status, 6);
    t.same(readdirSync(cwd).sort(), [...before, "a.out"].sort(), "nothing else is left");
  });

  t.test(`${compiler}: -E, -M, -S and preprocessed input`, options, async (t) => {
    const cwd = scratch(t, { "a.c": MAIN });
    for (const mode of ["-E", "-M"]) {
      t.equal(mustBuild(compiler, cwd, [mode, "a.c"]).stdout, mustRun(compiler, [mode, "a.c"], { cwd }).stdout, mode);
    }
    t.match(mustBuild(compiler, cwd, ["-S", "a.c", "-o", "-"]).stdout, "bunny_counters");
    mustRun(compiler, ["-E", "a.c", "-o", "b.i"], { cwd });
    mustBuild(compiler, cwd, ["-c", "b.i"]);
    t.ok(isRewritten(join(cwd, "b.o")));
  });

  t.test(`${compiler}: a precompiled header with no include guard`, options, async (t) => {
    const cwd = scratch(t, { "all.h": "struct once { int n; };\n", "a.c": "int f(struct once *p) { return p->n; }\n" });
    const env = { BUNNY_SANITIZE: "address" };
    const [compiled, ...use] =
      compiler === "gcc"
        ? ["all.h.gch", "-Winvalid-pch", "-include", "all.h"]
        : ["all.h.pch", "-include-pch", "all.h.pch"];
    mustBuild(compiler, cwd, ["-x", "c-header", "all.h", "-o", compiled], { env });
    t.equal(mustBuild(compiler, cwd, ["-Werror", ...use, "-c", "a.c"], { env }).stderr, "");
    t.ok(isRewritten(join(cwd, "a.o")));
  });
}

t.test("options and inputs inside response files", async (t) => {
  const cwd = scratch(t, {
    "my main.c": MAIN,
    compile: `-c "my main.c" @output`,
    output: "-o my\\ main.o",
    link: `'my main.o' -Wl,-rpath,$ORIGIN/lib ${"-Wl,--as-needed ".repeat(10_000)}`,
  });
  mustBuild("cc", cwd, ["@compile"]);
  t.ok(isRewritten(join(cwd, "my main.o")));
  mustBuild("cc", cwd, ["@link"]);
  t.match(mustRun("readelf", ["-d", "a.out"], { cwd }).stdout, "[$ORIGIN/lib]");
});

t.test("a source in another character set is converted once", needs("gcc"), async (t) => {
  const cwd = scratch(t, { "a.c": Buffer.from('int main(void) { return sizeof "\xe9"; }\n', "latin1") });
  mustBuild("gcc", cwd, ["-finput-charset=latin1", "a.c"]);
  t.equal(run("./a.out", [], { cwd }).status, 3);
});

t.test("arguments that are not UTF-8 keep their bytes", async (t) => {
  const cwd = scratch(t, { source: "int main(void) { return (unsigned char)TEXT[0] + sizeof TEXT; }\n" });
  const script = `e=$(printf '\\351'); mv source "$e.c" && "$0" "-DTEXT=\\"$e\\"" "$e.c" && rm "$e.c"`;
  mustRun("sh", ["-c", script, BUNNY_CC], { cwd, env: { BUNNY_STRICT: "1" } });
  t.equal(run("./a.out", [], { cwd }).status, 0xe9 + 2);
});

t.test("a question is answered once, whatever link options come with it", async (t) => {
  const args = ["-Wl,-O1", "-L", ".", "-print-file-name=libc.so"];
  t.equal(mustBuild("cc", scratch(t), args).stdout, mustRun("cc", args).stdout);
});

t.test("side files of a one-call build survive", needs("gcc"), async (t) => {
  const cwd = scratch(t, { "a.c": MAIN });
  mustBuild("gcc", cwd, ["--coverage", "a.c", "-o", "program"]);
  mustRun("./program", [], { cwd });
  t.same(readdirSync(cwd).sort(), ["a.c", "program", "program-a.gcda", "program-a.gcno"]);
});
