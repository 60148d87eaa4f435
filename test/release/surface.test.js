// A program written against a release keeps working: its names are all still there, and mean what they did.
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { project, WITH_BUNNY } from "../cmake/support.js";
import { bunnyMain, FEW_RUNS } from "../support/classic.js";
import { bunny, run, scratch } from "../support/index.js";
import { buildHarness } from "../support/programs.js";
import { recorded, RELEASES, surfaceOf } from "./recording.js";

const today = await surfaceOf(t, packagePath(""));
for (const release of RELEASES) {
  for (const [place, names] of Object.entries(recorded(release, "surface")))
    t.same(
      names.filter((name) => !today[place]?.includes(name)),
      [],
      `${place}: none of ${release}'s ${names.length} is gone`,
    );
}

await t.test("a program that uses the whole API compiles and runs", async (t) => {
  const { folder: cwd } = buildHarness(t, "if (size == 1 && data[0] == '!') abort();", {
    files: { "use.mts": readFileSync(packagePath("test/release/api-user.mts.txt")), "seeds/a": "!", words: '"a"' },
  });
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(packagePath(""), join(cwd, "node_modules/bunny-fuzzer"));
  const flags = ["--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022"];
  t.match(run(packagePath("node_modules/.bin/tsc"), [...flags, "use.mts"], { cwd }), { status: 0, stdout: /^$/ });
  t.match(run(process.execPath, ["use.mjs"], { cwd }), { status: 0, stdout: /^runs failing abort abort\n$/ });
});

await t.test("CMake's commands make their targets and tests", async (t) => {
  const { build, configure, make } = project(
    t,
    `add_library(parts STATIC parts.c)
    bunny_add_fuzz_target(parse SOURCES harness.c LIBRARIES parts SEEDS seeds DICTIONARY words)
    add_executable(tool tool.c)
    bunny_fuzz(tool ARGS @@ SEEDS seeds DICTIONARY words)`,
    { "parts.c": "", "harness.c": "", "tool.c": "", "seeds/a": "a", words: '"a"' },
  );
  configure([WITH_BUNNY, "-DBUNNY_SANITIZE=none"]);
  const goals = make("help").stdout.match(/(?<=^\.\.\. )\S+/gm);
  for (const goal of ["fuzz", "fuzz-parse", "fuzz-tool", "bundle-parse", "bundle-tool"])
    t.ok(goals.includes(goal), goal);
  t.match(run("ctest", ["--test-dir", build, "-N", "-L", "fuzz"]).stdout, /replay-parse[^]*replay-tool/);
});

await t.test("exit codes", async (t) => {
  const built = buildHarness(
    t,
    `if (size != 4) return 0;
    if (!memcmp(data, "boom", 4)) abort();
    if (!memcmp(data, "wait", 4)) pause();
    if (!memcmp(data, "grow", 4)) for (;;) { char *volatile block = malloc(1 << 20); memset(block, 1, 1 << 20); }`,
    { files: { "good/a": "a", "bad/boom": "boom", wait: "wait", grow: "grow" } },
  );
  const cwd = built.folder;
  for (const [words, status] of [
    ["fuzz --runs 2 --seeds good --out clean -- ./target", 0],
    ["fuzz --runs 2 --seeds bad --out failing -- ./target", 1],
    ["fuzz -- ./absent", 2],
    ["fuzz --no-such-flag -- ./target", 2],
    ["replay good -- ./target", 0],
    ["replay bad -- ./target", 1],
    ["replay absent -- ./target", 2],
    ["minimize bad/boom --out small -- ./target", 0],
    ["minimize good/a -- ./target", 2],
    ["merge --out first clean", 0],
    ["merge --out second clean failing", 1],
    ["report failing", 0],
    ["report good", 2],
    ["--help", 0],
  ])
    t.equal(bunny(words.split(" "), { cwd }).status, status, `bunny ${words}`);
  for (const [words, status] of [
    ["good/a", 0],
    ["absent", 1],
    ["bad/boom", 77],
    ["-timeout=1 wait", 70],
    ["-rss_limit_mb=50 grow", 71],
    [`-runs=5 ${scratch(t)} bad`, 77],
  ])
    t.equal(run(built.program, words.split(" "), { cwd }).status, status, `a harness, given ${words}`);
  t.equal(bunnyMain(built, "boom", FEW_RUNS).status, 0);
  t.equal(bunnyMain(built, "boom", `${FEW_RUNS} --fail-on-fault`).status, 2);
  t.equal(bunnyMain({ ...built, program: "./absent" }, "a", FEW_RUNS).status, 1);
});
