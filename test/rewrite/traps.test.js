import { readFileSync } from "node:fs";
import t from "tap";
import { packagePath } from "../../dist/paths.js";
import { needs, run } from "../support/index.js";
import { HAS_ASSEMBLY, Workbench } from "./support.js";

const SANITIZED = "-fsanitize=address,undefined -fno-sanitize-recover=all -DSANITIZED";

/** Program, compiler, flags, and the form of the probes. */
const BUILDS = [
  ["c89", "gcc", "-O0 -std=c89 -pedantic-errors", "assembly"],
  ["c89", "gcc", "-O2 -std=gnu89 -flto", "assembly"],
  ["c89", "gcc", "-O2 -std=c89 -pedantic-errors", "portable"],
  ["c89", "clang", "-O2 -std=c89 -pedantic-errors", "assembly"],
  ["c89", "clang-22", "-O0 -std=c89 -pedantic-errors", "portable"],
  ["gnu", "gcc", "-O0", "assembly"],
  ["gnu", "gcc", "-O3 -std=c11 -fPIC -ffunction-sections -Wl,--gc-sections", "assembly"],
  ["gnu", "gcc", `-O1 ${SANITIZED}`, "portable"],
  ["gnu", "clang", `-O1 ${SANITIZED}`, "assembly"],
  ["gnu", "clang", "-O2 -std=gnu99", "portable"],
  ["gnu", "clang-22", "-O0 -g", "assembly"],
  ["gnu", "clang-22", "-O2 -std=gnu23", "assembly"],
  ["gcc", "gcc", "-O2", "assembly"],
  ["gcc", "gcc", "-O0 -std=gnu2x", "portable"],
  ["c23", "clang-22", "-O0 -std=c23", "assembly"],
  ["c23", "clang-22", "-O2 -std=c23", "portable"],
  ["openmp", "gcc", "-O2 -fopenmp", "assembly"],
  ["threads", "gcc", "-O1 -pthread -fsanitize=thread", "portable"],
  ["threads", "clang", "-O1 -pthread -fsanitize=thread", "assembly"],
];

// Older sanitizers crash at random when addresses are randomised as widely as newer kernels do it.
const UNRANDOMISED = run("sh", ["-c", "setarch -R true"]).status === 0 ? ["setarch", "-R"] : [];

t.setTimeout(300_000);
const bench = new Workbench(t);

for (const [name, compiler, flags, form] of BUILDS) {
  const options = HAS_ASSEMBLY || (form === "portable" && name !== "gcc") ? needs(compiler) : { skip: "needs x86-64" };
  await t.test(`${name}.c behaves the same: ${compiler} ${flags}, ${form} probes`, options, async (t) => {
    const source = readFileSync(packagePath(`test/rewrite/programs/${name}.c`));
    const { program, table } = bench.build(source, {
      compiler,
      flags: flags.split(" "),
      assembly: form === "assembly",
    });
    const [command, ...args] = [...(flags.includes("sanitize") ? UNRANDOMISED : []), program];
    const start = (env) => run(command, args, { env });
    t.ok(table.counters.length > 3, "is instrumented");
    t.match(start({}), { output: /^ok\n$/, status: 0 }, "with closed gates");
    t.match(start({ RECORD: "1" }), { output: /^ok\n$/, status: 0 }, "with open gates");
  });
}
