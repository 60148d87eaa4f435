// Which files are whose. Bunny removes and overwrites only what it wrote, by whatever path it comes to it.
import { closeSync, existsSync, lstatSync, openSync, readSync, realpathSync, type Stats, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { UsageError } from "../errors.js";

const HEAD_BYTES = 1024;

/** What the start of each file holds if Bunny, in any release, wrote it. */
const SIGNATURES: Record<string, RegExp> = {
  "stats.json": /^\{\s*"formatVersion": ?\d/,
  "coverage.json": /^\{\s*"formatVersion": ?\d/,
  "junit.xml": /<testsuites name="bunny">/,
  "findings.sarif": /"driver": \{\s*"name": "Bunny"/,
  "report.html": /Bunny report<\/title>|default-src 'none'; style-src 'unsafe-inline'">\n<title>/,
};

export function identityOf({ dev, ino }: Stats): string {
  return `${dev}:${ino}`;
}

function identityAt(path: string): string | undefined {
  try {
    return identityOf(statSync(path));
  } catch {
    return undefined;
  }
}

export function isSameFile(one: string, other: string): boolean {
  const identity = identityAt(one);
  return identity === undefined ? resolve(one) === resolve(other) : identity === identityAt(other);
}

/** Whether `path`, which need not exist yet, is `folder` or lies below it. */
export function isWithin(path: string, folder: string): boolean {
  const real = existsSync(path) ? realpathSync(path) : resolve(path);
  return isSameFile(real, folder) || (dirname(real) !== real && isWithin(dirname(real), folder));
}

export function headOf(path: string): Buffer {
  const head = Buffer.alloc(HEAD_BYTES);
  const fd = openSync(path, "r");
  try {
    return head.subarray(0, readSync(fd, head));
  } finally {
    closeSync(fd);
  }
}

export function isBunnys(folder: string, name: string): boolean {
  try {
    return statSync(join(folder, name)).isFile() && SIGNATURES[name].test(headOf(join(folder, name)).toString());
  } catch {
    return false;
  }
}

export function foreignFileError(path: string, remedy: string): UsageError {
  return new UsageError(`${path} would be replaced, and Bunny did not write it.`, { remedy });
}

/** Throws if the folder has a file of one of these names that is somebody else's. An empty one holds nothing to lose. */
export function refuseForeignFiles(folder: string, names: readonly string[], remedy: string): void {
  const holdsSomething = (name: string): boolean =>
    identityAt(folder) !== undefined &&
    statSync(folder).isDirectory() &&
    Boolean(lstatSync(join(folder, name), { throwIfNoEntry: false })?.size);
  const foreign = names.find((name) => holdsSomething(name) && !isBunnys(folder, name));
  if (foreign !== undefined) throw foreignFileError(join(folder, foreign), remedy);
}
