import { closeSync, readFileSync, readSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { addon } from "./addon.js";

const LONG_AGO_SECONDS = 1;

/**
 * Tells whether anything has read a file, at no cost to the reader. The kernel has two ways to say so, and each has gaps:
 * a file system may keep no access times, and inotify overlooks mappings and some files in memory.
 */
export class ReadWatch {
  private notices = -1;
  private isArmed = false;

  constructor(private readonly path: string) {}

  /** Forgets all earlier reads. */
  arm(): void {
    this.close();
    try {
      writeFileSync(this.path, "", { flag: "a" });
      utimesSync(this.path, LONG_AGO_SECONDS, new Date());
      this.notices = addon.watchReads(this.path);
      this.isArmed = true;
    } catch {
      // Then nothing is known, and nothing is held against the target.
    }
  }

  /** False only if it has certainly not been read since `arm`. */
  mayHaveBeenRead(): boolean {
    if (!this.isArmed || this.showsRead()) return true;
    // The silence means something only if a read of our own breaks it.
    readFileSync(this.path);
    const isWorking = this.showsRead();
    this.arm();
    return !isWorking;
  }

  close(): void {
    if (this.notices >= 0) closeSync(this.notices);
    this.notices = -1;
    this.isArmed = false;
  }

  private showsRead(): boolean {
    if (statSync(this.path, { throwIfNoEntry: false })?.atimeMs !== LONG_AGO_SECONDS * 1000) return true;
    try {
      return this.notices >= 0 && readSync(this.notices, Buffer.alloc(4096)) > 0;
    } catch {
      return false;
    }
  }
}
