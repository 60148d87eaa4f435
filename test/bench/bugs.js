// Counts the planted bugs that each fuzzer finds under AddressSanitizer, and times each.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { machine, median, printTable, times } from "./figures.js";
import { ABLATED, FUZZERS } from "./fuzzers.js";
import { BUGS } from "./planted/bugs.js";
import { buildPlanted, plant, secondsTo, writeScoreboard } from "./planted/plant.js";
import { dictionaryOf, seedsOf } from "./targets.js";
import { everyTrial, onCores, runTrial } from "./trial.js";

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "60" },
    trials: { type: "string", default: "3" },
    targets: { type: "string", default: Object.keys(BUGS).join() },
    fuzzers: { type: "string", default: "bunny-whole,libfuzzer,afl++" },
    cores: { type: "string", default: String(availableParallelism() - 1) },
    // Without it, the bugs that are kept aside stay mended: tune that way.
    aside: { type: "boolean", default: false },
    ablate: { type: "boolean", default: false },
  },
});
const seconds = Number(flags.seconds);
const targets = flags.targets.split(",");
const fuzzers = flags.ablate ? ["bunny-whole", ...ABLATED] : flags.fuzzers.split(",");
const soughtIn = (target) => BUGS[target].filter((bug) => flags.aside || !bug.isAside);

const programs = new Map();
for (const target of targets) {
  const sources = plant(target);
  for (const name of new Set(fuzzers.flatMap((fuzzer) => FUZZERS[fuzzer].builds)))
    programs.set(`${target} ${name}`, buildPlanted(name, target, sources));
}

async function hunt({ seed, target, fuzzer }, core, root) {
  const folder = join(root, `${target}-${fuzzer}-${seed}`);
  mkdirSync(folder);
  const board = join(folder, "scoreboard");
  const began = Date.now();
  const timesSoFar = () => soughtIn(target).map((bug) => ({ bug, time: secondsTo(board, target, bug, began) }));
  await runTrial({
    ...{ seconds, seed, core, folder, seeds: seedsOf(target), dictionary: dictionaryOf(target) },
    fuzzer: FUZZERS[fuzzer],
    programs: FUZZERS[fuzzer].builds.map((name) => programs.get(`${target} ${name}`)),
    env: writeScoreboard(board, target, soughtIn(target)),
    isDone: () => timesSoFar().every(({ time }) => time < Infinity),
  });
  const found = timesSoFar().map(({ bug, time }) => ({ seed, fuzzer, bug, time: time <= seconds ? time : Infinity }));
  console.error(`${target}, ${fuzzer}, trial ${seed}: ${found.map(({ time }) => cell(time)).join(" ")}`);
  return found;
}

function cell(time) {
  return time < Infinity ? time.toFixed(1) : "no";
}

function report(results) {
  console.log(`${flags.trials} trials of ${seconds} s under AddressSanitizer. ${machine()}.`);
  const of = (fuzzer, isWanted) => results.filter((result) => result.fuzzer === fuzzer && isWanted(result.bug));
  const count = (fuzzer, isWanted) => of(fuzzer, isWanted).filter(({ time }) => time < Infinity).length / flags.trials;
  if (flags.ablate) {
    const spent = (fuzzer) => of(fuzzer, Boolean).reduce((sum, { time }) => sum + Math.min(time, seconds), 0);
    printTable("With a technique left out", [
      ["Fuzzer", "Bugs found", "Time to them, over the whole engine's"],
      ...fuzzers.map((fuzzer) => [fuzzer, count(fuzzer, Boolean).toFixed(1), times(spent(fuzzer) / spent(fuzzers[0]))]),
    ]);
    return;
  }
  const timesTo = (bug, fuzzer) => of(fuzzer, (other) => other === bug).map(({ time }) => time);
  printTable("Seconds to each bug: the median, and the trials that found it", [
    ["Bug", "Kind", ...fuzzers],
    ...targets.flatMap((target) =>
      soughtIn(target).map((bug) => [
        `${target} ${bug.name}${bug.isAside ? " (aside)" : ""}`,
        bug.kind,
        ...fuzzers.map((fuzzer) => {
          const all = timesTo(bug, fuzzer);
          return `${cell(median(all))} (${all.filter((time) => time < Infinity).length})`;
        }),
      ]),
    ),
  ]);
  const peers = fuzzers.filter((fuzzer) => FUZZERS[fuzzer].isPeer);
  const groups = { All: Boolean, ...(flags.aside && { "Kept aside": (bug) => bug.isAside }) };
  printTable("Bugs found in a trial, on average", [
    ["Bugs", "Planted", ...fuzzers, `${fuzzers[0]} over the better peer`],
    ...Object.entries(groups).map(([name, isWanted]) => [
      name,
      String(targets.flatMap(soughtIn).filter(isWanted).length),
      ...fuzzers.map((fuzzer) => count(fuzzer, isWanted).toFixed(1)),
      peers.length > 0
        ? times(count(fuzzers[0], isWanted) / Math.max(...peers.map((peer) => count(peer, isWanted))))
        : "",
    ]),
  ]);
}

const root = mkdtempSync(join(tmpdir(), "bunny-bugs-"));
try {
  const jobs = everyTrial(Number(flags.trials), targets, fuzzers);
  report((await onCores(flags.cores, jobs, (job, core) => hunt(job, core, root))).flat());
} finally {
  rmSync(root, { recursive: true, force: true });
}
