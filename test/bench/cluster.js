// What workers cost Redis: two of them on one campaign, for a target whose corpus grows fast and one whose corpus does not.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { startRedis } from "../cluster/support.js";
import { bunny, mustRun, scratch } from "../support/index.js";
import { startBunny } from "../support/processes.js";
import { build } from "./builds.js";
import { machine, printTable, whole } from "./figures.js";
import { installed } from "./packages.js";
import { seedsOf, sourceArguments } from "./targets.js";

const [SECONDS, WORKERS] = [30, 2];
const cleanUps = [];
const t = { teardown: (action) => cleanUps.unshift(action) };

async function measure(target) {
  const cwd = scratch(t);
  cpSync(seedsOf(target), join(cwd, "seeds"), { recursive: true });
  bunny(["pack", "--seeds", "seeds", "--out", "b.tar.gz", "--", build("bunny-gcc", target, sourceArguments(target))], {
    cwd,
  });
  const { port } = await startRedis(t);
  const url = ["--redis", `redis://127.0.0.1:${port}`];
  const workers = Array.from({ length: WORKERS }, () => startBunny(t, ["worker", ...url]));
  await Promise.all(workers.map((worker) => worker.says(/Waiting/)));
  const read = () =>
    Object.fromEntries(
      mustRun("redis-cli", ["-p", port, "info"])
        .stdout.split("\r\n")
        .map((line) => line.split(":")),
    );
  const submitter = startBunny(
    t,
    ["submit", join(cwd, "b.tar.gz"), ...url, "--time", String(SECONDS), "--shards", String(WORKERS), "--keep-going"],
    { cwd },
  );
  // From here on the bundle has been sent, and all that flows is the steady traffic.
  await submitter.says(/runs\/s/);
  const [before, began] = [read(), performance.now()];
  await submitter.says(/\n\ds left|\n1[0-4]s left/);
  const [after, seconds] = [read(), (performance.now() - began) / 1000];
  await submitter.done;
  await Promise.all(workers.map((worker) => worker.stop()));
  const rate = (...fields) =>
    fields.reduce((sum, field) => sum + Number(after[field]) - Number(before[field]), 0) / seconds / WORKERS;
  return [
    target,
    (rate("total_net_input_bytes") / 1000).toFixed(1),
    (rate("total_net_output_bytes") / 1000).toFixed(1),
    whole(rate("total_commands_processed")),
    `${(100 * rate("used_cpu_sys", "used_cpu_user")).toFixed(2)}%`,
    (rate("used_memory") / 1000).toFixed(1),
  ];
}

try {
  installed("/usr/bin/redis-server", "redis-server");
  const rows = [await measure("sqlite"), await measure("jsmn")];
  printTable(`Per worker and second, early in a campaign. ${machine()}.`, [
    ["Target", "kB in", "kB out", "Commands", "Of a core", "kB stored"],
    ...rows,
  ]);
} finally {
  for (const cleanUp of cleanUps) await cleanUp();
}
