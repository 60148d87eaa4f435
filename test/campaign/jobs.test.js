import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { nameOfInput } from "../../dist/store/input-files.js";
import { bunny } from "../support/index.js";
import { childrenOf, eventually, startBunny } from "../support/processes.js";
import { buildHarness, fuzz } from "../support/programs.js";

await t.test("jobs make one set of findings, and the runs that were asked for", async (t) => {
  const built = buildHarness(t, "if (size > 1 && data[0] == 'a') abort();\nif (size > 1 && data[0] == 'b') abort();", {
    flags: ["-O0"],
  });
  const { status, findings, stats, output } = fuzz(built, ["--jobs", "3", "--runs", "100001", "--keep-going"]);
  t.same([status, findings.length, output.match(/Fuzzing |Found: /g).length], [1, 2, 3]);
  t.match(stats, { jobs: 3, executions: 100001, findings: 2 });
  t.match(bunny(["fuzz", "--jobs", "2", "--", "true"], { cwd: built.folder }), {
    status: 2,
    stderr: /not instrumented/,
  });
  t.match(fuzz(built, ["--jobs", "2", "--tcp", "7"]), { status: 2, stderr: /cannot share one port/ });
});

await t.test("what one job finds reaches the other", async (t) => {
  // Only the first job can find the way in, and only the second can crash behind it.
  const body = `static volatile int sink; int is_first = strstr(getenv("TMPDIR"), "job-1") == 0 && strstr(getenv("TMPDIR"), "triage") == 0;
    uint64_t hash = 0; for (size_t i = 0; i < size; i++) hash = (hash ^ data[i]) * 0x100000001b3, hash ^= hash >> 29;
    if (is_first && size == 12 && hash % 1000 == 7) { sink++; char name[32]; sprintf(name, "%lx", hash); fclose(fopen(name, "w")); }
    if (!is_first && size == 12 && hash % 1000 == 7) { char name[32]; sprintf(name, "%lx", hash); if (!access(name, F_OK)) abort(); }
    usleep(20);`;
  t.match(
    fuzz(buildHarness(t, body, { files: { "seeds/a": "abcdefghijkl" } }), [
      "--jobs",
      "2",
      "--time",
      "2m",
      "--seeds",
      "seeds",
    ]),
    { status: 1 },
  );
});

await t.test("a dead job is replaced, and stats.json stays current", async (t) => {
  const { folder, program } = buildHarness(t, "if (size > 3) usleep(100);");
  const campaign = startBunny(t, ["fuzz", "--jobs", "2", "--time", "0", "--out", "out", "--", program], {
    cwd: folder,
  });
  const path = join(folder, "out/stats.json");
  const executions = () => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).executions : 0);
  const before = await eventually(executions);
  const victims = childrenOf(campaign.child.pid);
  for (const pid of victims) process.kill(pid, "SIGKILL");
  await campaign.says(/Job \d has died[^]*Job \d has died/);
  await eventually(() => childrenOf(campaign.child.pid).filter((pid) => !victims.includes(pid)).length === 2);
  const then = Math.max(before, executions());
  await eventually(() => executions() > then + 1000);
  t.match(await campaign.stop(), { status: 0, output: /Interrupted after/ });
});

await t.test("a corpus that has grown is reduced, and keeps its coverage", async (t) => {
  const built = buildHarness(
    t,
    "static volatile int sink; if (size > 2 && data[0] == 'x') sink++; if (size > 5) sink--;",
  );
  const first = fuzz(built, ["--runs", "20000"]);
  mkdirSync(join(first.out, "corpus"), { recursive: true });
  for (let index = 0; index < 100; index++)
    writeFileSync(join(first.out, "corpus", nameOfInput(`spare ${index}`)), `spare ${index}`);
  t.ok(fuzz(built, ["--runs", "200"]).corpus.length > 100, "not while it is small");
  t.ok(fuzz(built, ["--runs", "50", "--reduce-min", "20"]).corpus.length > 100, "nor before all of it has run");
  const reduced = fuzz(built, ["--runs", "200", "--reduce-min", "20"]);
  t.match(reduced.output, /Reduced the corpus from 10\d to \d inputs/);
  t.equal(
    fuzz(built, ["--runs", String(readdirSync(join(first.out, "corpus")).length)]).stats.sitesCovered,
    first.stats.sitesCovered,
  );
});
