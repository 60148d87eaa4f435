import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { project, WITH_BUNNY } from "../cmake/support.js";
import { BUNNY_CC, bunny, mustRun, needs, run, scratch } from "../support/index.js";
import { buildHarness } from "../support/programs.js";

const SWITCHED = `#include <assert.h>\nint main(int argc, char **argv) {
  assert(argc != 2);
  if (argc == 3) __builtin_unreachable();
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
  return 7;
#endif
  return 0; }`;
const RELEASE = ["-DCMAKE_BUILD_TYPE=Release", "-DBUNNY_SANITIZE=none"];

t.test("bunny init's switches keep assertions, define the fuzzing macro and trap the unreachable", async (t) => {
  const { source, build, configure, make } = project(t, "add_executable(app app.c)", { "app.c": SWITCHED });
  bunny(["init"], { cwd: source });
  const app = (...args) => run(join(build, "app"), args);
  t.notMatch(configure(["-DCMAKE_TOOLCHAIN_FILE=bunny.cmake", ...RELEASE]).output, /NDEBUG|UNSAFE|unreachable/);
  make();
  t.same([app().status, app("a").signal], [7, "SIGABRT"]);
  t.match(app("a", "b").signal, /SIGILL|SIGTRAP/);
  configure(["-DBUNNY_KEEP_ASSERTS=OFF", "-DBUNNY_FUZZING_BUILD_MODE=OFF"]);
  make();
  t.equal(app("a").status, 0, "each can be turned off");
});

t.test("a set-up without the switches builds as it did, and hears of them", async (t) => {
  const { build, configure, make } = project(t, "add_executable(app app.c)", { "app.c": SWITCHED });
  t.match(configure([WITH_BUNNY, ...RELEASE]).output, /KEEP_ASSERTS[^]*BUNNY_FUZZING_BUILD_MODE[^]*TRAP_UNREACHABLE/);
  make();
  t.equal(run(join(build, "app"), ["a"]).status, 0);
});

t.test("bunny init finds CMake files that are kept below the top", async (t) => {
  const top = scratch(t, { "build/cmake/CMakeLists.txt": "project(x C)" });
  t.match(bunny(["init"], { cwd: top }).stdout, /cmake -S build\/cmake -B build-fuzz /);
});

t.test("an ExternalProject is named unless it is given the toolchain file", async (t) => {
  const body = `include(ExternalProject)\nExternalProject_Add(plain SOURCE_DIR \${CMAKE_SOURCE_DIR}/dep)
    ExternalProject_Add(given SOURCE_DIR \${CMAKE_SOURCE_DIR}/dep CMAKE_ARGS "${WITH_BUNNY}")`;
  const { output } = project(t, body, { "dep/CMakeLists.txt": "" }).configure([WITH_BUNNY]);
  t.same(output.match(/ExternalProject \w+ is not instrumented/g), ["ExternalProject plain is not instrumented"]);
});

t.test("a preset's toolchain file is kept", async (t) => {
  const configurePresets = [
    { name: "base", hidden: true, toolchainFile: "${sourceDir}/house.cmake" },
    { name: "dev", inherits: "base" },
  ];
  const files = {
    "house.cmake": "set(RULES kept)",
    "CMakePresets.json": JSON.stringify({ version: 3, configurePresets }),
  };
  const { configure } = project(t, 'message(STATUS "rules ${RULES}")', files);
  t.match(configure(["--preset", "dev", WITH_BUNNY]).output, /rules kept/);
});

const TWO_FILES = {
  "main.c": "int f(char *); int main(int n, char **a) { return f(a[n - 1]); }",
  "f.c": "int f(char *p) { return !*p; }",
};
const CONFIGURING = { CC: BUNNY_CC, BUNNY_SANITIZE: "address" };

function checkLaterShell(t, cwd, command, args, program) {
  mustRun(command, args, { cwd, env: CONFIGURING });
  writeFileSync(join(cwd, "main.c"), `${TWO_FILES["main.c"]}\n`);
  t.equal(run(command, args, { cwd }).status, 0);
  t.match(readFileSync(join(cwd, program), "latin1"), "__asan_init");
}

t.test("Meson keeps the sanitizer in a later shell", needs("meson", "ninja"), async (t) => {
  const cwd = scratch(t, { ...TWO_FILES, "meson.build": "project('x', 'c')\nexecutable('x', 'main.c', 'f.c')" });
  mustRun("meson", ["setup", "build"], { cwd, env: CONFIGURING });
  checkLaterShell(t, cwd, "ninja", ["-C", "build"], "build/x");
});

t.test("and so does a configure script", async (t) => {
  const cwd = scratch(t, {
    ...TWO_FILES,
    configure: "#!/bin/sh\n: >config.log; echo 'int main(){return 0;}' >conftest.c; $CC conftest.c -o conftest",
    Makefile: `CC = ${BUNNY_CC}\nx: main.o f.o\n\t$(CC) $^ -o $@\n`,
  });
  chmodSync(join(cwd, "configure"), 0o755);
  mustRun("./configure", [], { cwd, env: CONFIGURING });
  checkLaterShell(t, cwd, "make", [], "x");
});

t.test("bunny-out ignores itself", needs("git"), async (t) => {
  const { folder: cwd, program } = buildHarness(t, "if (size == 3) return 1;");
  mustRun("git", ["init", "-q"], { cwd });
  t.equal(bunny(["fuzz", "--runs", "100", "--", program], { cwd }).status, 0);
  t.notMatch(mustRun("git", ["status", "--short", "-uall"], { cwd }).stdout, /bunny-out/);
});
