import { existsSync, readdirSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import t from "tap";
import { bunny, mustRun, needs, scratch } from "../support/index.js";
import { eventually, freePort, listen, startBunny } from "../support/processes.js";
import { buildHarness } from "../support/programs.js";
import { startRedis } from "./support.js";

await t.test("a full server is named, emptied, and loses no finding", needs("redis-server"), async (t) => {
  const cwd = scratch(t);
  const { program } = buildHarness(
    t,
    `usleep(200); if (size > 1 && data[0] == 1 && !access("${cwd}/bug", F_OK)) abort();`,
  );
  bunny(["pack", "--", program], { cwd });
  const { port } = await startRedis(t);
  const env = { BUNNY_REDIS_URL: `redis://127.0.0.1:${port}`, TMPDIR: cwd };
  const redis = (...words) => mustRun("redis-cli", ["-p", port, ...words]).stdout.trim();
  const submit = () => startBunny(t, ["submit", "target.tar.gz", "--time", "10m", "--out", "out"], { cwd, env });
  const worker = startBunny(t, ["worker"], { env });
  const first = submit();
  await eventually(() => existsSync(join(cwd, "out/corpus")) && readdirSync(join(cwd, "out/corpus")).length > 0);

  // Stopped, the submitter cannot end the campaign before the worker has something to lose.
  first.child.kill("SIGSTOP");
  redis("config", "set", "maxmemory", "1");
  mustRun("touch", [join(cwd, "bug")]);
  await worker.says(/failing: abort/);
  await worker.says(/Warning: Redis at .* is full/);
  first.child.kill("SIGCONT");
  const full = { status: 2, output: /Redis at 127\.0\.0\.1:\d+ is full\.\nRaise its maxmemory/ };
  t.match(await first.done, full);
  t.equal(redis("keys", "bunny:*"), "");

  redis("config", "set", "maxmemory", "0");
  await eventually(() => redis("keys", "bunny:*findings"));
  redis("config", "set", "maxmemory", "1");
  t.match(await submit().done, { output: /Found: abort[^]* is full/ }, "the next submitter gathers it");
  t.equal(redis("keys", "bunny:*"), "");
});

await t.test("a server in cluster mode, or a replica, is explained", needs("redis-server"), async (t) => {
  const serve = async (...options) =>
    `redis://127.0.0.1:${(await startRedis(t, (port) => ["--port", port, ...options])).port}`;
  // The port of a cluster's bus would otherwise be 10,000 higher, which there may not be.
  const clustered = await serve("--cluster-enabled", "yes", "--cluster-port", String(await freePort()));
  t.match(await startBunny(t, ["worker", "--redis", clustered]).done, {
    status: 2,
    output: /runs in cluster mode.*\n.*cluster-enabled no/,
  });
  const replica = await serve(
    "--replicaof",
    "127.0.0.1",
    String(
      await listen(
        t,
        createServer((socket) => socket.destroy()),
      ),
    ),
  );
  t.ok(await startBunny(t, ["worker", "--redis", replica]).says(/Warning: Redis at .* refuses a command: .*READONLY/));
});

await t.test("TLS names the server, unless that is an address", async (t) => {
  const greetings = [];
  const keep = (socket) => socket.once("data", (bytes) => (greetings.push(bytes.toString("latin1")), socket.destroy()));
  const port = await listen(t, createServer(keep));
  for (const host of ["localhost", "127.0.0.1"]) {
    greetings.length = 0;
    t.equal((await startBunny(t, ["worker", "--redis", `rediss://${host}:${port}`]).done).status, 2);
    t.equal(greetings[0].includes(host), host === "localhost");
  }
});
