import { closeSync, fstatSync, ftruncateSync, readSync } from "node:fs";
import { addon } from "./addon.js";

/** How much of a target's last output is kept. Sanitizer reports are a few kilobytes. */
const KEPT_BYTES = 256 * 1024;
const QUOTED_LINES = 20;

/** A sentence that gives the end of a target's output, to follow another; nothing if there was none. */
export function quoteOutput(output: string): string {
  const lastLines = output.trimEnd().split("\n").slice(-QUOTED_LINES).join("\n");
  return lastLines && ` It wrote:\n${lastLines}`;
}

/** The target's stderr. It is a file in memory, so that a talkative target does not wake the engine at every line. */
export class OutputCapture {
  readonly fd: number = addon.createMemoryFile(true);
  private earlier: Buffer = Buffer.alloc(0);

  clear(): void {
    ftruncateSync(this.fd, 0);
    this.earlier = this.earlier.subarray(0, 0);
  }

  /** Call now and then while the target runs, to bound the memory that its output takes. */
  limit(): void {
    if (fstatSync(this.fd).size < 8 * KEPT_BYTES) return;
    this.earlier = this.tail();
    ftruncateSync(this.fd, 0);
  }

  text(): string {
    return this.tail().toString();
  }

  close(): void {
    closeSync(this.fd);
  }

  private tail(): Buffer {
    const { size } = fstatSync(this.fd);
    const recent = Buffer.alloc(Math.min(size, KEPT_BYTES));
    const length = readSync(this.fd, recent, 0, recent.length, size - recent.length);
    return Buffer.concat([this.earlier, recent.subarray(0, length)]).subarray(-KEPT_BYTES);
  }
}
