import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { packagePath } from "../../dist/paths.js";
import { rewrite } from "../../dist/rewrite/index.js";
import { mustRun, scratch } from "../support/index.js";

/** Assembly probes where the machine has them, and portable ones everywhere. */
export const HAS_ASSEMBLY = process.arch === "x64";

/** Rewrites C that needs no preprocessor. */
export function rewriteText(source, options = {}) {
  const defaults = { compiler: "gcc", assembly: true, includes: () => true, identity: "test.o", directory: "/project" };
  return rewrite(source, { ...defaults, ...options });
}

export function preprocess(compiler, source, flags = []) {
  const includes = `-I${packagePath("test/rewrite/programs")}`;
  return mustRun(compiler, ["-E", includes, ...flags, "-x", "c", "-"], { input: source, encoding: "latin1" }).stdout;
}

/** Builds programs with the rewriter and a stand-in for the runtime, and nothing else of Bunny's. */
export class Workbench {
  constructor(t) {
    this.folder = scratch(t);
    this.recorder = join(this.folder, "recorder.o");
    const warnings = ["-Wall", "-Wextra", "-Werror"];
    mustRun("gcc", [...warnings, "-O1", "-fPIC", "-c", packagePath("test/rewrite/recorder.c"), "-o", this.recorder]);
  }

  build(source, { compiler = "gcc", flags = [], assembly = HAS_ASSEMBLY } = {}) {
    const { text, table } = rewriteText(preprocess(compiler, source, flags), {
      compiler: compiler.startsWith("gcc") ? "gcc" : "clang",
      assembly,
      standard: flags.find((flag) => flag.startsWith("-std="))?.slice("-std=".length),
    });
    const [unit, program] = [join(this.folder, "unit.i"), join(this.folder, "program")];
    writeFileSync(unit, text, "latin1");
    mustRun(compiler, ["-w", ...flags, unit, this.recorder, "-lm", "-o", program]);
    return { program, table };
  }

  /** Runs a program that prints nothing, with its gates open. Events are probe sites with their `values` and `text`. */
  record(source, options) {
    const { program, table } = this.build(source, options);
    const unit = JSON.parse(mustRun(program, [], { env: { RECORD: "print" } }).stdout);
    const counts = Buffer.from(unit.counters, "hex");
    return {
      unit,
      table,
      counters: table.counters.map((site, index) => ({ ...site, count: counts[index] })),
      events: unit.events.map(([site, a, b, c, text]) => ({
        ...table.probes[site],
        values: [a, b, c].map(BigInt),
        text,
      })),
    };
  }
}
