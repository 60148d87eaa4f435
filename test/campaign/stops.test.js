import { chmodSync, existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { bunny, mustRun, scratch } from "../support/index.js";
import { eventually, processesWith, startBunny } from "../support/processes.js";
import { buildHarness, findingsIn } from "../support/programs.js";
import { stopAtRandom } from "../support/stops.js";

await t.test("stops at random moments", (t) => stopAtRandom(t, 6));

await t.test("a target that hangs in its start-up does not outlive a killed engine", async (t) => {
  const { folder, program } = buildHarness(t, "", {
    before: `int LLVMFuzzerInitialize(int *argc, char ***argv) { fclose(fopen("started", "w")); for (;;) pause(); }`,
  });
  const options = { cwd: folder, env: { BUNNY_TEST_MARK: folder } };
  const campaign = startBunny(t, ["fuzz", "--", program], options);
  await eventually(() => existsSync(join(folder, "started")));
  await campaign.stop("SIGKILL");
  t.ok(await eventually(() => processesWith(`BUNNY_TEST_MARK=${folder}`).length === 0));
  t.match(
    bunny(["fuzz", "--time", "1s", "--", program], options),
    { status: 2, stderr: /time ran out before/ },
    "nor passes as clean",
  );
});

await t.test("a second campaign on one folder is refused, until the first is gone", async (t) => {
  const { folder, program } = buildHarness(t, "if (size > 1) usleep(1000);");
  const first = startBunny(t, ["fuzz", "--time", "0", "--", program], { cwd: folder });
  await first.says(/Output:/);
  const second = () => bunny(["fuzz", "--runs", "10", "--", program], { cwd: folder });
  t.match(second(), { status: 2, stderr: /Another campaign is using .*\n.*--out/ });
  t.ok(existsSync(join(folder, "bunny-out/target/.bunny-tmp")), "and leaves the first one's files alone");
  await first.stop("SIGKILL");
  t.equal(second().status, 0);
});

await t.test("an old finding keeps its stack when no symbols are to be had", async (t) => {
  const files = { "tools/llvm-addr2line": "#!/bin/sh\n: > asked\nexec sleep 100\n" };
  const { folder, program } = buildHarness(t, "if (size > 1) abort();", { files });
  const args = ["fuzz", "--", program];
  const saved = () => {
    const [{ status, stack, report }] = findingsIn(join(folder, "bunny-out/target"));
    return { status, stack, report };
  };
  bunny(args, { cwd: folder });
  const first = saved();
  t.equal(first.stack[0].function, "LLVMFuzzerTestOneInput");

  chmodSync(join(folder, "tools/llvm-addr2line"), 0o755);
  const campaign = startBunny(t, args, { cwd: folder, env: { PATH: `${folder}/tools:${process.env.PATH}` } });
  await eventually(() => existsSync(join(folder, "asked")));
  await campaign.stop("SIGINT");
  t.same(saved(), first, "stopped while it looks them up");

  mustRun("strip", [program]);
  t.equal(bunny(args, { cwd: folder }).status, 1);
  t.same(saved(), first, "in a stripped build");
});

await t.test("the temporary folder of a killed command is removed by the next", async (t) => {
  const { folder, program } = buildHarness(t, "if (size > 0) pause();", { files: { slow: "x", quick: "" } });
  const options = { cwd: folder, env: { TMPDIR: scratch(t) } };
  mkdirSync(join(options.env.TMPDIR, "bunny-mine"));
  const replay = startBunny(t, ["replay", "--timeout", "1h", "slow", "--", program], options);
  await eventually(() => readdirSync(options.env.TMPDIR).length === 2);
  await replay.stop("SIGKILL");
  bunny(["replay", "quick", "--", program], options);
  t.same(readdirSync(options.env.TMPDIR), ["bunny-mine"]);
});
