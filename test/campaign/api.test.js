import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import * as api from "bunny-fuzzer";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { run, scratch } from "../support/index.js";
import { buildHarness } from "../support/programs.js";

const { folder, program } = buildHarness(t, 'if (size > 2 && !memcmp(data, "bug", 3)) abort();', {
  files: { fine: "ok" },
});
const out = join(folder, "out");

await t.test("fuzz and replay", async (t) => {
  t.same(Object.keys(api), ["fuzz", "replay"]);
  const events = [];
  const { reason, stats, findings } = await api.fuzz({ program, out, seed: 1, onEvent: (event) => events.push(event) });
  t.match(
    { reason, stats, findings },
    { reason: "finding", stats: { findings: 1 }, findings: [{ kind: "abort", status: "failing" }] },
  );
  t.equal(String(Buffer.from(findings[0].input)), "bug");
  t.same(
    events.filter(({ type }) => type === "finding").map(({ finding }) => finding),
    findings,
  );

  const results = await api.replay({ program, inputs: [join(folder, "fine"), findings[0].folder] });
  t.same(
    results.map(({ failure }) => failure?.stack[0].function),
    [undefined, "LLVMFuzzerTestOneInput"],
  );
});

await t.test("stopping", async (t) => {
  const controller = new AbortController();
  const onEvent = (event) => event.type === "progress" && event.stats.executions > 0 && controller.abort();
  t.match(await api.fuzz({ program, out, timeMs: 0, keepGoing: true, signal: controller.signal, onEvent }), {
    reason: "interrupted",
  });
  await t.rejects(api.replay({ program, inputs: [out], signal: controller.signal }), { name: "AbortError" });
  await t.rejects(api.fuzz({ program, out, timeMs: 0, keepGoing: true, onEvent: () => JSON.parse("{") }), SyntaxError);
});

await t.test("mistakes", async (t) => {
  await t.rejects(api.fuzz({ program: "./absent" }), { message: /Cannot find the program/, remedy: /Build it/ });
  await t.rejects(api.fuzz({ program, time: 5 }), { message: /no option time/, remedy: /timeMs/ });
  await t.rejects(api.fuzz({ program, jobs: 0 }), { message: /jobs is invalid/, remedy: /from 1 to 1024/ });
  await t.rejects(api.replay({ program }), { message: /inputs is missing/ });
});

await t.test("types", async (t) => {
  const consumer = scratch(t, {
    "use.mts": `import { fuzz, replay, type FuzzEvent } from "bunny-fuzzer";
    const { findings } = await fuzz({ program: "x", onEvent: (event: FuzzEvent) => event.type });
    export const lines: (number | undefined)[] = [findings[0].stack[0].line, (await replay({ program: "x", inputs: [] }))[0].failure?.stack[0].line];
    // @ts-expect-error: the benchmarks' switch is not public.
    await fuzz({ program: "x", engine: {} });`,
  });
  mkdirSync(join(consumer, "node_modules"));
  symlinkSync(packagePath(""), join(consumer, "node_modules/bunny-fuzzer"));
  const flags = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--target", "es2022"];
  t.match(
    run(packagePath("node_modules/.bin/tsc"), [...flags, "use.mts"], { cwd: consumer }),
    { status: 0, stdout: /^$/ },
    "the types are usable",
  );
});
