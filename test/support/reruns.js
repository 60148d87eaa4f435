import { createHash } from "node:crypto";
import { closeSync, ftruncateSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { addon } from "../../dist/execute/addon.js";
import { Executor } from "../../dist/execute/executor.js";
import { allowReruns, explainForks } from "../../dist/execute/rerun.js";

const LONGEST_OUTPUT = 1 << 12;

/** What each input makes a program do: its exact coverage, its output and its exit status. */
export async function outcomesOf({ program, args = [] }, inputs, { alwaysForks = false, folder } = {}) {
  const temporaryFolder = folder ?? mkdtempSync(join(tmpdir(), "bunny-rerun-"));
  const stdoutFd = addon.createMemoryFile(true);
  const target = { program, args, timeoutMs: 20_000, memoryLimitBytes: 2 ** 31, alwaysForks };
  const executor = new Executor(target, { purpose: "fuzz", temporaryFolder, stdoutFd });
  // An input that is checked against a fork runs several times, and so repeats its output.
  const once = (text) => {
    const times = [1, 2, 3, 4, 5, 6].findLast((n) => text.slice(0, text.length / n).repeat(n) === text);
    return times > 1 && text !== "" ? once(text.slice(0, text.length / times)) : text;
  };
  const brief = (text) => (text.length > LONGEST_OUTPUT ? createHash("sha1").update(text).digest("hex") : text);
  const outcomes = [];
  try {
    await executor.start();
    allowReruns(target, executor.memory);
    for (const input of inputs) {
      ftruncateSync(stdoutFd, 0);
      executor.batch.clear();
      executor.batch.add(Buffer.from(input));
      const { finds, fault } = await executor.run(0, { everyFind: true });
      outcomes.push({
        coverage: createHash("sha1")
          .update(finds.at(0)?.touched ?? "")
          .digest("hex"),
        stdout: brief(once(readFileSync(`/proc/self/fd/${stdoutFd}`, "latin1"))),
        stderr: brief(once(executor.latestOutput())),
        status: fault ? fault.cause : executor.memory.get("wait_status"),
      });
    }
    return { outcomes, reruns: executor.memory.get("reruns"), whyForked: explainForks(executor.memory) };
  } finally {
    await executor.close();
    closeSync(stdoutFd);
    rmSync(temporaryFolder, { recursive: true, force: true });
  }
}
