import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, join, relative } from "node:path";
import type { Diagnosis } from "../triage/diagnosis.js";
import type { Frame } from "../triage/stack.js";

function isSubmodule(folder: string): boolean {
  const mark = join(folder, ".git");
  return statSync(mark).isFile() && /\/modules\//.test(readFileSync(mark, "utf8"));
}

/** Innermost first. */
function checkoutsAround(folder: string): string[] {
  const outer = dirname(folder) === folder ? [] : checkoutsAround(dirname(folder));
  return existsSync(join(folder, ".git")) ? [folder, ...outer] : outer;
}

/** In CI it is the outermost one in the workspace, which may be a subfolder of that. Those inside it are dependencies. */
function checkoutOf(file: string): string | undefined {
  const workspace = process.env.GITHUB_WORKSPACE ?? process.env.CI_PROJECT_DIR;
  const checkouts = checkoutsAround(dirname(file));
  if (workspace === undefined) return checkouts.find((folder) => !isSubmodule(folder)) ?? checkouts.at(-1);
  return checkouts.findLast((folder) => !/^\.\.(?:\/|$)/.test(relative(workspace, folder))) ?? workspace;
}

/** A file's path from the top of the checkout that it is in, which is how a code host knows it. */
export function pathInRepository(file: string): string | undefined {
  const root = isAbsolute(file) ? checkoutOf(file) : undefined;
  const path = root === undefined ? "../" : relative(root, file);
  return path.startsWith("../") ? undefined : path;
}

/** Where to point at: the innermost frame that a code host can show, or failing that the innermost with a line. */
export function frameToShow({ stack, checkDepth }: Pick<Diagnosis, "stack" | "checkDepth">): Frame | undefined {
  const withLines = stack.slice(checkDepth).filter((frame) => frame.file !== undefined);
  return withLines.find((frame) => pathInRepository(frame.file ?? "") !== undefined) ?? withLines.at(0);
}
