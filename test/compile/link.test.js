import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { PROBE_KINDS } from "../../dist/rewrite/site-table.js";
import { long, mustRun, needs, run, scratch } from "../support/index.js";
import { bunnyCc, CHECK, COMPILERS, CXX, findsTheBug, fuzz, HARNESS, MAIN, mustBuild, sectionsOf } from "./support.js";

const LINKERS = { bfd: "ld.bfd", gold: "ld.gold", lld: "ld.lld" };

/** Bunny rewrites no assembly of this syntax. */
const HOOKED = "-masm=intel";

const LOADER = `
#include <dlfcn.h>
#include <stdlib.h>
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
  void *plugin = size % 2 ? dlopen("./plugin.so", RTLD_NOW) : NULL;
  if (!plugin) return 0;
  ((void (*)(const unsigned char *, size_t))dlsym(plugin, "check"))(data, size);
  return dlclose(plugin);
}
`;

const EARLY = `
#include <stdio.h>
static volatile int flag;
static int answer(void) { return 42; }
static int (*resolve(void))(void) { return flag > 0 ? NULL : answer; }
int resolved(void) __attribute__((ifunc("resolve")));
__attribute__((constructor(101))) static void first(void) { if (flag == 0) puts("first"); }
__attribute__((destructor(101))) static void last(void) { if (flag == 0) puts("last"); }
int main(void) { return printf("%d\\n", resolved()) < 0; }
`;

const COMPARISONS = `
#include <cstdlib>
#include <cstring>
int main(int count, char **words) {
  volatile unsigned long long wide = count;
  if (wide == 0x1122334455667788 || !memcmp(words[0], "keyword", 7)) abort();
  if (!strcmp(words[0], "word") || strstr(words[0], "needle")) abort();
  switch (count) {
  case 700: return rand();
  case 9000: abort();
  case 30000: exit(3);
  }
}
`;

/** Stands in for the runtime: opens every gate, and prints every probe. */
const SPY = `
#include "unit.h"
#include <stdio.h>
#include <string.h>
static struct bunny_unit *unit;
static void print(uint64_t site, uint64_t a, uint64_t b, uint64_t c) {
  int kind = unit->probe_kinds[site];
  if (kind < 3) printf("%d %lx %lx\\n", kind, a, b);
  else printf("%d %s %s %lx\\n", kind, (char *)a, (char *)b, c);
}
void __wrap___bunny_register(struct bunny_unit *registered) {
  unit = registered;
  unit->probe = print;
  memset(unit->gates, 1, unit->probe_count);
}
`;

function isPageAligned(file, section) {
  const { address, size } = sectionsOf(file).find(({ name }) => name === section);
  return address % 4096 === 0 && size % 4096 === 0;
}

