import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import t from "tap";
import { Cover } from "../../dist/engine/cover.js";
import { bunny } from "../support/index.js";
import { buildHarness, contentsOf } from "../support/programs.js";

const body = `static volatile int sink;
  if (memchr(data, 'a', size)) sink++;
  if (memchr(data, 'b', size)) sink++;
  if (memchr(data, 'c', size)) sink++;
  if (memchr(data, '!', size) && memchr(data, '?', size)) abort();
  if (memchr(data, '#', size)) __builtin_trap();
  if (memchr(data, 'r', size)) return -1;`;
const { folder, program } = buildHarness(t, body, {
  files: {
    "one/1": "a",
    "one/2": "b",
    "one/3": "ab",
    "one/4": "abab",
    "two/1": "c",
    "two/2": "!?",
    "two/3": "r",
    "old/mine": "c",
    crash: "well! is it? yes",
    trap: "#",
    "hash/1": "#",
  },
});
const run = (...args) => bunny([...args, "--", program], { cwd: folder });

await t.test("bunny merge keeps the fewest inputs with the same coverage", async (t) => {
  t.match(run("merge", "--out", "merged", "one", "two"), {
    status: 0,
    stdout: /Kept 2 of 7 inputs/,
    stderr: /Leaving out two\/2, which fails: abort/,
  });
  t.same(contentsOf(join(folder, "merged")), ["ab", "c"]);
  t.match(run("merge", "--out", "merged", "one").stdout, /Kept 0 of 4/);
  run("merge", "--out", "old", "one", "two");
  t.same(contentsOf(join(folder, "old")), ["ab", "c"], "what the folder has stays, and counts");
  t.equal(readdirSync(join(folder, "one")).length, 4);
});

await t.test("a cover has every feature and nothing to spare", async (t) => {
  const isSound = (sets) => {
    const cover = new Cover();
    for (const set of sets) cover.offer(set, Uint32Array.from(set));
    const chosen = cover.choose();
    const count = (some) => new Set(some.flat()).size;
    return count(chosen) === count(sets) && chosen.every((_, index) => count(chosen.toSpliced(index, 1)) < count(sets));
  };
  t.doesNotThrow(() =>
    fc.assert(fc.property(fc.array(fc.uniqueArray(fc.nat(30)), { maxLength: 40 }), isSound), { seed: 1 }),
  );
});

await t.test("bunny merge combines output folders", async (t) => {
  run("fuzz", "--runs", "3", "--keep-going", "--seeds", "two", "--out", "shard 1");
  run("fuzz", "--runs", "5", "--keep-going", "--seeds", "one", "--seeds", "hash", "--out", "shard 2");
  t.match(bunny(["merge", "--out", "all", "shard 1", "shard 2"], { cwd: folder }), {
    status: 1,
    stdout: /Merged 2 campaigns .*8 runs[^]*2 findings/,
  });
  const read = (...path) => JSON.parse(readFileSync(join(folder, "all", ...path), "utf8"));
  t.match(read("stats.json"), { executions: 8, findings: 2, jobs: 2 });
  for (const id of readdirSync(join(folder, "all/findings")))
    t.equal(
      read("findings", id, "finding.json").replayCommand,
      `npx bunny replay ${folder}/all/findings/${id}/input -- ${program}`,
    );
  t.same(contentsOf(join(folder, "all/corpus")), ["a", "b", "c"]);
  t.same(
    read("coverage.json")
      .files[0].branches.slice(0, 3)
      .map(({ outcomes }) => outcomes[0][2] > 0),
    [true, true, true],
  );
  t.match(run("replay", "all").stdout, /Replayed 5 inputs: 2 failed/);
  t.match(run("merge", "--out", "small", "shard 1", "shard 2").stdout, /Kept \d of 3 inputs/);
  t.match(run("merge", "--out", "x", "shard 1", "one"), { status: 2, stderr: /one is not an output folder/ });
});

await t.test("bunny minimize", async (t) => {
  t.match(run("minimize", "crash"), { status: 0, stdout: /abort in [^]*Wrote crash\.min: 2 bytes, from 16/ });
  t.same(
    ["crash.min", "crash"].map((name) => readFileSync(join(folder, name), "utf8")),
    ["!?", "well! is it? yes"],
  );
  t.match(run("minimize", "--out", "same", "trap"), { status: 0, stdout: /1 byte, from 1/ });
  t.match(run("minimize", "one/1"), { status: 2, stderr: /did not crash/ });
  t.match(run("minimize", "--out", "crash", "crash"), { status: 2, stderr: /take the place of the input/ });
  t.match(run("minimize", "one"), { status: 2, stderr: /Cannot read the input one/ });
});
