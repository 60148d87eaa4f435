// What today's Bunny must be able to do with the things that a release stored.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { startRedis } from "../cluster/support.js";
import { bunny, needs, scratch } from "../support/index.js";
import { eventually, startBunny } from "../support/processes.js";
import { findingsIn } from "../support/programs.js";
import { lostInputs, restoreFolder, restoreRedis } from "./snapshots.js";

const accountsOf = (findings) =>
  findings.map(({ id, status, kind, firstReport }) => ({ id, status, kind, firstReport }));

async function checkOutputFolder(t, snapshot, program) {
  const cwd = scratch(t);
  const restore = (name) => restoreFolder(join(cwd, name), snapshot);
  const stored = accountsOf(findingsIn(restore("untouched")));
  const stats = JSON.parse(snapshot["stats.json"]);
  const isWhole = (out, what) => t.same([lostInputs(snapshot, out), accountsOf(findingsIn(out))], [[], stored], what);
  t.same(
    stored.map(({ kind, status }) => `${kind} ${status}`),
    ["abort failing", "illegal-instruction failing", "segmentation-fault fixed"],
  );

  const reported = restore("reported");
  t.equal(bunny(["report", reported]).status, 0);
  const page = readFileSync(join(reported, "report.html"), "utf8");
  for (const { id } of stored) t.match(page, id);
  t.match(readFileSync(join(reported, "coverage.lcov"), "utf8"), /SF:.*target\.c[^]*FNDA:[1-9]\d*,is_word/);

  t.match(bunny(["replay", restore("replayed"), "--", program]), {
    status: 1,
    stdout: new RegExp(`: abort in[^]*: illegal-instruction in[^]*Replayed ${stats.corpusSize + 3} inputs: 2 failed`),
  });

  const resumed = restore("resumed");
  t.match(bunny(["fuzz", "--runs", "5000", "--keep-going", "--seed", "2", "--out", resumed, "--", program]), {
    status: 1,
    stdout: new RegExp(`${stats.corpusSize} inputs from earlier runs[^]*Still failing[^]*Still failing[^]*5,000 runs`),
  });
  isWhole(resumed, "a campaign resumes, and finds the old bugs under their old names");

  const merged = join(cwd, "merged");
  t.equal(bunny(["merge", "--out", merged, restore("shard"), resumed]).status, 1);
  isWhole(merged, "it merges with one of today's");
  t.equal(JSON.parse(readFileSync(join(merged, "stats.json"), "utf8")).executions, stats.executions + 5000);
}

async function checkBundle(t, bundle) {
  const cwd = scratch(t, { boom: "boom" });
  const { status, output } = bunny(["fuzz", "--seed", "1", "--runs", "100000", "--keep-going", bundle], { cwd });
  t.match({ status, output }, { status: 1, output: /1 seed[^]*Found: abort[^]*--timeout 20000ms[^]*100,000 runs/ });
  t.notMatch(output, /Warning/);
  t.equal(bunny(["replay", "boom", bundle], { cwd }).status, 1);
  t.equal(bunny(["report", "bunny-out/target"], { cwd }).status, 0);
  t.match(readFileSync(join(cwd, "bunny-out/target/report.html"), "utf8"), "is_armed = 1", "its sources are shown");
}

async function checkQueue(t, { id, ...states }, state, bundle) {
  const url = `redis://127.0.0.1:${(await startRedis(t)).port}`;
  const redis = new Redis(url);
  t.teardown(() => redis.disconnect());
  await restoreRedis(redis, states[state]);
  await redis.hset(`bunny:{${id}}:bundle`, 0, readFileSync(bundle));
  const cwd = scratch(t, { "out/.submitted": id });
  startBunny(t, ["worker", "--redis", url], { env: { TMPDIR: cwd } });
  await eventually(async () => /"done"/.test(await redis.hget(`bunny:{${id}}:slices`, "0")));
  const inputs = await redis.hkeys(`bunny:{${id}}:inputs`);

  const submit = ["submit", bundle, "--redis", url, "--time", "5s", "--out", "out"];
  t.match(await startBunny(t, submit, { cwd }).done, { status: 1, output: /^Found: abort[^]*Fuzzing|^\nFound: abort/ });
  t.same(
    findingsIn(join(cwd, "out")).map(({ kind, input }) => `${kind} ${input}`),
    ["abort boom", "illegal-instruction fire"],
  );
  for (const name of inputs) t.ok(readFileSync(join(cwd, "out/corpus", name)));
}

export async function checkStored(t, { outputFolder, queue }, { program, bundle }) {
  await t.test("an output folder", (t) => checkOutputFolder(t, outputFolder, program));
  await t.test("a bundle", (t) => checkBundle(t, bundle));
  for (const state of ["queued", "finished"])
    await t.test(`a cluster's job, ${state}`, needs("redis-server"), (t) => checkQueue(t, queue, state, bundle));
}