for (const compiler of COMPILERS) {
  const options = needs(compiler, CXX[compiler]);

  t.test(`${compiler}: --gc-sections and link-time optimisation`, options, async (t) => {
    const cwd = scratch(t, { "a.c": CHECK + HARNESS });
    // lld cannot read gcc's intermediate code, so that object holds machine code too.
    const flags = ["-O2", "-flto", "-ffunction-sections", "-fdata-sections", "-fsanitize=fuzzer"];
    mustBuild(compiler, cwd, [...flags, ...(compiler === "gcc" ? ["-ffat-lto-objects"] : []), "-c", "a.c"]);
    for (const [linker, program] of Object.entries(LINKERS)) {
      await t.test(linker, needs(program), async (t) => {
        mustBuild(compiler, cwd, [...flags, `-fuse-ld=${linker}`, "-Wl,--gc-sections", "a.o"]);
        if (linker !== "gold") t.ok(isPageAligned(join(cwd, "a.out"), "bunny_counters"));
        findsTheBug(t, cwd, "./a.out");
      });
    }
  });

  t.test(`${compiler}: shared libraries`, options, async (t) => {
    const cwd = scratch(t, {
      "check.c": CHECK,
      "harness.c": HARNESS,
      "user.c": 'void check(const void *, unsigned long);\nint main(void) { check("BUNN?", 5); }\n',
      "exports.map": "{ global: check; local: *; };\n",
    });
    const library = ["-shared", "-Wl,--version-script=exports.map", "-o", "libcheck.so"];
    const use = ["-L.", "-lcheck", "-Wl,-rpath,$ORIGIN"];
    mustBuild(compiler, cwd, [...library, "-fPIC", "-fvisibility=hidden", "check.c", "-Wl,--no-undefined,-z,defs"]);
    t.notMatch(mustRun("nm", ["libcheck.so"], { cwd }).stdout, /[Tt] __bunny_register/, "it has no runtime");
    mustRun(compiler, ["user.c", ...use], { cwd });
    t.match(run("./a.out", [], { cwd }), { status: 0, output: /^$/ }, "a plain program can use it");
    mustBuild(compiler, cwd, ["-fsanitize=fuzzer", "harness.c", ...use, "-Wl,--exclude-libs,ALL"]);
    findsTheBug(t, cwd, "./a.out", "it registers, even with an executable that hides its symbols");
  });

  long(t, compiler === "clang").test(`${compiler}: the compiler's hooks feed the same runtime`, options, async (t) => {
    const cwd = scratch(t, { "check.cc": CHECK, "harness.c": HARNESS, "loader.c": LOADER });
    const cxx = CXX[compiler];
    mustBuild(compiler, cwd, ["-c", "harness.c"]);
    mustBuild(cxx, cwd, [HOOKED, "-c", "-O2", "-flto", "-fPIC", "-ffunction-sections", "check.cc"]);
    // Only clang's counters depend on how the linker lays out a section.
    for (const [linker, program] of Object.entries(LINKERS).slice(0, compiler === "clang" ? undefined : 1)) {
      await t.test(linker, needs(program), async (t) => {
        mustBuild(cxx, cwd, [`-fuse-ld=${linker}`, "-Wl,--gc-sections", "-fsanitize=fuzzer", "harness.o", "check.o"]);
        if (compiler === "clang") t.ok(isPageAligned(join(cwd, "a.out"), "__sancov_cntrs"));
        findsTheBug(t, cwd, "./a.out");
      });
    }

    mustBuild(cxx, cwd, ["-shared", "-Wl,--no-undefined", "check.o", "-o", "plugin.so"]);
    mustBuild(compiler, cwd, ["-fsanitize=fuzzer", "loader.c", "-ldl"]);
    findsTheBug(t, cwd, "./a.out", "in a plugin");
  });

  t.test(`${compiler}: hooked comparisons become probes, beside a sanitizer's own hooks`, options, async (t) => {
    const cwd = scratch(t, { "compare.cc": COMPARISONS, "spy.c": SPY });
    mustRun(compiler, ["-c", "-I", packagePath("runtime"), "spy.c"], { cwd });
    mustBuild(CXX[compiler], cwd, [
      HOOKED,
      "-O1",
      "-fsanitize=address",
      "compare.cc",
      "spy.o",
      "-Wl,--wrap=__bunny_register",
    ]);
    const lines = mustRun("./a.out", [], { cwd }).stdout.trimEnd().split("\n");
    const probes = lines.map((line) => line.replace(/^\d+/, (kind) => PROBE_KINDS[kind]));
    for (const expected of [
      "compare 1 1122334455667788",
      "compare 1 2328",
      "compare-bytes ./a.out keyword 7",
      "compare-strings ./a.out word ffffffffffffffff",
      "search ./a.out needle ffffffffffffffff",
    ]) {
      t.ok(probes.includes(expected), expected, { probes });
    }
  });

  t.test(`${compiler}: code that runs before and after main`, options, async (t) => {
    const cwd = scratch(t, {
      "early.c": EARLY,
      "early.cc": `extern "C" {${EARLY.replace("static int (*", "int (*")}}`,
    });
    for (const [driver, ...args] of [
      [compiler, "-static", "early.c"],
      [CXX[compiler], "-w", "early.cc"],
    ]) {
      mustBuild(driver, cwd, args);
      t.equal(mustRun("./a.out", [], { cwd }).output, "first\n42\nlast\n", args.join(" "));
    }
    t.equal(fuzz(cwd, "./a.out", ["--runs", "20"]).status, 0, "and under the fuzzer");
  });

  t.test(`${compiler}: a build tool that leaks still succeeds`, options, async (t) => {
    const cwd = scratch(t, {
      "a.c": "#include <stdlib.h>\nint main(void) { for (int i = 9; i--;) if (!malloc(9)) return 1; }",
    });
    mustBuild(compiler, cwd, ["a.c"], { env: { BUNNY_SANITIZE: "address,undefined" } });
    t.match(mustRun("nm", ["a.out"], { cwd }).stdout, /__asan_init/);
    t.match(run("./a.out", [], { cwd }), { status: 0, output: /^$/ });

    const input = 'const char *__lsan_default_options(void) { return "detect_leaks=1"; }';
    mustBuild(compiler, cwd, ["a.c", "-x", "c", "-"], { env: { BUNNY_SANITIZE: "address" }, input });
    t.match(run("./a.out", [], { cwd }).stderr, "LeakSanitizer", "unless it asks otherwise");
  });
}

