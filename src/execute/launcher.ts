import { closeSync, fstatSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { nativePath, packagePath } from "../paths.js";
import { addon } from "./addon.js";
import { publishDelivery, readsFile } from "./delivery.js";
import { type BuiltIn, leakModeOf, type Purpose, targetEnvironment } from "./environment.js";
import { awaitHandshake, hasRuntime } from "./handshake.js";
import type { OutputCapture } from "./output-capture.js";
import type { SharedMemory } from "./shared-memory.js";
import { INPUT_PLACEHOLDER, isScript, type Target } from "./target.js";
import { TargetProcess } from "./target-process.js";

export interface LaunchSettings {
  purpose: Purpose;
  /** For the input file and the target's own temporary files. The caller removes it. */
  temporaryFolder: string;
  /** Ends any wait soon, with no fault. */
  signal?: AbortSignal;
  /** Let the target write to Bunny's own stdout. */
  showsStdout?: boolean;
}

/** Where randomised addresses cannot be turned off, older sanitizers crash at about one start in four. */
const MOST_STARTS = 8;

/** Starts a target, as often as it takes to get it ready for a batch. */
export class Launcher {
  private readonly stdin = addon.createMemoryFile(false);
  private builtIn: BuiltIn | undefined;

  constructor(
    private readonly target: Target,
    private readonly settings: LaunchSettings,
    private readonly memory: SharedMemory,
    private readonly output: OutputCapture,
  ) {}

  /** The file that holds the input of a program with its own main. */
  get inputPath(): string {
    return readsFile(this.target) ? this.inputFile : `/proc/self/fd/${this.stdin}`;
  }

  private get inputFile(): string {
    return this.target.inputFile ?? join(this.settings.temporaryFolder, "input");
  }

  async launch(): Promise<TargetProcess> {
    const { target, memory, output, settings, inputFile } = this;
    this.prepareFolder(inputFile);
    await publishDelivery(target, inputFile, memory);
    for (let start = 1; ; start++) {
      this.publishSettings();
      output.clear();
      const [program, ...args] = this.command(inputFile);
      const process = new TargetProcess({
        program,
        args,
        env: targetEnvironment(target, settings, this.builtIn),
        stdio: [this.stdin, settings.showsStdout ? 1 : "ignore", output.fd],
        memoryFd: memory.fd,
      });
      try {
        await awaitHandshake(target.program, process, memory, output, settings.signal);
        return process;
      } catch (error) {
        const crashedEarly = process.ending?.signal !== undefined || output.text().includes("DEADLYSIGNAL");
        await process.stop();
        if (!this.builtIn && memory.get("has_options") !== 0) {
          this.builtIn = { options: memory.builtInOptions(), hasSuppressions: memory.get("has_suppressions") !== 0 };
          continue;
        }
        const hasConnected = memory.get("runtime_version") !== 0;
        if (hasConnected || !crashedEarly || start >= MOST_STARTS || settings.signal?.aborted) throw error;
      }
    }
  }

  close(): void {
    closeSync(this.stdin);
  }

  private publishSettings(): void {
    const { target, memory, output, builtIn } = this;
    const inodeOf = (fd: number): number => Number(BigInt.asUintN(32, fstatSync(fd, { bigint: true }).ino));
    memory.prepareHandshake();
    memory.set("memory_limit_kb", target.memoryLimitBytes / 1024);
    memory.set("leak_mode", leakModeOf(target, this.settings.purpose, builtIn));
    memory.set("knows_options", Number(builtIn !== undefined));
    memory.set("engine_pid", process.pid);
    memory.set("report_fd", output.fd);
    memory.set("report_inode", inodeOf(output.fd));
    memory.set("stdin_inode", inodeOf(this.stdin));
  }

  private prepareFolder(inputPath: string): void {
    const { temporaryFolder } = this.settings;
    try {
      mkdirSync(temporaryFolder, { recursive: true });
      // A program that starts serving late may look for it first.
      if (readsFile(this.target) && this.target.inputFile === undefined) writeFileSync(inputPath, "");
    } catch (cause) {
      throw new UsageError(`Cannot write to ${temporaryFolder}: ${reasonOf(cause)}.`, {
        remedy: "Check its permissions and free space.",
        cause,
      });
    }
  }

  private command(inputPath: string): string[] {
    const { program, args, mayBeUninstrumented } = this.target;
    const words = [program, ...args.map((argument) => argument.replaceAll(INPUT_PLACEHOLDER, () => inputPath))];
    // Node's own handler for SIGSEGV would keep the runtime from giving a native crash its stack.
    if (isScript(program))
      return [process.execPath, "--disable-wasm-trap-handler", packagePath("dist/execute/script-host.js"), ...words];
    return mayBeUninstrumented && !hasRuntime(program) ? [nativePath("bunny-runner"), ...words] : words;
  }
}
