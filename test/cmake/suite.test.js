import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { MAIN } from "../compile/support.js";
import { long, needs, run } from "../support/index.js";
import { project, WITH_BUNNY } from "./support.js";

const harness = (body) =>
  `#include <stdlib.h>\nint LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { ${body} return 0; }`;
const NAMED = `#include <FuzzingInterface.h>\n#include <stdlib.h>
  static int run(const uint8_t *data, size_t size) { return size > 1 && data[1] == 'r'; }
  MOZ_FUZZING_INTERFACE_RAW(NULL, run,
                            Alpha);
  /* BUNNY_FUZZ_TARGET(NULL, run, Commented); */
  #ifdef NEVER
  BUNNY_FUZZ_TARGET(NULL, run, Absent);
  #endif
  BUNNY_FUZZ_TARGET(NULL, run, Beta)`;
const FILES = {
  "buggy.c": harness("if (size == 3) abort();"),
  "named.c": NAMED,
  "empty.c": "",
  "tool.c": MAIN,
  "seeds/a": "a",
};
const BODY = `bunny_add_fuzz_target(buggy SOURCES buggy.c SEEDS seeds)
  add_library(parts OBJECT named.c)
  bunny_add_fuzz_target(many SOURCES empty.c LIBRARIES parts)
  add_executable(tool tool.c)`;

t.test("make fuzz, fuzz-<Name> and CTest", async (t) => {
  const { source, build, configure, make, tryMake } = project(t, BODY, FILES);
  t.match(
    configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]).output,
    /fuzz-buggy fuzz-many fuzz-Alpha fuzz-Absent fuzz-Beta fuzz-tool\n/,
  );
  make();
  const ctest = () => run("ctest", ["--test-dir", build, "--output-on-failure"]);
  t.match(ctest(), {
    status: 0,
    stdout: /replay-buggy \.+ +Passed[^]*replay-Absent \.+\*+Skipped[^]*0 tests failed out of 4/,
  });

  const { status, output } = tryMake("fuzz", { BUNNY_TIME: "4h2m", BUNNY_FLAGS: "--runs 20000" });
  t.not(status, 0);
  t.match(
    output,
    /buggy for 1h00m[^]*Skipping Absent[^]*buggy +1 finding\nAlpha +No findings\nBeta +No findings/,
    "a finding does not keep the rest from running",
  );
  t.match(
    readFileSync(join(build, "bunny-out/junit.xml"), "utf8"),
    /name="buggy" tests="2" failures="1"[^]*name="Beta"/,
  );
  t.equal(JSON.parse(readFileSync(join(build, "bunny-out/findings.sarif"), "utf8")).runs[0].results.length, 1);
  t.notOk(readdirSync(join(build, "bunny-out")).includes("tool"));
  t.match(
    ctest(),
    { status: 8, stdout: /abort in LLVMFuzzerTestOneInput[^]*1 tests failed/ },
    "the finding is now a test",
  );

  writeFileSync(join(source, "buggy.c"), harness(""));
  t.match(make("fuzz", { BUNNY_FLAGS: "--runs 100" }).output, /buggy +No findings; 1 fixed/);
  t.equal(ctest().status, 0);
  t.match(make("fuzz-Beta", { BUNNY_FLAGS: "--runs 9" }).output, /to the target Beta[^]*bunny-out\/Beta/);
  t.match(tryMake("fuzz-many").output, /No testing callback found.*\nSet FUZZER to one of: Alpha Beta/);
});

t.test("with nothing declared, `fuzz` takes the harnesses, or says that there are none", needs("ninja"), async (t) => {
  const plain = project(t, "add_executable(h buggy.c)\nadd_executable(tool tool.c)\nadd_custom_target(fuzz)", FILES);
  plain.configure([WITH_BUNNY, "-GNinja", "-DBUNNY_SANITIZE=none"]);
  t.match(plain.tryMake("bunny-fuzz").output, /\nh +1 finding\n/);
  const none = project(t, "add_executable(tool tool.c)", FILES);
  none.configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]);
  t.match(none.tryMake("fuzz").output, /has no fuzz targets\.\n.*buggy.c.*\nOr declare some/);
});

long(t).test("with LIB_FUZZING_ENGINE, the same project builds for that engine", needs("clang"), async (t) => {
  const archive = run("clang", [
    `-print-file-name=libclang_rt.fuzzer-${run("uname", ["-m"]).stdout.trim()}.a`,
  ]).stdout.trim();
  for (const env of [
    { LIB_FUZZING_ENGINE: "-fsanitize=fuzzer" },
    { LIB_FUZZING_ENGINE: archive, CFLAGS: "-fsanitize=address,fuzzer-no-link" },
  ]) {
    const { build, configure, make } = project(t, BODY, FILES);
    configure([WITH_BUNNY], { CC: "clang", ...env });
    make();
    const start = (name, env) => run(join(build, name), ["-seed=1", "-runs=100000"], { cwd: build, env });
    t.match(start("buggy"), { status: 77, stderr: /Running with entropic[^]*deadly signal/ });
    t.notMatch(readFileSync(join(build, "buggy"), "latin1"), /BUNNY_CHANNEL/);
    t.match(start("many").stderr, /No testing callback found\nSet FUZZER to one of: Alpha Beta/);
    writeFileSync(join(build, "Beta"), readFileSync(join(build, "many")), { mode: 0o755 });
    for (const [name, env] of [["many", { FUZZER: "Alpha" }], ["Beta"]])
      t.match(run(join(build, name), ["-runs=1"], { env }), { status: 0, stderr: /Done \d runs/ });
    t.equal(start("tool").status, 0);
  }
});
