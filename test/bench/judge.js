// The neutral judge: how many branches a set of inputs covers in a separate llvm-cov build.
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mustRun } from "../support/index.js";

/** For each list of files, the branches covered by it and the lists before it. */
export function coveredBranches(program, fileLists) {
  const folder = mkdtempSync(join(tmpdir(), "bunny-judge-"));
  try {
    return fileLists.map((files) => {
      mustRun(program, [], { input: files.join("\n"), env: { LLVM_PROFILE_FILE: join(folder, "%m.profraw") } });
      const raw = readdirSync(folder).filter((name) => name.endsWith(".profraw"));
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
