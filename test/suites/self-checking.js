// What the torture and csmith suites share: building programs plainly and through bunny-cc, and running them.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { parseArgs } from "node:util";
import which from "which";
import { UsageError } from "../../dist/errors.js";
import { packagePath } from "../../dist/paths.js";
import { CXX } from "../compile/support.js";
import { BUNNY_CC, mustRun, run } from "../support/index.js";

export const CACHE = packagePath(".cache/suites");

const OPTIONS = {
  compiler: { type: "string", default: "gcc,clang" },
  level: { type: "string", default: "O0,O2" },
  cxx: { type: "boolean", default: false },
  sample: { type: "string" },
  seed: { type: "string", default: "1" },
};

/** Runs a suite as a script. `suite` gets the options and a scratch folder, and returns whether all went well. */
export function main(suite) {
  const folder = mkdtempSync(join(tmpdir(), "bunny-suite-"));
  try {
    process.exitCode = suite(commandLine(), folder) ? 0 : 1;
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    console.error(`${error.message}\n${error.remedy}`);
    process.exitCode = 2;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

function commandLine() {
  const remedy = "Usage: [--compiler gcc,clang] [--level O0,O2] [--cxx] [--sample N] [--seed N] [NAME...]";
  let parsed;
  try {
    parsed = parseArgs({ options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new UsageError(error.message, { remedy });
  }
  const { compiler, level, sample, seed, cxx } = parsed.values;
  if (!/^[1-9]\d*$/.test(sample ?? "1") || !/^\d+$/.test(seed) || !/^O\w+(,O\w+)*$/.test(level)) {
    throw new UsageError("--sample and --seed take whole numbers, and --level a list such as O0,O2.", { remedy });
  }
  const builds = compiler.split(",").flatMap((name) => {
    need(which.sync(name, { nothrow: true }), name);
    return level
      .split(",")
      .map((optimisation) => ({ compiler: (cxx && CXX[name]) || name, level: `-${optimisation}` }));
  });
  return { builds, cxx, sample: sample && Number(sample), seed: Number(seed), names: [...new Set(parsed.positionals)] };
}

export function need(present, what) {
  if (!present) throw new UsageError(`This suite needs ${what}.`, { remedy: "Install it with the system's packages." });
}

/** The result of `compute`, kept on disk under `name`. */
export function cached(name, compute) {
  const path = join(CACHE, name);
  if (!existsSync(path)) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, JSON.stringify(compute()));
    renameSync(`${path}.${process.pid}`, path);
  }
  return JSON.parse(readFileSync(path, "utf8"));
}

/** What the program printed, or why it failed. */
function execute(program, seconds, env = {}) {
  const options = { cwd: dirname(program), env, timeout: seconds * 1000, killSignal: "SIGKILL", encoding: "latin1" };
  const { error, signal, status, stdout } = spawnSync(program, [], options);
  return status === 0 ? { stdout } : { failure: error?.code ?? signal ?? `exit status ${status}` };
}

/** Builds and runs programs, each `{ path, flags }`, with one compiler at one level. */
export class Builder {
  constructor({ compiler, level }, folder) {
    this.compiler = compiler;
    this.level = level;
    this.name = `${compiler} ${level}`;
    this.version = mustRun(compiler, ["-dumpversion"]).stdout.trim();
    this.folder = mkdtempSync(join(folder, "build-"));
    this.program = join(this.folder, "program");
    this.linkArguments = this.recordLink();
  }

  /** Starting Node costs more than linking a small program does, so bunny-cc's link command is taken down once. */
  recordLink() {
    const recorder = join(this.folder, "recorder");
    const script = `#!/bin/sh\nprintf '%s\\0' "$@" >"$0.log"\nexec "$REAL_COMPILER" "$@"\n`;
    writeFileSync(recorder, script, { mode: 0o755 });
    const options = { cwd: this.folder, input: "int main(void) { return 0; }" };
    mustRun(this.compiler, ["-c", "-x", "c", "-", "-o", "program.o"], options);
    const env = { BUNNY_CC: recorder, REAL_COMPILER: this.compiler };
    mustRun(BUNNY_CC, ["program.o", "-lm", "-o", "program"], { cwd: this.folder, env });
    return readFileSync(`${recorder}.log`, "utf8").split("\0").slice(0, -1);
  }

  /** Cached, and so only for programs whose name stands for their text. */
  plain({ path, flags }, seconds) {
    return cached(`plain/${basename(this.compiler)}-${this.version}${this.level}/${basename(path)}.json`, () => {
      const { status } = run(this.compiler, ["-w", this.level, ...flags, path, "-lm", "-o", this.program]);
      return status === 0 ? execute(this.program, seconds) : { failure: "does not build" };
    });
  }

  /** Yields each program with its outcome: the `outputs` of its two runs, a `failure`, or the reason for a `fallback`. */
  *instrumented(programs) {
    const batches = new Map();
    for (const program of programs) {
      const key = program.flags.join(" ");
      batches.set(key, [...(batches.get(key) ?? []), program]);
    }
    for (const alike of batches.values()) {
      for (let start = 0; start < alike.length; start += 40) {
        const batch = alike.slice(start, start + 40);
        this.compile(batch);
        for (const program of batch) yield { program, ...this.finish(program) };
      }
    }
  }

  compile(batch) {
    const args = ["-w", this.level, ...batch[0].flags, "-c", ...batch.map(({ path }) => path)];
    return run(BUNNY_CC, args, { cwd: this.folder, env: { BUNNY_CC: this.compiler, BUNNY_STRICT: "1" } });
  }

  finish(program) {
    const object = join(this.folder, basename(program.path).replace(/\.c$/i, ".o"));
    if (!existsSync(object)) {
      const { stderr } = this.compile([program]);
      const fallback = /cannot rewrite .*?: (.*)\. Unset BUNNY_STRICT/.exec(stderr)?.[1];
      return fallback ? { fallback } : { failure: `does not compile: ${/.*error.*/.exec(stderr)?.[0]}` };
    }
    renameSync(object, `${this.program}.o`);
    const link = run(this.compiler, this.linkArguments, { cwd: this.folder });
    if (link.status !== 0) return { failure: `does not link: ${link.stderr.split("\n", 2).join(" ")}` };
    const byHand = execute(this.program, 20);
    if (byHand.failure) return byHand;
    const traced = execute(this.program, 300, { BUNNY_OPEN_GATES: "1" });
    if (traced.failure) return { failure: `${traced.failure} with open gates` };
    return { outputs: [byHand.stdout, traced.stdout] };
  }
}
