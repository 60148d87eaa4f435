import { closeSync, fstatSync, ftruncateSync, readSync } from "node:fs";
import { addon } from "./addon.js";
import { REPORT_START } from "./fault.js";

/** How much of a target's last output is kept. Sanitizer reports are a few kilobytes, and a hang's samples more. */
const KEPT_BYTES = 1024 * 1024;
const QUOTED_LINES = 20;
const LONGEST_QUOTED_LINE = 1000;

/** A sentence that gives the end of a target's output, to follow another; nothing if there was none. */
export function quoteOutput(output: string): string {
  const lastLines = output.trimEnd().split("\n").slice(-QUOTED_LINES);
  return lastLines[0] && ` It wrote:\n${lastLines.map((line) => line.slice(0, LONGEST_QUOTED_LINE)).join("\n")}`;
}

/** The target's stderr. It is a file in memory, so that a talkative target does not wake the engine at every line. */
export class OutputCapture {
  readonly fd: number = addon.createMemoryFile(true);

  constructor(private readonly echo?: (text: string) => void) {}

  clear(): void {
    this.echo?.(this.text());
    ftruncateSync(this.fd, 0);
  }

  /** Call now and then while the target runs, to bound the memory that its output takes. */
  limit(): void {
    const { size } = fstatSync(this.fd);
    // Truncating would lose whatever the target wrote meanwhile, and that may be its report.
    if (size >= 4 * KEPT_BYTES) addon.wipe(this.fd, size - KEPT_BYTES);
  }

  text(): string {
    const { size } = fstatSync(this.fd);
    const tail = Buffer.alloc(Math.min(size, KEPT_BYTES));
    return tail.toString("utf8", 0, readSync(this.fd, tail, 0, tail.length, size - tail.length));
  }

  /** The text, for a fault. Only what comes before its report is echoed: the rest is shown once it has symbols. */
  takeReport(): string {
    const text = this.text();
    const start = text.search(new RegExp(`${REPORT_START.source}|^ +~0 `, "m"));
    this.echo?.(start < 0 ? text : text.slice(0, text.lastIndexOf("\n", start) + 1));
    ftruncateSync(this.fd, 0);
    return text;
  }

  close(): void {
    this.clear();
    closeSync(this.fd);
  }
}
