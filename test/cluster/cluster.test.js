import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { bunny, long, mustRun, needs, run, scratch, stretched } from "../support/index.js";
import { startBunny } from "../support/processes.js";
import { buildHarness } from "../support/programs.js";
import { startRedis } from "./support.js";

/** Each bug is there only while a file says so. */
const body = `static volatile int sink; usleep(200);
  if (size > 1 && data[1] == 'x') sink++;
  if (size > 0 && data[0] > 127 && getenv("FIRST_BUG") && !access(getenv("FIRST_BUG"), F_OK)) abort();
  if (size > 0 && data[0] < 128 && getenv("SECOND_BUG") && !access(getenv("SECOND_BUG"), F_OK)) __builtin_trap();
  if (getenv("BUNNY_REDIS_URL")) exit(1);`;
const { folder, program } = buildHarness(t, body);
bunny(["pack", "--", program], { cwd: folder });
const bundle = join(folder, "target.tar.gz");
const read = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));
const kindsIn = (out) =>
  readdirSync(join(out, "findings"))
    .map((id) => read(out, "findings", id, "finding.json"))
    .map(({ kind, status }) => `${kind} ${status}`);

await long(t).test("a killed worker and a restarted server lose no finding", needs("redis-server"), async (t) => {
  const redis = await startRedis(t);
  const url = `redis://127.0.0.1:${redis.port}`;
  const cwd = scratch(t, { first: "" });
  const worker = (env) => startBunny(t, ["worker", "--redis", url], { env: { TMPDIR: cwd, ...env } });
  const [doomed, survivor] = [worker({ FIRST_BUG: join(cwd, "first") }), worker({ SECOND_BUG: join(cwd, "second") })];
  await Promise.all([doomed.says(/Waiting/), survivor.says(/Waiting/)]);
  const submitter = startBunny(
    t,
    ["submit", bundle, "--redis", url, "--time", `${stretched(10)}s`, "--shards", "2", "--keep-going", "--out", "out"],
    { cwd },
  );

  await doomed.says(/failing: abort/);
  await doomed.stop("SIGKILL");
  // Longer than the second of writes that the server may lose.
  await setTimeout(1500);
  const restart = redis.restart();
  writeFileSync(join(cwd, "second"), "");
  await restart;

  const { status, output } = await submitter.done;
  t.match({ status, output }, { status: 1, output: /in 2 jobs[^]*Lost the connection[^]*Time is up[^]*2 findings/ });
  t.same(kindsIn(join(cwd, "out")), ["abort failing", "illegal-instruction failing"]);
  t.match(survivor.output, /slice \d[^]*slice \d/, "the dead worker's slice is run again");
  t.same(readdirSync(join(cwd, "out")), [
    "BUNNY.log",
    "bundle-sources",
    "corpus",
    "coverage.json",
    "findings",
    "findings.sarif",
    "junit.xml",
    "stats.json",
  ]);
  t.ok(readdirSync(join(cwd, "out/corpus")).length > 1);
  t.equal(
    mustRun("redis-cli", ["-p", redis.port, "keys", "bunny:*"]).stdout.trim(),
    "",
    "nothing is left on the server",
  );
  t.equal((await survivor.stop()).status, 0);
});

await long(t).test(
  "over TLS with a password, a campaign ends as a local one does",
  needs("redis-server", "openssl"),
  async (t) => {
    const cwd = scratch(t, { bug: "" });
    const [key, certificate] = [join(cwd, "key.pem"), join(cwd, "certificate.pem")];
    mustRun(
      "openssl",
      "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
        .split(" ")
        .concat("-keyout", key, "-out", certificate),
    );
    const redis = await startRedis(t, (port) => [
      "--port",
      "0",
      "--tls-port",
      port,
      "--tls-cert-file",
      certificate,
      "--tls-key-file",
      key,
      "--tls-auth-clients",
      "no",
      "--requirepass",
      "hunter/2",
    ]);
    const url = `rediss://:hunter%2F2@127.0.0.1:${redis.port}`;
    const env = { NODE_EXTRA_CA_CERTS: certificate };
    const outputs = [];
    const slice = stretched(2);
    const submit = async (address, more = env) => {
      const result = await startBunny(
        t,
        ["submit", bundle, "--redis", address, "--time", `${2 * slice}s`, "--slice", `${slice}s`, "--out", "out"],
        { cwd, env: more },
      ).done;
      outputs.push(result.output);
      return result;
    };
    t.match(await submit(url, {}), { status: 2, output: /certificate[^]*NODE_EXTRA_CA_CERTS/ });
    t.match(await submit(url.replace("%2F", "")), {
      status: 2,
      output: /Cannot use Redis at 127\.0\.0\.1:\d+: WRONGPASS/,
    });
    t.match(await submit(url.replace("%2F", "/")), { status: 2, output: /not the URL of a Redis server/ });

    const worker = startBunny(t, ["worker"], { env: { ...env, BUNNY_REDIS_URL: url, FIRST_BUG: join(cwd, "bug") } });
    t.match(await submit(url), {
      status: 1,
      output: /Found: abort[^]*Replay: .* -- .*target\.tar\.gz[^]*Stopped at the first finding/,
    });
    t.match(await submit(url), { status: 1, output: /Still failing: abort/ });
    mustRun("rm", [join(cwd, "bug")]);
    t.match(await submit(url), { status: 0, output: /Fixed: abort[^]*Time is up/ });
    t.same(kindsIn(join(cwd, "out")), ["abort fixed"]);
    t.ok(read(cwd, "out/stats.json").executions > 0);
    t.notMatch(
      [...outputs, (await worker.stop()).output, run("grep", ["-r", "", "out"], { cwd }).stdout].join(),
      /hunter/,
    );
  },
);

await t.test("without the optional packages, both commands say what to install", async (t) => {
  const root = scratch(t);
  for (const part of ["dist", "package.json", "build/Release/bunny.node", "build/Release/complete"])
    cpSync(packagePath(part), join(root, part), { recursive: true });
  mkdirSync(join(root, "node_modules"));
  for (const name of Object.keys(read(root, "package.json").dependencies))
    symlinkSync(packagePath(`node_modules/${name}`), join(root, "node_modules", name));
  for (const command of [["worker"], ["submit", bundle]]) {
    const result = run(
      process.execPath,
      [join(root, "dist/cli/bunny.js"), ...command, "--redis", "redis://127.0.0.1:1"],
      { cwd: root },
    );
    t.match(result, { status: 2, stderr: /npm install bullmq ioredis/ });
  }
  t.notOk(existsSync(join(root, "bunny-out")));
});
