import {
  chmodSync,
  closeSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { reasonOf, UsageError } from "../errors.js";
import { addon } from "../execute/addon.js";
import { isRunning } from "../execute/target-process.js";

const TEMPORARY_NAME = /^bunny-(\d+)-\w{6}$/;
const PARTIAL_NAME = /^\.bunny-(\d+)\.partial$/;

/** A target may leave folders that even their owner cannot enter. */
function openUp(folder: string): void {
  chmodSync(folder, 0o700);
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) openUp(join(folder, entry.name));
}

export function removeTree(path: string): void {
  const remove = (): void => {
    // The processes of a campaign that was killed may still be writing.
    rmSync(path, { recursive: true, force: true, maxRetries: 3, retryDelay: 20 });
  };
  try {
    remove();
  } catch {
    openUp(path);
    remove();
  }
}

/** With those above it. If that makes a `bunny-out`, git is told to ignore it; one that was there is left as it is. */
export function makeFolder(path: string): void {
  const firstMade = mkdirSync(resolve(path), { recursive: true });
  for (let made = resolve(path); firstMade !== undefined && made.length >= firstMade.length; made = dirname(made))
    if (basename(made) === "bunny-out") writeFileSync(join(made, ".gitignore"), "*\n");
}

/** The file appears whole or not at all. `partial` is where it is written first, on the same file system. */
export function writeWhole(path: string, content: string | Uint8Array, partial?: string): void {
  partial ??= join(dirname(path), `.bunny-${process.pid}.partial`);
  try {
    writeFileSync(partial, content);
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw error;
  }
}

/** Turns a failure of `action` into an error that names the place, the system's reason and the remedy. */
export function writingTo(place: string, remedy: string, action: () => unknown): void {
  try {
    action();
  } catch (cause) {
    throw new UsageError(`Cannot write to ${place}: ${reasonOf(cause)}.`, { remedy, cause });
  }
}

/** Writes, whole, a file that the user named. */
export function writeResult(path: string, content: string | Uint8Array): void {
  try {
    writeWhole(path, content);
  } catch (cause) {
    throw new UsageError(`Cannot write ${path}: ${reasonOf(cause)}.`, {
      remedy: "Check that its folder exists, and that folder's permissions and free space.",
      cause,
    });
  }
}

/** Removes what a killed process left half written in a folder that is not Bunny's own. */
export function removePartials(folder: string): void {
  for (const name of readdirSync(folder)) {
    const pid = PARTIAL_NAME.exec(name)?.[1];
    if (pid !== undefined && !isRunning(Number(pid))) rmSync(join(folder, name), { force: true });
  }
}

/** Returns what releases the lock, or nothing if another holds it. The kernel releases it when the process ends. */
export function lockFolder(path: string): (() => void) | undefined {
  const fd = openSync(path, "r");
  const release = (): void => {
    closeSync(fd);
  };
  if (addon.tryLock(fd)) return release;
  release();
  return undefined;
}

/** The lock speaks for a process in another container, whose id means nothing here. */
function removeIfAbandoned(path: string): void {
  const pid = TEMPORARY_NAME.exec(basename(path))?.[1];
  try {
    const release = pid === undefined || isRunning(Number(pid)) ? undefined : lockFolder(path);
    if (!release) return;
    release();
    rmSync(path, { recursive: true, force: true });
  } catch {
    // It is another user's, or another Bunny is removing it.
  }
}

/** Lends a folder in the system's temporary one. If this process is killed, the next to ask for one removes it. */
export async function withTemporaryFolder<Result>(use: (folder: string) => Promise<Result>): Promise<Result> {
  let folder: string;
  try {
    for (const name of readdirSync(tmpdir())) removeIfAbandoned(join(tmpdir(), name));
    folder = mkdtempSync(join(tmpdir(), `bunny-${process.pid}-`));
  } catch (cause) {
    throw new UsageError(`Cannot make a temporary folder in ${tmpdir()}: ${reasonOf(cause)}.`, {
      remedy: "Check its permissions and free space, or set TMPDIR to another.",
      cause,
    });
  }
  const release = lockFolder(folder);
  try {
    return await use(folder);
  } finally {
    removeTree(folder);
    release?.();
  }
}
