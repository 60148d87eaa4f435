// The neutral judge: how many branches a set of inputs covers in a separate llvm-cov build.
import { execFile } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";

const run = promisify(execFile);

/** For each list of files, the branches covered by it and the lists before it. */
export async function coveredBranches(program, fileLists) {
  const cwd = mkdtempSync(join(tmpdir(), "bunny-judge-"));
  const totals = [];
  try {
    for (const files of fileLists) {
      const replay = run(program, [], { env: { LLVM_PROFILE_FILE: join(cwd, "%m.profraw") }, maxBuffer: 1 << 28 });
      replay.child.stdin.end(files.join("\n"));
      await replay;
      const raw = readdirSync(cwd).filter((name) => name.endsWith(".profraw"));
      await run("llvm-profdata-14", ["merge", "-o", "merged", ...raw], { cwd });
      const summary = await run("llvm-cov-14", ["export", "-summary-only", "-instr-profile=merged", program], { cwd });
      totals.push(JSON.parse(summary.stdout).data[0].totals.branches.covered);
    }
    return totals;
  } finally {
    rmSync(cwd, { recursive: true });
  }
}
