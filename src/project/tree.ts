import { type Dirent, readdirSync } from "node:fs";
import { join } from "node:path";

const MOST_ENTRIES = 100_000;
const NOT_THE_PROJECTS = /^(?:\.|node_modules$|bunny-out$|bunny-harnesses$|CMakeFiles$|_deps$)/;
const BUILD_MARKS = new Set(["CMakeCache.txt", "meson-private"]);

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).sort((a, b) => (a.name < b.name ? -1 : 1));
  } catch {
    return [];
  }
}

/** The files of a source tree, nearest to its top first. Build folders and links are left out, and a huge tree is cut. */
export function filesOfTree(root: string): string[] {
  const [files, folders] = [[] as string[], [root]];
  for (const folder of folders) {
    if (files.length + folders.length > MOST_ENTRIES) break;
    const entries = entriesOf(folder);
    if (folder !== root && entries.some(({ name }) => BUILD_MARKS.has(name))) continue;
    for (const entry of entries) {
      if (NOT_THE_PROJECTS.test(entry.name)) continue;
      if (entry.isDirectory()) folders.push(join(folder, entry.name));
      else if (entry.isFile()) files.push(join(folder, entry.name));
    }
  }
  return files;
}

export const SOURCE_FILE = /\.(?:c|cc|cpp|cxx|C)$/;
export const HEADER_FILE = /\.(?:h|hh|hpp|hxx)$/;

/** For a path below the top of the tree. */
export function isVendored(relativePath: string): boolean {
  return /(?:^|\/)(?:deps|dependencies|vendor|vendored|extern|externals?|(?:third|3rd)[-_]?party)\//i.test(
    relativePath,
  );
}
