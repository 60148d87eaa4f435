import { spawn, type ChildProcess } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { isRaw } from "./raw-words.js";
import { joinWords } from "./response-file.js";

export interface Outcome {
  /** As a shell reports it: 128 plus the number of a fatal signal. */
  status: number;
  /** Empty unless the step was quiet. */
  stderr: Buffer;
}

export interface StepOptions {
  /** Collect the diagnostics instead of showing them. */
  quiet?: boolean;
  /** Standard input, in place of ours. */
  input?: Buffer | undefined;
}

const STOP_SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const;

/** Well under the kernel's smallest limit on a command line. */
const LONGEST_COMMAND = 100_000;

/** The temporary files and child processes of one compiler call. Neither outlives it, even if it is interrupted. */
export class Workspace {
  readonly #children = new Set<ChildProcess>();
  #folder: string | undefined;
  #fileCount = 0;
  #stopSignal: NodeJS.Signals | undefined;

  /** Runs `work` in a new workspace. After a signal it does not return: the process dies of that signal. */
  static async use<T>(work: (workspace: Workspace) => Promise<T>): Promise<T> {
    const workspace = new Workspace();
    for (const signal of STOP_SIGNALS) process.on(signal, workspace.#stop);
    try {
      return await work(workspace);
    } finally {
      await workspace.#close();
    }
  }

  /** A fresh path that ends in `suffix`. */
  path(suffix: string): string {
    this.#folder ??= makeFolder();
    return join(this.#folder, `${this.#fileCount++}${suffix}`);
  }

  write(suffix: string, content: string | Buffer): string {
    const path = this.path(suffix);
    try {
      writeFileSync(path, content);
    } catch (error) {
      throw noTemporarySpace(error);
    }
    return path;
  }

  /** `command` is a program and the arguments that must stay outside a response file. */
  run(command: readonly string[], args: readonly string[], { quiet, input }: StepOptions = {}): Promise<Outcome> {
    if (this.#stopSignal) return Promise.reject(new Error(`stopped by ${this.#stopSignal}`));
    const [program = "", ...leading] = command;
    const tooLong = args.reduce((length, word) => length + word.length + 1, 0) > LONGEST_COMMAND;
    const words = tooLong || args.some(isRaw) ? [`@${this.write(".rsp", joinWords(args))}`] : args;
    const child = spawn(program, [...leading, ...words], {
      stdio: [input ? "pipe" : "inherit", "inherit", quiet ? "pipe" : "inherit"],
      // Tells toolchain/bunny-launcher, should the compiler turn out to be bunny-cc, not to instrument twice.
      env: { ...process.env, BUNNY_COMPILING: "1" },
    });
    this.#children.add(child);
    // A compiler that rejects its options never reads its input; its status tells the story.
    child.stdin?.on("error", () => undefined).end(input);
    const chunks: Buffer[] = [];
    child.stderr?.on("data", (chunk: Buffer) => chunks.push(chunk));

    return new Promise((resolve, reject) => {
      child.on("error", (error) => {
        reject(cannotRun(program, error));
      });
      child.on("close", (code, signal) => {
        this.#children.delete(child);
        resolve({ status: signal ? 128 + constants.signals[signal] : (code ?? 1), stderr: Buffer.concat(chunks) });
      });
    });
  }

  readonly #stop = (signal: NodeJS.Signals): void => {
    this.#stopSignal = signal;
    for (const child of this.#children) {
      child.kill(signal);
      // gcc's cc1 outlives its driver, and would hold the pipe open.
      child.stderr?.destroy();
    }
  };

  async #close(): Promise<void> {
    const stragglers = [...this.#children].map((child) => {
      child.kill();
      child.stderr?.destroy();
      return new Promise((resolve) => child.on("close", resolve));
    });
    await Promise.all(stragglers);
    if (this.#folder !== undefined) rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
    for (const signal of STOP_SIGNALS) process.off(signal, this.#stop);
    if (this.#stopSignal) process.kill(process.pid, this.#stopSignal);
  }
}

/** Like the compilers, falls back on /tmp when TMPDIR is unusable. */
function makeFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), "bunny-cc-"));
  } catch (error) {
    try {
      return mkdtempSync("/tmp/bunny-cc-");
    } catch {
      throw noTemporarySpace(error);
    }
  }
}

function noTemporarySpace(cause: unknown): UsageError {
  return new UsageError(`cannot write temporary files in ${tmpdir()}: ${reasonOf(cause)}.`, {
    remedy: "Set TMPDIR to a writable folder with free space.",
    cause,
  });
}

function cannotRun(program: string, cause: NodeJS.ErrnoException): UsageError {
  const reason = cause.code === "ENOENT" ? "it was not found" : (cause.code ?? cause.message);
  return new UsageError(`cannot run ${program}: ${reason}.`, {
    remedy: "Install it, or name another compiler in BUNNY_CC (for C) or BUNNY_CXX (for C++).",
    cause,
  });
}
