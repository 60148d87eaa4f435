// Asks git what has changed in the C and C++ sources.
import { spawnSync } from "node:child_process";
import { dirname, join } from "node:path";
import { reasonOf, UsageError } from "../../errors.js";

/** Lines of a file as it is now. Where code was only taken out, both are the line that followed it. */
export type Hunk = [first: number, last: number];

export interface Changes {
  since: string;
  /** The real path of the top of the checkout. */
  top: string;
  /** By path from the top. Blank lines and comments do not count. */
  files: Map<string, Hunk[]>;
}

const COMPILED = /\.(?:c|cc|cpp|cxx|c\+\+)$/i;
const INCLUDED = /\.(?:h|hh|hpp|hxx|h\+\+|inc|inl|ipp|tcc|def)$/i;
const NOT_CODE = /^\s*(?:\/\/.*|(?:\/\*|\*(?=\s|\/|$))(?:(?!\*\/).)*(?:\*\/)?|\/\*.*\*\/)?\s*$/s;
const WHOLE_FILE: Hunk = [1, 2 ** 31];
const ESCAPES: Partial<Record<string, string>> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** A program may depend on a header that has none of its sites. */
export function isHeader(path: string): boolean {
  return INCLUDED.test(path);
}

function git(folder: string, remedy: string, ...args: string[]): string {
  const { status, stdout, stderr, error } = spawnSync("git", ["-C", folder, "-c", "core.quotePath=false", ...args], {
    encoding: "utf8",
    maxBuffer: Infinity,
    env: { ...process.env, GIT_OPTIONAL_LOCKS: "0" },
  });
  if (error) throw new UsageError(`git cannot be run: ${reasonOf(error)}.`, { remedy: "Install it." });
  if (status !== 0) throw new UsageError(`git says: ${stderr.trim().split("\n")[0].replace(/\.?$/, ".")}`, { remedy });
  return stdout;
}

function mergeBase(top: string, since: string): string {
  const attempt = (...args: string[]): string | undefined => {
    try {
      return git(top, "", ...args).trim();
    } catch {
      return undefined;
    }
  };
  const commit = attempt("rev-parse", "--verify", "--end-of-options", `${since}^{commit}`);
  const base = commit && attempt("merge-base", commit, "HEAD");
  if (base) return base;
  if (attempt("rev-parse", "--is-shallow-repository") === "true") {
    throw new UsageError(`This clone is shallow, and its history does not reach ${since}.`, {
      remedy: "Fetch all of it: git fetch --unshallow, fetch-depth: 0 on GitHub, or GIT_DEPTH: 0 on GitLab.",
    });
  }
  throw new UsageError(
    commit ? `${since} has no history in common with HEAD.` : `git knows no commit named ${since}.`,
    {
      remedy: "Name the branch that the change is for, such as origin/main, and fetch it first.",
    },
  );
}

function pathOfHeading(text: string): string {
  const quoted = /^"(.*)"\t?$/.exec(text)?.[1];
  const path = quoted?.replaceAll(/\\([0-7]{3}|.)/g, (_, escape: string) =>
    escape.length === 3 ? String.fromCharCode(parseInt(escape, 8)) : (ESCAPES[escape] ?? escape),
  );
  return (path ?? text.replace(/\t$/, "")).slice("b/".length);
}

function parseDiff(diff: string): Map<string, Hunk[]> {
  const files = new Map<string, Hunk[]>();
  for (const part of diff.split(/^(?=diff --git )/m)) {
    const [heading, ...texts] = part.split(/^(?=@@ )/m);
    const name = /^\+\+\+ ("?b\/.*)$/m.exec(heading)?.[1];
    const hunks = texts.flatMap((text): Hunk[] => {
      const [range, ...lines] = text.split("\n");
      const [, first = "0", count = "1"] = /^@@ \S+ \+(\d+)(?:,(\d+))?/.exec(range) ?? [];
      const [removed, added] = ["-", "+"].map((sign) =>
        lines.flatMap((line) => (line.startsWith(sign) ? line.slice(1) : [])),
      );
      const isCode = (line: string): boolean => !NOT_CODE.test(line);
      const start = Number(first) + (count === "0" ? 1 : 0);
      if (added.some(isCode)) return [[start + added.findIndex(isCode), start + added.findLastIndex(isCode)]];
      return removed.some(isCode) ? [[start, start]] : [];
    });
    if (name !== undefined && hunks.length > 0) files.set(pathOfHeading(name), hunks);
  }
  return files;
}

/** Files that git has not been told of yet, but for those of a build folder that it does not ignore. */
function newFiles(top: string): string[] {
  const paths = git(top, "Repair the checkout.", "ls-files", "-z", "--others", "--exclude-standard").split("\0");
  const builds = paths.filter((path) => path.endsWith("/CMakeCache.txt")).map((path) => join(dirname(path), "/"));
  return paths.filter((path) => ![...builds, "node_modules/"].some((folder) => path.startsWith(folder)));
}

/** From the merge base of `since` to the files as they are now, in the checkout that holds `folder`. */
export function changesSince(since: string, folder: string): Changes {
  const remedy = "Run Bunny in the checkout, or name that with --project.";
  const top = git(folder, remedy, "rev-parse", "--show-toplevel").replace(/\n$/, "");
  const plain = [
    "--no-color",
    "--no-ext-diff",
    "--no-textconv",
    "--inter-hunk-context=0",
    "--src-prefix=a/",
    "--dst-prefix=b/",
  ];
  const diff = git(top, "Repair the checkout.", "diff", "-U0", "-M", ...plain, mergeBase(top, since), "--");
  const files = [...parseDiff(diff), ...newFiles(top).map((path): [string, Hunk[]] => [path, [WHOLE_FILE]])];
  return { since, top, files: new Map(files.filter(([path]) => COMPILED.test(path) || isHeader(path))) };
}
