import { closeSync, fstatSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { nativePath } from "../native.js";
import { packagePath } from "../paths.js";
import { addon, PROTOCOL } from "./addon.js";
import { publishDelivery, readsFile } from "./delivery.js";
import { type BuiltIn, leakModeOf, type Purpose, targetEnvironment } from "./environment.js";
import { awaitHandshake, hasRuntime } from "./handshake.js";
import { argumentsOf, suffixOfInput } from "./input-name.js";
import type { OutputCapture } from "./output-capture.js";
import type { SharedMemory } from "./shared-memory.js";
import { INPUT_PLACEHOLDER, isScript, type Target } from "./target.js";
import { TargetProcess } from "./target-process.js";
import { WorkFolder } from "./work-folder.js";

export interface LaunchSettings {
  purpose: Purpose;
  /** For the input file and the target's own temporary files. The caller removes it. */
  temporaryFolder: string;
  /** Ends any wait soon, with no fault. */
  signal?: AbortSignal;
  /** Let the target write to Bunny's own stdout. */
  showsStdout?: boolean;
  /** Or to this descriptor. */
  stdoutFd?: number;
}

/** Where randomised addresses cannot be turned off, older sanitizers crash at about one start in four. */
const MOST_STARTS = 8;

/** Starts a target, as often as it takes to get it ready for a batch. */
export class Launcher {
  private readonly stdin = addon.createMemoryFile(false);
  private readonly work: WorkFolder;
  private builtIn: BuiltIn | undefined;

  constructor(
    private readonly target: Target,
    private readonly settings: LaunchSettings,
    private readonly memory: SharedMemory,
    private readonly output: OutputCapture,
  ) {
    this.work = new WorkFolder(target, settings.temporaryFolder);
  }

  /** The file that holds the input of a program with its own main. */
  get inputPath(): string {
    return readsFile(this.target) ? this.inputFile : `/proc/self/fd/${this.stdin}`;
  }

  private get inputFile(): string {
    return this.target.inputFile ?? this.inputStem + suffixOfInput(this.target);
  }

  private get inputStem(): string {
    return join(this.work.inputFolder, "input");
  }

  async launch(): Promise<TargetProcess> {
    const { target, memory, output, settings, inputFile } = this;
    this.prepareFolder(inputFile);
    await publishDelivery(target, inputFile, memory);
    for (let start = 1; ; start++) {
      this.publishSettings();
      output.clear();
      const [program, ...args] = this.command();
      const process = new TargetProcess({
        program,
        args,
        env: targetEnvironment(target, settings, this.builtIn),
        stdio: [this.stdin, settings.stdoutFd ?? (settings.showsStdout ? 1 : "ignore"), output.fd],
        memoryFd: memory.fd,
      });
      try {
        await awaitHandshake(target.program, process, memory, output, settings.signal);
        if ((memory.get("traits") & PROTOCOL.TRAIT_HARNESS) === 0) this.prepareWorkFolder();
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
    memory.set("block_limit_kb", (target.blockLimitBytes ?? 0) / 1024);
    memory.set("leak_mode", leakModeOf(target, this.settings.purpose, builtIn));
    memory.set("knows_options", Number(builtIn !== undefined));
    memory.set("engine_pid", process.pid);
    memory.set("report_fd", output.fd);
    memory.set("report_inode", inodeOf(output.fd));
    memory.set("stdin_inode", inodeOf(this.stdin));
  }

  private prepareFolder(inputPath: string): void {
    this.writing(() => {
      mkdirSync(this.settings.temporaryFolder, { recursive: true });
      if (!readsFile(this.target) || this.target.inputFile !== undefined) return;
      // A program that starts serving late may look for it first.
      mkdirSync(this.work.inputFolder, { recursive: true });
      writeFileSync(inputPath, "");
    });
  }

  private prepareWorkFolder(): void {
    this.writing(this.work.prepare.bind(this.work, this.inputFile));
    this.memory.publishWorkFolder(this.work.root, this.work.current);
  }

  private writing(write: () => void): void {
    const { temporaryFolder } = this.settings;
    try {
      write();
    } catch (cause) {
      throw new UsageError(`Cannot write to ${temporaryFolder}: ${reasonOf(cause)}.`, {
        remedy: "Check its permissions and free space.",
        cause,
      });
    }
  }

  private command(): string[] {
    const { program, inputFile, mayBeUninstrumented } = this.target;
    const [args, inputPath] = [argumentsOf(this.target), inputFile ?? this.inputStem];
    const words = [program, ...args.map((argument) => argument.replaceAll(INPUT_PLACEHOLDER, () => inputPath))];
    // Node's own handler for SIGSEGV would keep the runtime from giving a native crash its stack.
    if (isScript(program))
      return [process.execPath, "--disable-wasm-trap-handler", packagePath("dist/execute/script-host.js"), ...words];
    return mayBeUninstrumented && !hasRuntime(program) ? [nativePath("bunny-runner"), ...words] : words;
  }
}
