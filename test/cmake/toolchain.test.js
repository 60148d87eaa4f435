import { appendFileSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { CHECK, HARNESS, isRewritten, MAIN } from "../compile/support.js";
import { BUNNY_CC, long, mustRun, needs, run } from "../support/index.js";
import { project, TOOLCHAIN, WITH_BUNNY } from "./support.js";

const hasAsan = (file) => mustRun("nm", [file]).stdout.includes("__asan_init");

for (const [compiler, cxx, generator, tool] of [
  ["gcc", "g++", "Unix Makefiles", "make"],
  ["clang", "clang++", "Ninja", "ninja"],
]) {
  long(t, compiler === "clang").test(
    `an unedited project, with ${compiler} and ${tool}`,
    needs(compiler, cxx, tool),
    async (t) => {
      const { source, build, object, configure, make, tryMake } = project(
        t,
        `set(CMAKE_C_FLAGS "-Wall -Werror")
       set(CMAKE_C_COMPILER_LAUNCHER "")
       add_library(check SHARED check.c extra.cc)
       target_precompile_headers(check PRIVATE once.h)
       target_link_options(check PRIVATE -Wl,--no-undefined)
       add_subdirectory(tests)`,
        {
          "check.c": `#include "check.h"\n${CHECK}`,
          "check.h": "",
          "once.h": "struct once { int n; };\n",
          "extra.cc": "int extra(once *p) { return p->n > 3 ? 1 : 2; }\n",
          "tests/CMakeLists.txt": "add_executable(parse harness.c)\ntarget_link_libraries(parse check)\n",
          "tests/harness.c": HARNESS,
        },
        "C CXX",
      );
      configure([WITH_BUNNY, "-G", generator], { CC: compiler, CXX: cxx });
      const { status, output } = tryMake("fuzz-parse");
      t.not(status, 0, "a finding fails the build");
      t.match(output, /check.*check\.c:\d+/, "and has a stack with lines");
      t.ok(isRewritten(object("check", "extra.cc")));
      t.ok(hasAsan(join(build, "tests/parse")), "AddressSanitizer is the default");

      t.notMatch(make().output, /Building|Linking/, "a second build has nothing to do");
      appendFileSync(join(source, "check.h"), "\n");
      t.same(make().output.match(/Building .*/g), ["Building C object CMakeFiles/check.dir/check.c.o"]);
    },
  );
}

t.test("try_compile gives a plain configure's answers", async (t) => {
  const { build, configure } = project(
    t,
    `include(CheckCSourceCompiles)
     include(CheckCSourceRuns)
     include(CheckFunctionExists)
     check_c_source_compiles("int no_main;" HAVE_NO_MAIN)
     check_c_source_compiles("int LLVMFuzzerTestOneInput(void) { return 0; }" HAVE_DRIVER)
     check_c_source_compiles("int main(void) { return __OPTIMIZE__; }" HAVE_OPTIMISATION)
     check_c_source_runs("#include <stdlib.h>\\nint main(void) { return !malloc(9); }" HAVE_LEAK)
     check_function_exists(__asan_init HAVE_ASAN)
     check_function_exists(__bunny_register HAVE_RUNTIME)
     message(STATUS "HAVE_CROSS \${CMAKE_CROSSCOMPILING} \${CMAKE_C_FLAGS} \${CMAKE_BUILD_TYPE}")`,
  );
  const answers = (args) => {
    rmSync(build, { recursive: true, force: true });
    const { output } = configure(args, { BUNNY_SANITIZE: "address" });
    return (output + readFileSync(join(build, "CMakeCache.txt"), "utf8")).match(/^(-- )?HAVE_.*/gm);
  };
  const plain = answers([]);
  t.ok(plain.includes("HAVE_LEAK:INTERNAL=1"));
  t.same(answers([WITH_BUNNY]), plain);
});

t.test("a project written for libFuzzer builds with gcc", needs("gcc"), async (t) => {
  const { build, configure, make } = project(
    t,
    "add_executable(parse parse.c)\ntarget_link_libraries(parse -fsanitize=fuzzer,undefined -static)",
    { "parse.c": CHECK + HARNESS },
  );
  const { output } = configure([WITH_BUNNY, "-DCMAKE_C_FLAGS=-fsanitize=fuzzer-no-link"], { CC: "gcc" });
  t.match(output, "AddressSanitizer is off, so many memory errors will go unseen: parse uses -static");
  make();
  t.match(run(join(build, "parse"), [], { cwd: build }), { status: 77, stderr: /harness/ });
});

t.test("switches, and settings that change", async (t) => {
  const { build, object, configure, tryConfigure, make } = project(
    t,
    `add_executable(on a.c)
     add_library(off a.c)
     set_target_properties(off PROPERTIES BUNNY_INSTRUMENT OFF)
     set(BUNNY_INSTRUMENT OFF)
     add_subdirectory(vendor)
     unset(BUNNY_INSTRUMENT)`,
    {
      "a.c": MAIN,
      "vendor/b.c": MAIN,
      "vendor/CMakeLists.txt":
        "add_library(quiet b.c)\nadd_library(loud b.c)\nset_target_properties(loud PROPERTIES BUNNY_INSTRUMENT ON)",
    },
  );
  t.match(configure([WITH_BUNNY], { BUNNY_SANITIZE: "none" }).output, "BUNNY_INSTRUMENT is off for off, quiet");
  make();
  const vendored = (target) => join(build, `vendor/CMakeFiles/${target}.dir/b.c.o`);
  const objects = [object("on", "a.c"), object("off", "a.c"), vendored("quiet"), vendored("loud")];
  t.same(objects.map(isRewritten), [true, false, false, true]);
  t.notOk(hasAsan(join(build, "on")));

  configure(["-DBUNNY_SANITIZE=address;undefined", "-DBUNNY_EXCLUDE=x.c;my project/a.c"]);
  t.match(make("on").output, /a\.c is not instrumented/);
  t.ok(hasAsan(join(build, "on")));
  t.match(tryConfigure(["-DBUNNY_SANITIZE=adress"]), { status: 1, stderr: /cannot build with BUNNY_SANITIZE=adress/ });
});

long(t).test("ccache, however it is turned on", needs("ccache"), async (t) => {
  const { source, build, object, configure, make } = project(
    t,
    `add_library(user a.c)
     set(CMAKE_C_COMPILER_LAUNCHER "")
     add_library(rule b.c)
     set_target_properties(rule PROPERTIES RULE_LAUNCH_COMPILE "CCACHE_COMPRESS=1 ccache")
     set(CMAKE_C_COMPILER_LAUNCHER \${CMAKE_COMMAND} -E env CCACHE_COMPRESS=1 ccache)
     add_library(own c.c)`,
    { "a.c": MAIN, "b.c": MAIN, "c.c": MAIN },
  );
  const env = { CCACHE_DIR: join(source, "cache") };
  const objects = [object("user", "a.c"), object("rule", "b.c"), object("own", "c.c")];
  configure(["-DCMAKE_C_COMPILER_LAUNCHER=ccache"]);
  make("all", env);
  rmSync(build, { recursive: true });

  configure([WITH_BUNNY, "-DCMAKE_C_COMPILER_LAUNCHER=ccache"]);
  make("all", env);
  make("clean");
  make("all", env);
  t.same(objects.map(isRewritten), [true, true, true]);
  t.match(mustRun("ccache", ["--print-stats"], { env }).stdout, /^preprocessed_cache_hit\t3$/m);
});

t.test("bunny-cc as the compiler instruments once", async (t) => {
  const { build, configure, make } = project(t, "add_executable(tool a.c)", { "a.c": MAIN });
  configure([WITH_BUNNY], { CC: BUNNY_CC });
  make();
  t.equal(run(join(build, "tool"), []).status, 0);
});

const OTHER_TOOLCHAIN = `
add_compile_definitions(FROM_OTHER=\${OTHER_VALUE})
set(CMAKE_TRY_COMPILE_PLATFORM_VARIABLES OTHER_VALUE)
`;

for (const [name, other, args] of [
  ["outer", "", [WITH_BUNNY, "-DBUNNY_CHAINLOAD_TOOLCHAIN_FILE=other.cmake"]],
  ["inner, and twice", `include("${TOOLCHAIN}")\n`.repeat(2), ["-DCMAKE_TOOLCHAIN_FILE=other.cmake"]],
]) {
  t.test(`with another toolchain file, ours ${name}`, async (t) => {
    const { object, configure, make } = project(
      t,
      `try_compile(SEEN \${CMAKE_BINARY_DIR} \${CMAKE_SOURCE_DIR}/a.c)
       message(STATUS "seen: \${SEEN}")
       add_executable(tool a.c)`,
      { "a.c": `_Static_assert(FROM_OTHER == 7, "");\n${MAIN}`, "other.cmake": OTHER_TOOLCHAIN + other },
    );
    const { output } = configure([...args, "-DOTHER_VALUE=7"]);
    t.match(output, /seen: TRUE/);
    t.equal(output.match(/Bunny: instrumenting/g).length, 1);
    make();
    t.ok(isRewritten(object("tool", "a.c")));
  });
}
