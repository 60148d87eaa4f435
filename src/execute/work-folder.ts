// A program runs in a stand-in for the current folder, made of links to what is there. So it reads what it would have,
// and all that it creates is Bunny's to remove: see runtime/delivery/sweep.c.
import { type Dirent, lstatSync, mkdirSync, readdirSync, rmSync, symlinkSync, utimesSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { PROTOCOL } from "./addon.js";
import type { Target } from "./target.js";

export const WORK_FOLDER = "work";
const LEAST_PARENTS = 2;
/** Each folder costs every forked run a look, and each link costs the start a moment. */
const MOST = { subfolders: 8, inSubfolders: 400, inParent: 1000 };

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function withParents(path: string): string[] {
  return dirname(path) === path ? [path] : [...withParents(dirname(path)), path];
}

export class WorkFolder {
  readonly root: string;
  readonly inputFolder: string;
  private folders: string[] = [];
  private readonly home = process.cwd();
  /** All that the arguments may name, with the folders on the way. */
  private readonly named: Set<string>;
  private readonly top: string;

  constructor(
    private readonly target: Target,
    temporaryFolder: string,
  ) {
    this.root = resolve(temporaryFolder, WORK_FOLDER);
    this.inputFolder = join(this.root, "in");
    const words = target.args.flatMap((word) => [word, word.replace(/^[^=]*=|^-\w/, "")]);
    const paths = words.filter((word) => !word.startsWith("/"));
    const depth = Math.max(LEAST_PARENTS, ...paths.map((path) => path.split("..").length - 1));
    this.top = resolve("../".repeat(depth));
    this.named = new Set([this.home, ...paths].flatMap((path) => withParents(resolve(path))));
  }

  /** Where the program is to run. */
  get current(): string {
    return this.standInFor(this.home);
  }

  /** Makes it, unless the last run has left it as it should be. */
  prepare(inputPath: string): void {
    const isClean = (path: string): boolean =>
      lstatSync(path, { throwIfNoEntry: false })?.mtimeMs === PROTOCOL.CLEAN_TIME * 1000;
    if (this.folders.length > 0 && this.folders.every(isClean)) return;
    const stale = [this.root, this.inputFolder].flatMap((folder) =>
      entriesOf(folder).map(({ name }) => join(folder, name)),
    );
    for (const path of stale)
      if (path !== this.inputFolder && path !== inputPath) rmSync(path, { recursive: true, force: true });
    this.folders = [this.root, this.inputFolder, this.standInFor(this.top)];
    for (const folder of this.folders) mkdirSync(folder, { recursive: true });
    const left = { folders: MOST.subfolders, entries: MOST.inSubfolders };
    const queue = [this.top];
    for (const folder of queue) {
      const isAbove = folder.length < this.home.length;
      entriesOf(folder).forEach((entry, index) => {
        const path = join(folder, entry.name);
        const isNamed = this.named.has(path);
        if (isAbove && index >= MOST.inParent && !isNamed) return;
        const mayBeWrittenIn = (): boolean => {
          if (!path.startsWith(this.home) || entry.name.startsWith(".") || left.folders === 0) return false;
          const { length } = entriesOf(path);
          if (length > left.entries || this.root.startsWith(`${path}/`)) return false;
          left.entries -= length;
          return left.folders-- > 0;
        };
        if (entry.isDirectory() && (isNamed || (!isAbove && mayBeWrittenIn()))) {
          queue.push(path);
          this.folders.push(this.standInFor(path));
          mkdirSync(this.standInFor(path));
        } else if (path !== this.target.inputFile) {
          symlinkSync(path, this.standInFor(path));
        }
      });
    }
    const { inputFile } = this.target;
    if (inputFile !== undefined && queue.includes(dirname(inputFile)))
      symlinkSync(inputFile, this.standInFor(inputFile));
    for (const folder of this.folders) utimesSync(folder, PROTOCOL.CLEAN_TIME, PROTOCOL.CLEAN_TIME);
  }

  private standInFor(path: string): string {
    return join(this.root, `_${basename(this.top)}`, relative(this.top, path));
  }
}
