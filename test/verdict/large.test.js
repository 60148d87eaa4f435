// How long a large program takes is for `npm run bench:campaigns`. This is that nothing is lost by reading its sites late.
import { join } from "node:path";
import t from "tap";
import { allFilesOf, combineCoverage, coverageOf } from "../../dist/artifact/coverage.js";
import { Engine } from "../../dist/engine/engine.js";
import { Executor } from "../../dist/execute/executor.js";
import { buildHarness } from "../support/programs.js";

const { folder, program } = buildHarness(t, "void near(const uint8_t *, size_t); near(data, size);", {
  flags: ["near.c", "far.c"],
  files: {
    "near.c": `#include <string.h>\nvoid near(const unsigned char *d, size_t n) { if (n < 4) return;
      switch (d[0] | d[1] << 8 | d[2] << 16) { case 0x7a91c3: __builtin_trap(); } }`,
    "far.c": "int far(int n) { return n > 1 ? 2 : 3; }",
  },
});

async function campaign(mostSitesAtOnce) {
  const target = { program, args: [], timeoutMs: 60_000, memoryLimitBytes: 0 };
  const executor = new Executor(target, { purpose: "fuzz", temporaryFolder: join(folder, "tmp"), mostSitesAtOnce });
  t.teardown(() => executor.close());
  await executor.start();
  const stop = new AbortController();
  const settings = { seed: 1, runs: 100_000, maxLength: 64, tokens: [], observer: { added() {}, removed() {} } };
  const engine = new Engine(executor, { ...settings, signal: stop.signal, onFault: async () => stop.abort() });
  await engine.load([Buffer.from("a"), Buffer.from("abcd")]);
  const coverage = coverageOf(executor.artifact, (counter) => Number(executor.memory.runsOf(counter) > 0));
  await engine.fuzz();
  return { artifact: executor.artifact, coverage, hasFound: stop.signal.aborted };
}

const [early, late] = [await campaign(Infinity), await campaign(0)];
t.same(
  late.artifact.functions.map(({ name }) => name).sort(),
  ["LLVMFuzzerTestOneInput", "near"],
  "only what ran is read",
);
t.equal(late.artifact.siteCount, early.artifact.siteCount);
t.ok(late.hasFound, "the search uses what it reads late");
t.same(allFilesOf(JSON.parse(JSON.stringify(late.coverage))), early.coverage.files, "the report is the same");
t.same(
  allFilesOf(combineCoverage([late.coverage, late.coverage])),
  combineCoverage([early.coverage, early.coverage]).files,
);
