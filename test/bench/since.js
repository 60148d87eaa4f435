// Times each planted bug as if one small commit had brought it, with and without --since.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { commitAll } from "../support/git.js";
import { machine, median, printTable, times } from "./figures.js";
import { FUZZERS } from "./fuzzers.js";
import { BUGS } from "./planted/bugs.js";
import { buildPlanted, plant, plantedText, secondsTo, writeScoreboard } from "./planted/plant.js";
import { dictionaryOf, seedsOf } from "./targets.js";
import { onCores, runTrial } from "./trial.js";

const { values: flags } = parseArgs({
  options: {
    seconds: { type: "string", default: "60" },
    // For the corpus of the commit before.
    earlier: { type: "string", default: "30" },
    targets: { type: "string", default: Object.keys(BUGS).join() },
    cores: { type: "string", default: String(availableParallelism() - 1) },
    aside: { type: "boolean", default: false },
  },
});
const seconds = Number(flags.seconds);
const root = mkdtempSync(join(tmpdir(), "bunny-since-"));
const libraries = flags.targets.split(",").map((target) => {
  const sources = plant(target);
  return { target, sources, program: buildPlanted("bunny-gcc", target, sources) };
});

/** One build has all the bugs, and runs the code of none but the live one. Returns the seconds to that. */
async function fuzz({ target, program }, { name, bug, seeds, limit, core, more = [], env }) {
  const folder = join(root, `${target}-${name}`);
  mkdirSync(folder);
  const [board, began] = [join(folder, "scoreboard"), Date.now()];
  const command = (trial) =>
    FUZZERS.bunny.command({ ...trial, seeds }).flatMap((word) => (word === "--" ? [...more, word] : word));
  const timeSoFar = () => (bug ? secondsTo(board, target, bug, began) : Infinity);
  await runTrial({
    ...{ fuzzer: { ...FUZZERS.bunny, command }, programs: [program], dictionary: dictionaryOf(target) },
    ...{ seconds: limit, seed: 1, core, folder, isDone: () => timeSoFar() < Infinity },
    env: { ...env, ...writeScoreboard(board, target, bug ? [bug] : []) },
  });
  return Math.min(timeSoFar(), limit);
}

/** The variables of a repository whose last commit is all of the sources but that bug. */
function historyWithout({ target, sources }, bug) {
  const folder = join(root, `${target}-${bug.name}-history`);
  cpSync(sources, folder, { recursive: true, verbatimSymlinks: true });
  writeFileSync(join(folder, bug.file), plantedText(target, bug.file, bug), "latin1");
  if (readFileSync(join(folder, bug.file)).equals(readFileSync(join(sources, bug.file))))
    throw new Error("Nothing has changed.");
  commitAll(folder);
  return { GIT_DIR: join(folder, ".git"), GIT_WORK_TREE: sources };
}

try {
  await onCores(flags.cores, libraries, (library, core) =>
    fuzz(library, { name: "before", seeds: seedsOf(library.target), limit: Number(flags.earlier), core }),
  );
  const commits = libraries.flatMap((library) =>
    BUGS[library.target]
      .filter((bug) => Boolean(bug.isAside) === flags.aside)
      .map((bug) => ({ library, bug, env: historyWithout(library, bug) })),
  );
  const rows = await onCores(flags.cores, commits, async ({ library, bug, env }, core) => {
    const shared = { bug, core, limit: seconds, seeds: join(root, `${library.target}-before/out/corpus`) };
    const without = await fuzz(library, { ...shared, name: `${bug.name}-plain` });
    const since = await fuzz(library, { ...shared, name: `${bug.name}-since`, more: ["--since", "HEAD"], env });
    console.error(`${library.target} ${bug.name}: ${without.toFixed(1)} ${since.toFixed(1)}`);
    return { name: `${library.target} ${bug.name}`, without, since };
  });
  const cell = (time) => (time < seconds ? time.toFixed(1) : "no");
  // A bug that only one finds counts as found by the other at the limit, which understates the difference.
  const found = rows.filter(({ without, since }) => Math.min(without, since) < seconds);
  printTable(`Seconds to the bug, start-up included, within ${seconds} s under AddressSanitizer. ${machine()}.`, [
    ["Bug", "Without", "With --since", "Ratio"],
    ...rows.map((row) => [
      row.name,
      cell(row.without),
      cell(row.since),
      found.includes(row) ? times(row.since / row.without) : "",
    ]),
    [
      `Median of the ${found.length} that either found`,
      ...["without", "since"].map((key) => median(found.map((row) => row[key])).toFixed(1)),
      times(median(found.map(({ without, since }) => since / without))),
    ],
  ]);
} finally {
  rmSync(root, { recursive: true, force: true });
}
