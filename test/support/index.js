import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import processOnSpawn from "process-on-spawn";
import { packagePath } from "../../dist/paths.js";

export { needs, needsThat } from "./tools.js";

// tap puts its loaders into every process that a test starts, which slows Node down and changes how it dies.
processOnSpawn.removeAllListeners();
delete process.env.NODE_OPTIONS;

export const BUNNY = packagePath("dist/cli/bunny.js");
export const BUNNY_CC = packagePath("toolchain/bunny-cc");

/** Use it in place of `t` for a test that is too slow for CI. Only `npm run test:full` runs those. */
export function long(t, isLong = true) {
  return !isLong || process.env.LONG_TESTS ? t : { test: () => undefined };
}

/** A folder outside the checkout that holds `files` and is removed when the test ends. */
export function scratch(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "bunny-test-"));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs a command to its end. `env` adds to the environment; `output` in the result is stdout followed by stderr. */
export function run(command, args, { env, ...options } = {}) {
  const result = spawnSync(command, args, {
    encoding: "utf8",
    maxBuffer: 1 << 28,
    env: { ...process.env, ...env },
    ...options,
  });
  if (result.error) throw result.error;
  return { ...result, output: `${result.stdout ?? ""}${result.stderr ?? ""}` };
}

/** Like `run`, for set-up steps: throws with the command's output unless it succeeds. */
export function mustRun(command, args, options) {
  const result = run(command, args, options);
  if (result.status !== 0) throw new Error(`${[command, ...args].join(" ")} failed:\n${result.output}`);
  return result;
}

export function bunny(args, options) {
  return run(process.execPath, [BUNNY, ...args], options);
}

/** What Bunny takes to start on a quick, idle machine. */
const QUICK_START_MS = 150;

/**
 * For a test that is about a time box or a limit, and so cannot count runs instead: `time` on a quick machine, and
 * longer in proportion on one that is slow or busy just now.
 */
export function stretched(time) {
  const began = performance.now();
  bunny(["--version"]);
  return Math.ceil(time * Math.max(1, (performance.now() - began) / QUICK_START_MS));
}
