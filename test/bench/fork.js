// How close Bunny comes to the cost of a process, for a program with its own main.
import { closeSync, mkdirSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { packagePath } from "../../dist/paths.js";
import { BUNNY, BUNNY_CC, mustRun } from "../support/index.js";
import { childSeconds, machine, median, printTable, times, whole } from "./figures.js";

const { values: options } = parseArgs({
  options: {
    runs: { type: "string", default: "10000" },
    trials: { type: "string", default: "5" },
    core: { type: "string", default: "0" },
    // Leaves out the time that other programs take from the core.
    "cpu-time": { type: "boolean", default: false },
  },
});
const RUNS = Number(options.runs);
const WARM_UP_RUNS = Math.ceil(RUNS / 10);
const folder = mkdtempSync(join(tmpdir(), "bunny-bench-"));
const source = (name) => packagePath(`test/bench/fork/${name}.c`);

const CONTENDERS = {
  "fork-and-wait loop": () => ["./fork-loop"],
  "fork-and-exec loop": () => ["./exec-loop", "./plain"],
  "bunny fuzz": (runs) => [
    ...[process.execPath, BUNNY, "fuzz", "--seeds", "in", "--out", "out", "--seed", "1", "--runs", runs],
    ...["--max-length", "64", "--fork", "--", "./instrumented"],
  ],
  "bunny-main": (runs) => [
    ...[process.execPath, packagePath("dist/cli/bunny-main.js"), "-i", "in", "-o", "out", "--seed", "1"],
    ...["--runs", runs, "--fork", "./instrumented"],
  ],
};

function secondsFor(command, runs) {
  rmSync(join(folder, "out"), { recursive: true, force: true });
  mkdirSync(join(folder, "out"));
  const clock = options["cpu-time"] ? childSeconds : () => performance.now() / 1000;
  const stdin = openSync(join(folder, "in/seed"));
  const began = clock();
  mustRun("taskset", ["-c", options.core, ...command(String(runs))], {
    cwd: folder,
    // Bunny sets LD_BIND_NOW for its fork server, so the bare loop gets the same help.
    env: { RUNS: String(runs), ...(command()[0] === "./fork-loop" && { LD_BIND_NOW: "1" }) },
    stdio: [stdin, "ignore", "pipe"],
  });
  closeSync(stdin);
  return clock() - began;
}

/** A short run is subtracted, which leaves out the start of Node. */
function speedOf(command) {
  return RUNS / (secondsFor(command, WARM_UP_RUNS + RUNS) - secondsFor(command, WARM_UP_RUNS));
}

try {
  mkdirSync(join(folder, "in"));
  writeFileSync(join(folder, "in/seed"), "12 carrots\n-3 beets and 7 leeks\n");
  const build = (compiler, output, ...names) =>
    mustRun(compiler, ["-O2", ...names.map(source), "-o", output], { cwd: folder, env: { BUNNY_CC: "gcc" } });
  build("gcc", "plain", "utility");
  build("gcc", "fork-loop", "utility", "fork-loop");
  build("gcc", "exec-loop", "exec-loop");
  build(BUNNY_CC, "instrumented", "utility");

  // Interleaved, and compared within a trial, so that a slow spell of the machine slows all four.
  const trials = Array.from({ length: Number(options.trials) }, () => Object.values(CONTENDERS).map(speedOf));
  const rows = Object.keys(CONTENDERS).map((name, index) => [
    name,
    whole(median(trials.map((speeds) => speeds[index]))),
    ...[0, 1].map((loop) => times(median(trials.map((speeds) => speeds[index] / speeds[loop])))),
  ]);
  const method = `median of ${options.trials} trials of ${whole(RUNS)} runs, ${options["cpu-time"] ? "CPU" : "wall"} time`;
  printTable(`One core, ${method}. ${machine()}`, [
    ["", "Runs/s", "Over fork-and-wait", "Over fork-and-exec"],
    ...rows,
  ]);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
