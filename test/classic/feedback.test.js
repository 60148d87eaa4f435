import { readFileSync } from "node:fs";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { bunnyMain, FEW_RUNS } from "../support/classic.js";
import { long } from "../support/index.js";
import { buildHarness, buildProgram } from "../support/programs.js";

const SINKS = "void take(int value) {} void other(void) {}";
const harness = (t, body, before = "") => buildHarness(t, body, { before: `${before}\n${SINKS}` });

long(t).test("progress that shows only in a parameter and a result is followed, and -z loses it", async (t) => {
  const source = readFileSync(packagePath("test/bench/harnesses/puzzles.c"), "utf8");
  const built = buildProgram(t, source, { flags: ["-DPUZZLE=10", "-fsanitize=fuzzer"] });
  const flags = "-k --runs 500000";
  t.match(bunnyMain(built, "A".repeat(64), flags).faults, [{ kind: "abort", parts: { seed: /(\(\{\[<){3}/ } }]);
  const blind = bunnyMain(built, "A".repeat(64), `${flags} -z`);
  t.same([blind.faults, blind.variations, blind.queued], [[], 0, 0]);
});

t.test("values are followed on a path that the seed does not take, and -r tells more apart", async (t) => {
  const built = harness(t, "if (size == 2 && data[0] == 'c') take(data[1] & 0x7f | 1); else other();");
  t.match(bunnyMain(built, "a@", FEW_RUNS), { paths: 1, variations: 0 });
  const fine = bunnyMain(built, "a@", `${FEW_RUNS} -r`);
  t.ok(fine.cases.some(({ parts }) => parts.seed === "c\0"));
  t.ok(fine.effectors > 0);
});

t.test("snoops count, conditional ones too, and so does the exit code", async (t) => {
  const snooping = harness(t, "if (data[0] & 1) { BunnySnoop data[0] & 0x80; }");
  t.equal(bunnyMain(snooping, "\0", FEW_RUNS).variations, 2);
  t.equal(bunnyMain(buildProgram(t, "int main(void) { exit(getchar() & 1); }"), "\0", FEW_RUNS).variations, 1);
});

t.test("each turn of a loop is not a path of its own, but the order of calls is", async (t) => {
  t.equal(bunnyMain(harness(t, "for (int i = 0; i < data[0]; i++) other();"), "\0", `${FEW_RUNS} -z -8`).paths, 8);
  t.equal(bunnyMain(harness(t, "if (*data & 1) other(), take(0); else take(0), other();"), "\0", FEW_RUNS).paths, 1);
});

t.test("-M limits the calls that are traced, without hiding a new function", async (t) => {
  const built = harness(t, "for (int i = 0; i < 9; i++) take(i == 8 && *data & 1); if (*data & 2) other();");
  t.match(bunnyMain(built, "\0", FEW_RUNS), { paths: 1, variations: 2 });
  t.match(bunnyMain(built, "\0", `${FEW_RUNS} -M 4`), { paths: 1, variations: 0, output: /6 skipped calls/ });
});

t.test("calibration masks pids and clocks, unless -L is 1", async (t) => {
  const pid = buildProgram(t, `${SINKS} int main(void) { take(getpid() % 3 - 1); take(getpid()); }`);
  t.match(bunnyMain(pid, "ab", `${FEW_RUNS} -L 16`), { variations: 0, output: /2 volatile/ });
  t.ok(bunnyMain(pid, "ab", `${FEW_RUNS} -L 1`).variations > 0);
  const clock = harness(
    t,
    "static time_t first; if (!first) first = time(0); usleep(50000); take(time(0) != first);",
    "#include <time.h>",
  );
  t.match(bunnyMain(clock, "abc", FEW_RUNS), { variations: 0, rounds: 1 });
});

t.test("a path that changes from run to run is still fuzzed", async (t) => {
  const built = harness(t, "static int runs; if (runs++ % 2) other(); if (*data == 1) abort();");
  t.match(bunnyMain(built, "\0", FEW_RUNS), { output: /path differs/, faults: [{ kind: "abort" }] });
});

t.test("-N and -P cap a round's finds, and -q shuffles the queue", async (t) => {
  const functions = [0, 1, 2, 3].map((bit) => `void f${bit}(void) {}`).join(" ");
  const body = [0, 1, 2, 3]
    .map((bit) => `if (*data >> ${bit} & 1) f${bit}(); take(*data >> ${4 + bit} & 1);`)
    .join(" ");
  const built = harness(t, body, functions);
  const firstRound = (flags) => {
    const round = bunnyMain(built, "\0", `${FEW_RUNS} --runs 12 ${flags}`).output.split("\nRound ")[1];
    return [round.match(/New path/g).length, round.match(/New variation/g).length];
  };
  t.same(
    [firstRound(""), firstRound("-N 1"), firstRound("-P 2")],
    [
      [4, 4],
      [1, 4],
      [4, 2],
    ],
  );
  const order = (flags) =>
    bunnyMain(built, "\0", `${FEW_RUNS} -z ${flags}`).output.match(/(?<=Round \d+: )case[\d/]+/g);
  const [plain, shuffled] = [order(""), order("-q")];
  t.notSame(shuffled, plain);
  t.same(shuffled.toSorted(), plain.toSorted());
});

t.test("stage 0 works on effectors, and -E caps them", async (t) => {
  const built = harness(t, "if (size == 4) take(data[1] == 0 && data[2] == 0);");
  const flags = "-B 1 -X 2:0 -Y 0 -C 1 -O 1 -R 5 -S 3";
  t.match(bunnyMain(built, "abcd", flags), { effectors: 1, output: /Stage 0 \(effectors\): 15 runs/ });
  t.match(bunnyMain(built, "abcd", `${flags} -E 1`), { effectors: 0, output: /may be a checksum/ });
});