t.test("clang's sanitizers leave symbols undefined in a library that forbids it", needs("clang"), async (t) => {
  const cwd = scratch(t, { "check.c": CHECK });
  const spellings = ["-Wl,--no-undefined", "-Wl,-no-undefined", "-Wl,-z,defs", "-z", "defs"];
  const env = { BUNNY_SANITIZE: "address" };
  t.equal(bunnyCc("clang", cwd, ["-shared", "-fPIC", "check.c", ...spellings], { env }).status, 0);
});

t.test("a plugin that is loaded and unloaded during the run", async (t) => {
  const cwd = scratch(t, {
    "check.c": CHECK,
    "loader.c": LOADER,
    "tool.c": `${LOADER}int main(void) { return LLVMFuzzerTestOneInput((const unsigned char *)"BUNN?", 5); }`,
  });
  mustBuild("cc", cwd, ["-shared", "-fPIC", "check.c", "-o", "plugin.so"]);
  mustBuild("cc", cwd, ["tool.c", "-ldl"]);
  t.match(run("./a.out", [], { cwd }), { status: 0, output: /^$/ }, "is silent outside a campaign");
  mustBuild("cc", cwd, ["-fsanitize=fuzzer", "loader.c", "-ldl"]);
  findsTheBug(t, cwd, "./a.out");
});

t.test("partial links, archives and static links", async (t) => {
  const cwd = scratch(t, { "check.c": CHECK, "harness.c": HARNESS });
  mustBuild("cc", cwd, ["-c", "-fsanitize=fuzzer-no-link", "check.c", "harness.c"]);
  for (const spelling of [["-r"], ["-nostdlib", "-no-pie", "-Wl,-r"]]) {
    mustBuild("cc", cwd, [...spelling, "check.o", "harness.o", "-o", "both.o"]);
    t.notMatch(mustRun("nm", ["both.o"], { cwd }).stdout, / T (main|__bunny_register)/, spelling.join(" "));
  }
  mustRun("ar", ["rc", "libboth.a", "both.o"], { cwd });
  t.match(bunnyCc("cc", cwd, ["both.o"]), { status: 1, stderr: /undefined .*main/ }, "only a fuzz target gets main");
  mustBuild("cc", cwd, ["-static", "-fsanitize=fuzzer", "-L.", "-lboth"]);
  findsTheBug(t, cwd, "./a.out");
});

t.test("a program with no coverage is a set-up error", async (t) => {
  const cwd = scratch(t, { "a.c": MAIN });
  mustBuild("cc", cwd, ["a.c"], { env: { BUNNY_INCLUDE: "nothing" } });
  t.match(fuzz(cwd, "./a.out"), { status: 2, stderr: /BUNNY_INCLUDE/ });
});
