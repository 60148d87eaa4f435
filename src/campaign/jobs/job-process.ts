import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { UntestedError, UsageError } from "../../errors.js";
import { MissingTargetError } from "../../execute/handshake.js";
import { DEBUGGER_SHUT } from "../../no-debugger.js";
import { packagePath } from "../../paths.js";
import type { Sighting } from "../../triage/triage.js";
import type { JobHost, JobReport, JobSettings, RunningJob, TargetFacts } from "./job.js";

const ERROR_KINDS = { missing: MissingTargetError, untested: UntestedError, other: UsageError };

/** A job asks one question at a time, so an answer need not say which it is to. */
export type ToJob =
  | { type: "start"; settings: JobSettings }
  | { type: "answer"; isSettled: boolean }
  | { type: "inputs"; inputs: readonly Uint8Array[] }
  | { type: "stop" };

export type FromJob =
  | { type: "ready"; facts: TargetFacts }
  | { type: "examine"; sighting: Sighting }
  | { type: "report"; report: JobReport }
  | { type: "warn"; message: string }
  | { type: "error"; message: string; remedy: string; kind: keyof typeof ERROR_KINDS };

/** How long a job gets to hand in its work once it has been told to stop and has no more answers to wait for. */
const GRACE_MS = 600;

/** A job in a process of its own; job-main.ts is the other end. If it is killed, `run` simply returns. */
export class JobProcess implements RunningJob {
  private child: ChildProcess | undefined;
  private error: Error | undefined;

  constructor(
    private readonly settings: JobSettings,
    private readonly host: JobHost,
    private readonly signals: { fuzzing: AbortSignal; triaging: AbortSignal },
  ) {}

  receive(inputs: readonly Uint8Array[]): void {
    this.send({ type: "inputs", inputs });
  }

  async run(): Promise<void> {
    const { fuzzing, triaging } = this.signals;
    const child = (this.child = fork(packagePath("dist/campaign/jobs/job-main.js"), {
      serialization: "advanced",
      execArgv: [...DEBUGGER_SHUT],
    }));
    let timer: NodeJS.Timeout | undefined;
    const stop = (): void => {
      this.send({ type: "stop" });
    };
    const killSoon = (): void => {
      timer = setTimeout(() => child.kill("SIGKILL"), GRACE_MS);
    };
    fuzzing.addEventListener("abort", stop);
    triaging.addEventListener("abort", killSoon);
    child.on("message", (message: FromJob) => {
      this.hear(message).catch((error: unknown) => {
        this.error ??= error as Error;
        child.kill("SIGKILL");
      });
    });
    this.send({ type: "start", settings: this.settings });
    try {
      await once(child, "close");
    } finally {
      clearTimeout(timer);
      fuzzing.removeEventListener("abort", stop);
      triaging.removeEventListener("abort", killSoon);
    }
    if (this.error) throw this.error;
  }

  private async hear(message: FromJob): Promise<void> {
    switch (message.type) {
      case "ready":
        await this.host.ready(message.facts);
        this.send({ type: "answer", isSettled: false });
        break;
      case "examine":
        this.send({ type: "answer", isSettled: await this.host.examine(message.sighting) });
        break;
      case "report":
        this.host.report(message.report);
        break;
      case "warn":
        this.host.warn(message.message);
        break;
      case "error":
        this.error = new ERROR_KINDS[message.kind](message.message, message);
    }
  }

  private send(message: ToJob): void {
    // It may have died a moment ago, which `run` is about to hear of.
    if (this.child?.connected) this.child.send(message, () => undefined);
  }
}
