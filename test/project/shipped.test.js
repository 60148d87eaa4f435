import { readdirSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { project, WITH_BUNNY } from "../cmake/support.js";
import { run } from "../support/index.js";
import { buildProgram, fuzz, seedFiles } from "../support/programs.js";
import { addHarnesses, BY_RUNS, harness } from "./support.js";

const BUGGY = harness("if (size > 0 && data[0] == 'B') abort();");
const REPLAYER = `int main(int argc, char **argv) {
  static uint8_t data[99]; FILE *file = argc > 1 ? fopen(argv[1], "rb") : NULL;
  if (!file) return puts("usage"), 3;
  return LLVMFuzzerTestOneInput(data, fread(data, 1, sizeof data, file)); }`;
const FAST = [WITH_BUNNY, "-DBUNNY_SANITIZE=none"];

for (const linkage of ["", "__attribute__((weak))"]) {
  t.test(`a harness beside a ${linkage ? "weak" : "replaying"} main is fuzzed in memory`, async (t) => {
    const target = buildProgram(t, `${BUGGY} ${linkage} ${REPLAYER}`);
    t.match(run(target.program, []), { status: 3, stdout: "usage\n" }, "by hand, its main runs");
    t.match(fuzz(target, ["--runs", "9000"]), { status: 1, output: /Input: +in memory/ });
    t.match(fuzz(target, ["--runs", "9000"], ["@@"]), { status: 1, output: /#\d+ main / }, "and with @@");
  });
}

t.test("LLVMFuzzerRunDriver's callback is fuzzed after main's own set-up", async (t) => {
  const source = `int LLVMFuzzerRunDriver(int *, char ***, int (*)(const uint8_t *, size_t)); static int ready;
    static int check(const uint8_t *data, size_t size) { if (ready && size && data[0] == 'B') abort(); return 0; }
    int main(int argc, char **argv) { ready = 1; return LLVMFuzzerRunDriver(&argc, &argv, check); }`;
  const target = buildProgram(t, source, { files: seedFiles(["a"]) });
  t.match(fuzz(target, ["--runs", "9000"]).findings, [{ kind: "abort", input: "B" }]);
  t.equal(run(target.program, ["seeds/0"], { cwd: target.folder }).status, 0, "it replays files");
});

t.test("make fuzz runs a harness that is linked with a driver, and starts no other program", async (t) => {
  const files = {
    "record.c": BUGGY,
    "driver.c": `#include <stdio.h>\n#include <stdint.h>\nint LLVMFuzzerTestOneInput(const uint8_t *, size_t);\n${REPLAYER}`,
    "deploy.c":
      '#include <stdio.h>\n// Unlike LLVMFuzzerTestOneInput.\nint main(void) { return !fopen("deployed", "w"); }',
  };
  const { build, configure, tryMake } = project(
    t,
    "add_executable(deploy deploy.c)\nadd_executable(record record.c driver.c)",
    files,
  );
  configure(FAST);
  t.match(tryMake("fuzz", BY_RUNS).output, /record +1 finding/);
  t.notOk(readdirSync(build, { recursive: true }).some((name) => name.endsWith("deployed")));
});

t.test("gcc fuzzes a harness that is declared only for LIB_FUZZING_ENGINE", async (t) => {
  const body = `if(DEFINED ENV{LIB_FUZZING_ENGINE})
    add_executable(gated gated.c)\ntarget_link_libraries(gated PRIVATE $ENV{LIB_FUZZING_ENGINE})\nendif()`;
  const { configure, tryMake } = project(t, body, { "gated.c": BUGGY });
  const env = { CC: "gcc", LIB_FUZZING_ENGINE: "-fsanitize=fuzzer" };
  configure(FAST, env);
  t.match(tryMake("fuzz-gated", { ...env, ...BY_RUNS }).output, /Found: abort/);
});

t.test("harness files that the build leaves out are offered, built with their helpers, and run", async (t) => {
  const files = {
    "lib.c": "int parse(int c) { return c == 'B'; }",
    "fuzz/one.c": `#include "helper.h"\nint parse(int);\n${harness("if (size && parse(first(data))) abort();")}`,
    "fuzz/helper.h": "int first(const unsigned char *);",
    "fuzz/helper.c": "int first(const unsigned char *data) { return *data; }",
    "fuzz/two.cc":
      'extern "C" int parse(int); extern "C" int LLVMFuzzerTestOneInput(const char *d, unsigned long n) { if (n) parse(*d); return 0; }',
    "fuzz/broken.c": harness("missing;"),
    "mine.cmake": 'message(STATUS "my own include")',
  };
  const made = project(t, "add_library(lib lib.c)", files);
  const mine = `-DCMAKE_PROJECT_INCLUDE=${join(made.source, "mine.cmake")}`;
  t.match(made.configure([...FAST, mine]).output, /3 harness files that the build does not compile.*npx bunny harness/);
  t.match(made.tryMake("fuzz"), { status: 2, output: /npx bunny harness/ });
  t.match(addHarnesses(made), { status: 0, output: /fuzz\/broken.c: it does not build: .*missing/, kept: {} });
  t.match(made.configure([]).output, /my own include/);
  t.match(made.tryMake("fuzz", BY_RUNS).output, /one +1 finding/);
  t.equal(made.tryMake("fuzz-two", BY_RUNS).status, 0, "a C project may have a C++ harness");
});

t.test("make fuzz says what to do in a project with only a library", async (t) => {
  const { configure, tryMake } = project(t, "add_library(lib lib.c)", { "lib.c": "int f(void) { return 1; }" });
  configure(FAST);
  t.match(tryMake("fuzz"), { status: 2, output: /bunny harness[^]*bunny_add_fuzz_target/ });
});

t.test("targets are listed by promise", async (t) => {
  const main = "int main(void) { return 0; }";
  const body = `foreach(n RANGE 14)\nadd_executable(test_\${n} plain.c)\nendforeach()
    add_subdirectory(third_party/dep)\nadd_executable(hello plain.c)\nadd_executable(tool tool.c)\nadd_executable(record record.c)`;
  const files = {
    "plain.c": main,
    "tool.c": "#include <stdio.h>\nint main(void) { return getchar(); }",
    "record.c": BUGGY,
    "third_party/dep/CMakeLists.txt": "add_executable(theirs ../../record.c)",
  };
  t.match(
    project(t, body, files).configure(FAST).output,
    /one of: fuzz-record fuzz-tool fuzz-hello\n.*unit tests \(15\) and dependencies' targets \(1\)/,
  );
});
