// The neutral judge: how many branches a set of inputs covers in a separate llvm-cov build.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mustRun } from "../support/index.js";

const LIMIT_MS = 60_000;
const LIMIT_PER_INPUT_MS = 2_000;

/** An input that crashes or hangs would take the whole profile with it, so it is found by halving and left out. */
function profile(program, files, folder) {
  if (files.length === 0) return;
  const { status } = spawnSync(program, {
    input: files.join("\n"),
    env: { LLVM_PROFILE_FILE: join(folder, "%m.profraw") },
    timeout: Math.min(LIMIT_MS, files.length * LIMIT_PER_INPUT_MS),
  });
  if (status === 0 || files.length === 1) return;
  profile(program, files.slice(0, files.length >> 1), folder);
  profile(program, files.slice(files.length >> 1), folder);
}

/** For each list of files, the branches covered by it and the lists before it. */
export function coveredBranches(program, fileLists) {
  const folder = mkdtempSync(join(tmpdir(), "bunny-judge-"));
  try {
    return fileLists.map((files) => {
      profile(program, files, folder);
      const raw = readdirSync(folder).filter((name) => name.endsWith(".profraw"));
      if (raw.length === 0) return 0;
      mustRun("llvm-profdata-14", ["merge", "-o", "merged", ...raw], { cwd: folder });
      const summary = mustRun("llvm-cov-14", ["export", "-summary-only", "-instr-profile=merged", program], {
        cwd: folder,
      });
      return JSON.parse(summary.stdout).data[0].totals.branches.covered;
    });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
