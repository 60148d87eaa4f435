import { resolve } from "node:path";

/** Says which source files get instrumented, from the globs in BUNNY_INCLUDE and BUNNY_EXCLUDE. */
export class Selection {
  readonly #include: RegExp[];
  readonly #exclude: RegExp[];

  constructor(include: string, exclude: string) {
    this.#include = parseGlobs(include);
    this.#exclude = parseGlobs(exclude);
  }

  /** Differs between selections that may differ. */
  describe(): string {
    return `${this.#include.join()} ${this.#exclude.join()}`;
  }

  excludes(file: string): boolean {
    return matchesAny(this.#exclude, file);
  }

  includes(file: string): boolean {
    return !this.excludes(file) && (this.#include.length === 0 || matchesAny(this.#include, file));
  }
}

function matchesAny(globs: readonly RegExp[], file: string): boolean {
  return globs.some((glob) => glob.test(resolve(file)));
}

function parseGlobs(list: string): RegExp[] {
  return list
    .split(/[:;,]/)
    .map((glob) => glob.trim())
    .filter((glob) => glob !== "")
    .map(globToRegExp);
}

const WILDCARDS = new Map([
  ["**/", "(?:.*/)?"],
  ["**", ".*"],
  ["*", "[^/]*"],
  ["?", "[^/]"],
]);

/**
 * A build compiles from many folders, so a relative glob has no one folder to be relative to: it may match anywhere
 * along the absolute path. A glob that matches a folder matches everything below it.
 */
function globToRegExp(glob: string): RegExp {
  const body = glob
    .replace(/^(\.\/)+|\/+$/g, "")
    .replace(/\*\*\/?|\[!?[\w.-]+\]|[^\w/]/g, (part) => WILDCARDS.get(part) ?? characterClass(part) ?? `\\${part}`);
  return new RegExp(`${glob.startsWith("/") ? "^" : "/"}${body}(?:/|$)`);
}

function characterClass(part: string): string | undefined {
  if (part.length === 1) return undefined;
  // A backward range matches nothing in a glob, but is an error in a regular expression.
  return part
    .replace("!", "^/")
    .replace(/([\w.])-([\w.])/g, (range, from: string, to: string) => (from <= to ? range : ""));
}
