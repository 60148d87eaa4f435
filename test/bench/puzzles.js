// How long each fuzzer takes to solve each of the ten puzzles, start-up included.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { build } from "./builds.js";
import { machine, median, printTable } from "./figures.js";
import { FUZZERS } from "./fuzzers.js";
import { harness } from "./targets.js";

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "10" },
    trials: { type: "string", default: "5" },
    fuzzers: { type: "string", default: "bunny,bunny-clang,libfuzzer-value-profile,afl++" },
    core: { type: "string", default: String(availableParallelism() - 1) },
  },
});
const fuzzers = flags.fuzzers.split(",");
const folder = mkdtempSync(join(tmpdir(), "bunny-puzzles-"));
const seeds = join(folder, "seeds");

/** Infinity if it is not solved in time. */
function secondsToSolve(fuzzer, programs, seed) {
  const out = join(folder, "out");
  rmSync(out, { recursive: true, force: true });
  const command = fuzzer.command({ programs, seconds: flags.seconds, seed, seeds, out, untilCrash: true });
  const began = performance.now();
  const { status } = spawnSync("taskset", ["-c", flags.core, ...command.map(String)], {
    env: { ...process.env, ...fuzzer.env, AFL_BENCH_UNTIL_CRASH: "1" },
    stdio: "ignore",
  });
  return fuzzer.foundCrash(out, status) ? (performance.now() - began) / 1000 : Infinity;
}

try {
  mkdirSync(seeds);
  writeFileSync(join(seeds, "seed"), "A".repeat(64));
  const rows = Array.from({ length: 10 }, (_, index) =>
    fuzzers.map((name) => {
      const source = [`-DPUZZLE=${index + 1}`, harness("puzzles.c")];
      const programs = FUZZERS[name].builds.map((how) => build(how, `puzzle${index + 1}`, source));
      const trials = Array.from({ length: Number(flags.trials) }, (_, trial) => trial + 1);
      return median(trials.map((seed) => secondsToSolve(FUZZERS[name], programs, seed)));
    }),
  );
  printTable(`Seconds to solve, median of ${flags.trials} trials of at most ${flags.seconds} s. ${machine()}.`, [
    ["Puzzle", ...fuzzers],
    ...rows.map((row, index) => [
      index + 1,
      ...row.map((seconds) => (seconds < Infinity ? seconds.toFixed(1) : "unsolved")),
    ]),
    ["Solved", ...fuzzers.map((_, column) => rows.filter((row) => row[column] < Infinity).length)],
  ]);
} finally {
  rmSync(folder, { recursive: true });
}
