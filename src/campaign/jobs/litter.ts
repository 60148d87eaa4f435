import { lstatSync, opendirSync } from "node:fs";
import { join } from "node:path";
import { WORK_FOLDER } from "../../execute/work-folder.js";

const MOST_LITTER = { files: 1000, bytes: 64 << 20 };

/** Whether a target has left so many temporary files that they should be swept. */
export function isCluttered(folder: string, left = { ...MOST_LITTER }): boolean {
  const entries = opendirSync(folder);
  try {
    for (let entry; (entry = entries.readSync());) {
      if (entry.name === WORK_FOLDER) continue;
      const path = join(folder, entry.name);
      left.bytes -= lstatSync(path, { throwIfNoEntry: false })?.size ?? 0;
      if (--left.files < 0 || left.bytes < 0 || (entry.isDirectory() && isCluttered(path, left))) return true;
    }
    return false;
  } finally {
    entries.closeSync();
  }
}
