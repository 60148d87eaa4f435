import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, createReadStream, openSync } from "node:fs";
import { availableParallelism } from "node:os";
import { packagePath } from "../../paths.js";
import { printable } from "../../report/text.js";
import type { CommandLine } from "./command-line.js";
import { EXIT, say } from "./output.js";

/** Each job is a campaign of its own. They share what they find through the corpus folder. */
export async function runJobs(line: CommandLine, signal: AbortSignal): Promise<number> {
  const jobs = line.number("jobs");
  const workers = Math.min(line.positive("workers") ?? Math.max(availableParallelism() >> 1, 1), jobs);
  const settings = Array.from(line.flags, ([name, value]) => `${name}=${name === "jobs" ? 0 : value}`);
  const command = [packagePath("dist/cli/bunny.js"), "libfuzzer", "--", line.program, ...settings, "--", ...line.args];
  let [next, exitCode] = [0, EXIT.clean];
  const work = async (): Promise<void> => {
    for (let job; (job = next++) < jobs && !signal.aborted;) {
      const log = openSync(`fuzz-${job}.log`, "w");
      say(`${line.program} ${line.args.join(" ")} >fuzz-${job}.log 2>&1`);
      // The channel carries nothing. Its closing tells the job that this process has been killed.
      const child = spawn(process.execPath, command, { stdio: ["ignore", log, log, "ipc"] });
      closeSync(log);
      const stop = (): boolean => child.kill(signal.reason as NodeJS.Signals);
      signal.addEventListener("abort", stop);
      const [code] = (await once(child, "exit")) as [number | null];
      signal.removeEventListener("abort", stop);
      if (code !== EXIT.clean) exitCode = EXIT.error;
      say(`================== Job ${job} exited with exit code ${code ?? EXIT.error} ============`);
      for await (const chunk of createReadStream(`fuzz-${job}.log`, "utf8"))
        process.stderr.write(printable(chunk as string));
    }
  };
  await Promise.all(Array.from({ length: workers }, work));
  return signal.aborted ? EXIT.interrupted : exitCode;
}
