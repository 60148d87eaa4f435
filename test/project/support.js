import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { bunny } from "../support/index.js";

/** The campaigns are bounded by runs, so that a slow machine changes nothing. */
export const BY_RUNS = { BUNNY_TIME: "1h", BUNNY_FLAGS: "--runs 3000 --seed 1 --timeout 1m" };

export const harness = (body) => `#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>
  int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { ${body} return 0; }\n`;

/** No search finds this word, since only its hash is compared. */
export const SECRET = "open sesame";
const hashOf = (text) => [...text].reduce((hash, letter) => (Math.imul(hash, 31) + letter.charCodeAt(0)) >>> 0, 7);
export const ABORT_ON_SECRET = `uint32_t hash = 7; for (size_t i = 0; i < size && i < ${SECRET.length}; i++) hash = hash * 31 + data[i];
  if (hash * hash * hash == ${BigInt.asUintN(32, BigInt(hashOf(SECRET)) ** 3n)}u) abort();`;

/** Runs `bunny harness`, and reads the harnesses that it has kept. */
export function addHarnesses({ source, build }, flags = []) {
  const result = bunny(["harness", build, ...flags], { cwd: source });
  const folder = join(build, "bunny-harnesses/generated");
  const names = readdirSync(folder).filter((name) => /\.cc?$/.test(name));
  return {
    ...result,
    folder,
    kept: Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), "utf8")])),
  };
}
