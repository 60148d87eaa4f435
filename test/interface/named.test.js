// Each command form of Mozilla's fuzzing interface, on a program that has a main of its own, as Firefox does.
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { BUNNY_CC, bunny, mustRun, needs, run, scratch } from "../support/index.js";
import { contentsOf } from "../support/programs.js";

const cwd = scratch(t, {
  "c.c": `#include "FuzzingInterfaceStream.h"\n#include <stdlib.h>\n#include <string.h>
    static int init(int *argc, char ***argv) { FILE *tally = fopen("inits", "a"); fprintf(tally, "%s\\n", (*argv)[*argc - 1]); return fclose(tally); }
    static int broken(int *argc, char ***argv) { return argc && argv; }
    static int raw(const uint8_t *data, size_t size) { if (size == 4 && !memcmp(data, "boom", 4)) abort(); return 0; }
    static int picky(const uint8_t *data, size_t size) { if (size == 0) return 0; if (data[0] == 'a') return 1; if (data[0] == 'b') return -1; return 0; }
    static int coded(const uint8_t *data, size_t size) { return size && data ? 22 : 0; }
    static int stream(FILE *input) { if (!fseek(input, 1, SEEK_SET) && fgetc(input) == 'C' && fgetc(input) == EOF) abort(); return 0; }
    MOZ_FUZZING_INTERFACE_RAW(init, raw, Raw)
    MOZ_FUZZING_INTERFACE_STREAM(NULL, stream, CStream)
    BUNNY_FUZZ_TARGET(broken, raw, Broken)
    BUNNY_FUZZ_TARGET(NULL, picky, Picky)
    BUNNY_FUZZ_TARGET(NULL, coded, Coded)\n`,
  "cxx.cc": `#include "FuzzingInterfaceStream.h"\n#include <stdexcept>
    namespace app {
    static int stream(std::istream &input) { std::string word; if (input >> word && word.size() == 3 && word[0] == 'X') throw std::range_error(word); return 0; }
    MOZ_FUZZING_INTERFACE_STREAM(nullptr, stream, CxxStream);
    }\n`,
  "main.c": '#include <stdio.h>\nint main(void) { return puts("the browser") < 0; }\n',
  "test.bin": "boom",
  "fine.bin": "fine",
  "rejected/1": "a",
  "rejected/2": "b",
});
const STRICT = ["-g", "-Wall", "-Wextra", "-pedantic", "-Werror", "-c"];
const compile = (compiler, ...args) => mustRun(BUNNY_CC, args, { cwd, env: { BUNNY_CC: compiler, BUNNY_STRICT: "1" } });
compile("gcc", ...STRICT, "-std=c99", "c.c", "main.c");
compile("g++", ...STRICT, "-std=c++11", "cxx.cc");
compile("g++", "c.o", "cxx.o", "main.o", "-o", "browser");
compile("g++", "-fsanitize=fuzzer", "c.o", "cxx.o", "-o", "fuzz-tests");
const start = (program, FUZZER, ...args) => run(`./${program}`, args, { cwd, env: { FUZZER } });

await t.test("the headers suit clang too", needs("clang", "ld.lld"), async (t) => {
  compile("clang", ...STRICT, "-std=c99", "c.c", "-o", "clang-c.o");
  compile("clang++", ...STRICT, "cxx.cc", "-o", "clang-cxx.o");
  compile("clang++", "-fuse-ld=lld", "-fsanitize=fuzzer", "clang-c.o", "clang-cxx.o", "-o", "by-clang");
  t.equal(start("by-clang", "Raw", "test.bin").status, 77);
});

for (const program of ["browser", "fuzz-tests"]) {
  await t.test(program, async (t) => {
    const list = /No testing callback found\nSet FUZZER to one of: Broken CStream Coded CxxStream Picky Raw\n/;
    t.match(start(program, "Typo", "test.bin"), { status: 1, stderr: list });
    t.match(
      start(program, undefined),
      program === "browser" ? { status: 0, stdout: /the browser/ } : { status: 1, stderr: list },
    );
    t.match(start(program, "Raw", "-help=1"), {
      status: 0,
      stderr: /Usage:[^]*strictly in form -flag=value[^]* max_len +\t0\t/,
    });
    t.match(start(program, "Raw", "test.bin"), { status: 77, stderr: /Running: test\.bin[^]*deadly signal/ });
    t.match(
      run(`./${program}`, ["fine.bin"], { cwd, env: { FUZZER: "Raw", PATH: "" } }),
      { status: 0, stderr: /Executed fine\.bin/ },
      "a replay needs no Node",
    );
    t.match(start(program, "Broken", "test.bin"), { status: 1, stderr: /Initialize callback failed/ });
    mkdirSync(join(cwd, `corpus-${program}`));
    t.match(start(program, "Raw", "-max_len=256", "-use_value_profile=1", "-rss_limit_mb=3000", `corpus-${program}`), {
      status: 77,
      stderr: /Base64: Ym9vbQ==/,
    });
  });
}

const fuzz = (FUZZER, ...flags) =>
  bunny(["fuzz", "--seed", "1", ...flags, "--", "./fuzz-tests", `--${FUZZER}`], { cwd, env: { FUZZER } });

await t.test("streams", async (t) => {
  t.match(fuzz("CStream"), {
    status: 1,
    stdout: /abort in stream at .*c\.c:9[^]*Replay: +FUZZER=CStream npx bunny replay .*bunny-out\/CStream/,
  });
  t.match(fuzz("CxxStream"), {
    status: 1,
    stdout: /uncaught-exception in .*stream.* at .*cxx\.cc:4\n.*std::range_error/,
  });
});

await t.test("init runs once, and sees the arguments", async (t) => {
  t.equal(fuzz("Raw", "--runs", "5000", "--max-length", "3").status, 0);
  t.same(readFileSync(join(cwd, "inits"), "utf8").match(/--Raw/g), ["--Raw"]);
});

await t.test("1 and -1 keep an input out of the corpus", async (t) => {
  const { stdout } = fuzz("Picky", "--runs", "20000", "--seeds", "rejected");
  t.match(stdout, /Warning: The harness rejected every seed/);
  t.notMatch(stdout, /values other than/);
  const corpus = contentsOf(join(cwd, "bunny-out/Picky/corpus"));
  t.same([corpus.length > 1, corpus.filter((input) => /^[ab]/.test(input))], [true, []]);
  t.notMatch(fuzz("Picky", "--runs", "9", "--seeds", "rejected", "--seeds", "fine.bin").stdout, /Warning/);
  t.equal(fuzz("Coded", "--runs", "2000").stdout.match(/values other than 0, 1 and -1/g).length, 1);

  mkdirSync(join(cwd, "merged"));
  start("fuzz-tests", "Picky", "-merge=1", "merged", "rejected");
  t.same(readdirSync(join(cwd, "merged")), []);
});

await t.test("a replay runs under gdb, which stops at the bug", needs("gdb"), async (t) => {
  const { stdout } = run("gdb", ["-batch", "-nx", "-ex", "run", "-ex", "bt", "--args", "./fuzz-tests", "test.bin"], {
    cwd,
    env: { FUZZER: "Raw", DEBUGINFOD_URLS: "" },
  });
  t.match(stdout, /SIGABRT[^]* in raw .*c\.c:6/);
});
