import { readFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { endsOfRounds, nextWave } from "../../dist/commands/suite/rounds.js";
import { stretched } from "../support/index.js";
import { project, WITH_BUNNY } from "./support.js";

t.same(endsOfRounds({ timeMs: 600_000 }, 5), [150_000, 300_000, 600_000]);
t.same(endsOfRounds({ timeMs: 10_000 }, 5), [10_000], "starting again would cost more than it gives");
t.same(endsOfRounds({ timeMs: 600_000 }, 1), [600_000]);
t.same(nextWave(3, { jobs: 8 }), { jobs: [2, 3, 3], share: 1 });
t.same(nextWave(5, { jobs: 4 }), { jobs: [1, 1, 2], share: 3 / 5 });
t.same(nextWave(4, {}), { jobs: [1], share: 1 / 4 });

// A new branch opens every twentieth of a second, for as long as any test lasts.
const GROWING = `#include <stddef.h>\n#include <time.h>\nvolatile int sink;
  int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    switch ((now.tv_sec * 20 + now.tv_nsec / 50000000) % 1000) {
      ${Array.from({ length: 1000 }, (_, step) => `case ${step}: sink = ${step}; break;`).join("\n")} }
    return size > 0 && data[0] == 1; }`;
const STALLED =
  "#include <stddef.h>\nint LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) { return size > 0 && data[0] == 1; }";

await t.test("targets run side by side, and the time of one that has stalled goes to another", async (t) => {
  const body = ["stalled", "growing"].map((name) => `bunny_add_fuzz_target(${name} SOURCES ${name}.c)`).join("\n");
  const { build, configure, make } = project(t, body, { "growing.c": GROWING, "stalled.c": STALLED });
  configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]);
  const seconds = stretched(8);
  const { output } = make("fuzz", { BUNNY_TIME: `${seconds}s`, BUNNY_JOBS: "2" });
  t.match(output, /\[\w+\] Fuzzing [^]*\[\w+\] Fuzzing [^]*\[\w+\] Time is up[^]*\[\w+\] Time is up/);
  t.match(
    output,
    /More time goes to growing, where new code is still being found\.\n\nFuzzing .*growing for .*, in 2 jobs/,
  );
  const [stalled, growing] = ["stalled", "growing"].map((name) =>
    JSON.parse(readFileSync(join(build, `bunny-out/${name}/stats.json`), "utf8")),
  );
  t.ok(
    growing.elapsedSeconds > 0.8 * seconds && growing.elapsedSeconds > 2 * stalled.elapsedSeconds,
    "the figures are those of both rounds",
  );
  t.equal(growing.verdict.outcome, "passed");
});
