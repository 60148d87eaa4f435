import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { Random } from "../../dist/engine/random.js";
import { bunny } from "./index.js";
import { eventually, processesWith, startBunny } from "./processes.js";
import { buildHarness } from "./programs.js";

const CASES = Array.from(
  { length: 200 },
  (_, label) => `case ${label}: if (data[i + 1] > ${label}) sink++; break;`,
).join("\n");

/** It keeps finding new code, leaves temporary files and a daemon behind, and now and then crashes. */
const UNRULY = `static volatile int sink; static unsigned runs;
  for (size_t i = 0; i + 1 < size && i < 8; i += 2) switch (data[i]) { ${CASES} }
  if (runs++ % 5000 == 0) {
    char path[4096]; snprintf(path, sizeof path, "%s/litterXXXXXX", getenv("TMPDIR")); close(mkstemp(path));
    if (runs < 20000 && fork() == 0) { setsid(); for (;;) pause(); }
  }
  if (size > 2 && data[0] == 250 && data[1] == 251) abort();
  if (runs % 64 == 0) usleep(1000);`;

function sharedSegments() {
  return [...readdirSync("/dev/shm"), readFileSync("/proc/sysvipc/shm", "latin1")]
    .filter((name) => !name.includes("chromium"))
    .join();
}

function readIfThere(path) {
  return existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined;
}

/** Stops a campaign `count` times at random moments, and checks after each what is left. */
export async function stopAtRandom(t, count) {
  const { folder, program } = buildHarness(t, UNRULY);
  const [out, temporary] = [join(folder, "out"), join(folder, "tmp")];
  mkdirSync(temporary);
  const mark = `BUNNY_TEST_MARK=${folder}`;
  const options = { env: { BUNNY_TEST_MARK: folder, TMPDIR: temporary } };
  const command = (...flags) => [
    "fuzz",
    "--keep-going",
    "--reduce-min",
    "1000000",
    "--out",
    out,
    ...flags,
    "--",
    program,
  ];
  const names = (name) => (existsSync(join(out, name)) ? readdirSync(join(out, name)) : []);
  const random = new Random(1);
  const segments = sharedSegments();
  const problems = [];

  for (let stop = 0; stop < count; stop++) {
    const signal = ["SIGINT", "SIGTERM", "SIGKILL"][stop % 3];
    const before = names("corpus");
    const campaign = startBunny(t, command("--time", "0", "--jobs", String(1 + (stop % 4 === 3))), options);
    await setTimeout(random.below(stop % 2 ? 800 : 3000));
    const { status, output } = await campaign.stop(signal);
    await eventually(() => processesWith(mark).length === 0, `the processes of stop ${stop} to end`);

    const check = (holds, what) => holds || problems.push(`stop ${stop} (${signal}): ${what}\n${output}`);
    const corpus = new Set(names("corpus"));
    check(status !== 2, "it was an error");
    check(
      before.every((name) => corpus.has(name)),
      "an input is lost",
    );
    for (const name of corpus)
      check(
        createHash("sha1")
          .update(readFileSync(join(out, "corpus", name)))
          .digest("hex") === name,
        `${name} is partial`,
      );
    for (const id of names("findings"))
      check(readIfThere(join(out, "findings", id, "finding.json"))?.kind === "abort", `${id} is not the bug`);
    check(status === null || !existsSync(join(out, ".bunny-tmp")), "temporary files are left");
    readIfThere(join(out, "stats.json"));
  }
  t.same(problems, [], `${count} stops lose and leave nothing`);

  const saved = names("corpus").length;
  const resumed = bunny(command("--runs", String(saved + 1)), options);
  t.ok(saved > 0);
  t.match(resumed.output, new RegExp(`${saved.toLocaleString("en")} inputs from earlier runs`), "the next run resumes");
  t.same(
    [readdirSync(temporary), names(".").filter((name) => name.startsWith("."))],
    [[], []],
    "no temporary file is left",
  );
  t.equal(sharedSegments(), segments, "nor any shared memory");
}
