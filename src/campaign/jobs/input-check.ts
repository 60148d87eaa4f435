import { UntestedError } from "../../errors.js";
import { PROTOCOL } from "../../execute/addon.js";
import { addressOf, readsFile } from "../../execute/delivery.js";
import type { Executor } from "../../execute/executor.js";
import { SAMPLES } from "../../execute/file-argument.js";
import { quoteOutput } from "../../execute/output-capture.js";
import { ReadWatch } from "../../execute/read-watch.js";
import { INPUT_PLACEHOLDER } from "../../execute/target.js";

/** A program may look at its input's size before it reads it. The search gets this long to find one that suits. */
export const PATIENCE_MS = 2_000;

/** Makes sure that the target takes the input that it is given. A harness cannot help doing so. */
export class InputCheck {
  isRead = false;
  private watch: ReadWatch | undefined;
  private unreadSince: number | undefined;
  private output = "";

  constructor(
    private readonly executor: Executor,
    /** Runs an input outside the campaign's count. */
    private readonly runAside: (input: Uint8Array) => Promise<void>,
  ) {}

  private get isLoop(): boolean {
    return this.executor.has(PROTOCOL.TRAIT_AFL_LOOP);
  }

  private get use(): number {
    return this.executor.memory.get("input_use");
  }

  /** Call when the target has started, and before its first input. */
  begin(): void {
    const { executor, isLoop } = this;
    const needsRuntimesWord = isLoop || executor.target.socket !== undefined;
    this.isRead = (executor.isHarness && !isLoop) || (needsRuntimesWord && !executor.hasAdditions);
    if (this.isRead || executor.target.socket) return;
    this.watch = new ReadWatch(executor.inputPath);
    this.watch.arm();
  }

  /** Call when the starting inputs have run. If they leave it open, it tries inputs of its own. */
  async probe(): Promise<void> {
    const { executor, isLoop } = this;
    for (const sample of SAMPLES) {
      const isLoopOnFile = isLoop && (this.use & PROTOCOL.INPUT_IN_BUFFER) === 0;
      if (!isLoopOnFile && this.look()) return;
      if (isLoopOnFile) {
        // The first turn of a loop may read what no later one does.
        await executor.renewWorker();
        await this.runAside(sample);
        this.watch?.arm();
      }
      await this.runAside(sample);
      this.output = executor.latestOutput();
      if (this.look()) return;
    }
    this.unreadSince = performance.now();
  }

  /** Throws once the input has been left unread for long enough. */
  insistInTime(): void {
    const error = performance.now() - (this.unreadSince ?? Infinity) > PATIENCE_MS && this.complaint();
    if (error) throw error;
  }

  /** If the input is still unread. A loop's first turns would pass for reads, so only the probe counts for one. */
  complaint(): UntestedError | undefined {
    return this.unreadSince === undefined || (!this.isLoop && this.look()) ? undefined : this.error();
  }

  close(): void {
    this.watch?.close();
  }

  private look(): boolean {
    const { use, watch } = this;
    const isTaken = (use & PROTOCOL.INPUT_TAKEN) !== 0;
    // A buffer that ends in a NUL can be used without its length.
    if (use & PROTOCOL.INPUT_IN_BUFFER) this.isRead ||= isTaken || (use & PROTOCOL.INPUT_SIZED_EARLY) === 0;
    else this.isRead ||= watch ? watch.mayHaveBeenRead() : isTaken;
    if (this.isRead) this.close();
    return this.isRead;
  }

  private error(): UntestedError {
    const [what, remedy] = this.explanation();
    const message = `${this.executor.target.program} ${what}, so nothing was tested.${quoteOutput(this.output)}`;
    return new UntestedError(message, { remedy });
  }

  private explanation(): [what: string, remedy: string] {
    const { target } = this.executor;
    if (target.socket)
      return [
        `never read what it was sent at ${addressOf(target.socket)}`,
        "Check that this is the port that it takes requests on, and that it does not turn the connection away.",
      ];
    if (this.isLoop)
      return [
        "does not read a new input in each turn of __AFL_LOOP",
        "Read the input, or take __AFL_FUZZ_TESTCASE_LEN, inside the loop. Open a file afresh in each turn.",
      ];
    if (readsFile(target))
      return [
        `never read its input file, ${target.inputFile ?? INPUT_PLACEHOLDER}`,
        "Run it by hand on a sample, and give Bunny the same arguments. If it reads stdin, name no file.",
      ];
    return [
      "never read its input on stdin",
      `If it takes a file, put ${INPUT_PLACEHOLDER} where the file's name goes in its arguments; with make, BUNNY_ARGS=${INPUT_PLACEHOLDER}. If it uses __AFL_INIT, read only after that.`,
    ];
  }
}
