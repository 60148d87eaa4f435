// The process of one job among several. job-process.ts starts it.
import { UntestedError, UsageError } from "../../errors.js";
import { MissingTargetError } from "../../execute/handshake.js";
import { tuneV8 } from "../../v8-tuning.js";
import { Job, type JobHost } from "./job.js";
import type { FromJob, ToJob } from "./job-process.js";

const stopping = new AbortController();
let job: Job | undefined;
let onAnswer: ((isSettled: boolean) => void) | undefined;
let lastSend = Promise.resolve();

function tell(message: FromJob): void {
  lastSend = new Promise((resolve) => {
    process.send?.(message, undefined, undefined, () => {
      resolve();
    });
  });
}

function ask(message: FromJob): Promise<boolean> {
  tell(message);
  return process.connected ? new Promise((resolve) => (onAnswer = resolve)) : Promise.resolve(false);
}

const host: JobHost = {
  async ready(facts) {
    await ask({ type: "ready", facts });
  },
  examine: (sighting) => ask({ type: "examine", sighting }),
  report: (report) => {
    tell({ type: "report", report });
  },
  warn: (message) => {
    tell({ type: "warn", message });
  },
};

async function run(started: Job): Promise<void> {
  try {
    await started.run();
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    tell({
      type: "error",
      message: error.message,
      remedy: error.remedy,
      kind: error instanceof MissingTargetError ? "missing" : error instanceof UntestedError ? "untested" : "other",
    });
  }
  await lastSend;
  process.exit();
}

function stop(): void {
  stopping.abort();
  if (!job) process.exit();
}

tuneV8();
process.on("message", (message: ToJob) => {
  if (message.type === "start") void run((job = new Job(message.settings, host, stopping.signal)));
  else if (message.type === "answer") onAnswer?.(message.isSettled);
  else if (message.type === "inputs") job?.receive(message.inputs);
  else stop();
});
// With the campaign gone there is nobody to hand work to, and the target ends with this process.
process.on("disconnect", () => process.exit());
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stop);
