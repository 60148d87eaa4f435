import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUNNY_CC, bunny, mustRun, scratch } from "./index.js";

const HEADERS = ["assert", "signal", "stdint", "stdio", "stdlib", "string", "unistd"].map(
  (name) => `#include <${name}.h>`,
);

/** Builds one C file with bunny-cc in a scratch folder. Its text starts on line 1, after the usual headers. */
export function buildProgram(t, source, { flags = [], compiler = "gcc", files } = {}) {
  const folder = scratch(t, files);
  writeFileSync(join(folder, "target.c"), `${HEADERS.join("\n")}\n#line 1\n${source}\n`);
  mustRun(BUNNY_CC, ["-g", "-O1", "target.c", ...flags, "-o", "target"], {
    cwd: folder,
    env: { BUNNY_CC: compiler, BUNNY_STRICT: "1" },
  });
  return { folder, program: join(folder, "target") };
}

/** `body` sees `data` and `size`. It starts on the last line of `before`. */
export function buildHarness(t, body, { before = "", flags = [], ...options } = {}) {
  const source = `${before} int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) { ${body}\nreturn 0; }`;
  return buildProgram(t, source, { ...options, flags: ["-fsanitize=fuzzer", ...flags] });
}

export function findingsIn(out) {
  return readdirSync(join(out, "findings")).map((id) => ({
    ...JSON.parse(readFileSync(join(out, "findings", id, "finding.json"), "utf8")),
    folder: join(out, "findings", id),
    input: readFileSync(join(out, "findings", id, "input"), "latin1"),
  }));
}

/** Runs `bunny fuzz` in the program's folder, and reads back what it stored. A busy machine makes no run time out. */
export function fuzz({ folder, program }, flags, args = []) {
  const result = bunny(["fuzz", "--out", "out", "--seed", "1", "--timeout", "1m", ...flags, "--", program, ...args], {
    cwd: folder,
  });
  if (result.status === 2) return result;
  const out = join(folder, "out");
  const findings = findingsIn(out);
  const stats = JSON.parse(readFileSync(join(out, "stats.json"), "utf8"));
  return { ...result, out, findings, stats, corpus: readdirSync(join(out, "corpus")).sort() };
}

/** For `files`: these inputs in a folder named seeds. */
export function seedFiles(inputs) {
  return Object.fromEntries(inputs.map((input, index) => [`seeds/${index}`, input]));
}

/** Those of a folder's files, sorted. A running fuzzer may take one away meanwhile. */
export function contentsOf(folder) {
  const read = (name) => {
    try {
      return readFileSync(join(folder, name), "latin1");
    } catch {
      return [];
    }
  };
  return readdirSync(folder).flatMap(read).sort();
}
