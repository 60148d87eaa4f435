import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { linesOf } from "../text-file.js";

const LARGEST_SOURCE = 32 << 20;

/** The text of the files that stacks name. */
export class Sources {
  private readonly files = new Map<string, string[] | undefined>();

  /** `mirror` holds copies under their absolute paths, as a bundle does. */
  constructor(private readonly mirror?: string) {}

  linesOf(path: string | undefined): string[] | undefined {
    if (path === undefined) return undefined;
    if (!this.files.has(path))
      this.files.set(path, (this.mirror === undefined ? undefined : read(join(this.mirror, path))) ?? read(path));
    return this.files.get(path);
  }
}

/** Puts each line where `#line` says that it is. A file that names others is generated, and keeps its own count. */
function renumbered(lines: string[]): string[] {
  const placed: string[] = [];
  let next = 1;
  for (const text of lines) {
    const [, number, file] = (/^\s*#\s*line\s+(\d{1,7})\b\s*(")?/.exec(text) ?? []) as (string | undefined)[];
    if (file !== undefined) return lines;
    if (number === undefined) placed[next++ - 1] = text;
    else next = Number(number);
  }
  return placed;
}

function read(path: string): string[] | undefined {
  try {
    const status = statSync(path);
    return status.isFile() && status.size <= LARGEST_SOURCE ? renumbered(linesOf(readFileSync(path)).lines) : undefined;
  } catch {
    return undefined;
  }
}
