import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUNNY_CC, bunny, mustRun, scratch } from "../support/index.js";

/** Runs `bunny` as GitHub Actions would, and returns all that it reported in the folder `out`. */
export function inCi(cwd, args, out = "out") {
  const summary = join(cwd, "summary.md");
  writeFileSync(summary, "");
  const result = bunny(args, { cwd, env: { GITHUB_ACTIONS: "true", GITHUB_STEP_SUMMARY: summary } });
  bunny(["report", out], { cwd });
  const read = (name) => readFileSync(join(cwd, out, name), "utf8");
  return {
    ...result,
    summary: readFileSync(summary, "utf8"),
    junit: read("junit.xml"),
    sarif: JSON.parse(read("findings.sarif")).runs[0],
    page: read("report.html"),
    verdict: JSON.parse(read("stats.json")).verdict,
  };
}

export function buildCxx(t, source, { flags = [], compiler = "g++", files } = {}) {
  const folder = scratch(t, { ...files, "target.cc": source });
  const args = ["-g", "-O1", "-fsanitize=fuzzer", ...flags, "target.cc", "-o", "target"];
  mustRun(BUNNY_CC, args, { cwd: folder, env: { BUNNY_CC: compiler } });
  return { folder, program: join(folder, "target") };
}
