import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BUNNY_CC, bunny, mustRun, run } from "../support/index.js";

export const COMPILERS = ["gcc", "clang"];
export const CXX = { gcc: "g++", clang: "clang++" };

/** `check` aborts on "BUNNY": out of reach of blind mutation, and found at once if the function's coverage is seen. */
export const CHECK = `
#include <stdlib.h>
static volatile int depth;
#ifdef __cplusplus
extern "C"
#endif
__attribute__((visibility("default"))) void check(const unsigned char *data, size_t size) {
  if (size < 5 || data[0] != 'B') return;
  depth = 1;
  if (data[1] != 'U') return;
  depth = 2;
  if (data[2] != 'N') return;
  depth = 3;
  if (data[3] != 'N') return;
  depth = 4;
  if (data[4] == 'Y') abort();
}
`;

export const HARNESS = `
#include <stddef.h>
void check(const unsigned char *data, size_t size);
int LLVMFuzzerTestOneInput(const unsigned char *data, size_t size) {
  check(data, size);
  return 0;
}
`;

export const MAIN = "int main(int count, char **words) { return count > 5 && words[1][0] == 'x'; }\n";

/** bunny-cc in `cwd`, with `compiler` under it. Strict, unless `env` says otherwise: a fallback would hide a failure. */
export function bunnyCc(compiler, cwd, args, { env, ...options } = {}) {
  return run(BUNNY_CC, args, { cwd, env: { BUNNY_CC: compiler, BUNNY_STRICT: "1", ...env }, ...options });
}

export function mustBuild(compiler, cwd, args, options) {
  const result = bunnyCc(compiler, cwd, args, options);
  if (result.status !== 0) throw new Error(`bunny-cc ${args.join(" ")} failed:\n${result.output}`);
  return result;
}

export function sectionsOf(file) {
  const rows = mustRun("readelf", ["-SW", file]).stdout.matchAll(/\] (\S+) +\w+ +(\w+) \w+ (\w+) /g);
  return Array.from(rows, ([, name, address, size]) => ({
    name,
    address: parseInt(address, 16),
    size: parseInt(size, 16),
  }));
}

export function isRewritten(object) {
  return sectionsOf(object).some(({ name, size }) => name === "bunny_counters" && size > 0);
}

export function usesHooks(object) {
  return mustRun("nm", ["-u", object]).stdout.includes("__sanitizer_cov_");
}

let campaignCount = 0;

export function fuzz(cwd, program, flags = []) {
  const out = join(cwd, `out-${campaignCount++}`);
  const result = bunny(
    ["fuzz", "--out", out, "--seed", "1", "--timeout", "1m", "--runs", "3000000", ...flags, "--", program],
    { cwd },
  );
  const statsFile = join(out, "stats.json");
  return { ...result, stats: existsSync(statsFile) ? JSON.parse(readFileSync(statsFile, "utf8")) : undefined };
}

export function findsTheBug(t, cwd, program, message = "the planted bug is found") {
  const { status, output } = fuzz(cwd, program);
  t.equal(status, 1, message, { output });
}
