import { existsSync } from "node:fs";
import { dirname, isAbsolute, join, relative } from "node:path";
import type { Diagnosis } from "../triage/diagnosis.js";
import type { Frame } from "../triage/stack.js";

function checkoutOf(folder: string): string | undefined {
  if (existsSync(join(folder, ".git"))) return folder;
  return dirname(folder) === folder ? undefined : checkoutOf(dirname(folder));
}

/** A file's path from the top of the checkout that it is in, which is how a code host knows it. */
export function pathInRepository(file: string): string | undefined {
  const root = process.env.GITHUB_WORKSPACE ?? process.env.CI_PROJECT_DIR ?? checkoutOf(dirname(file));
  const path = root !== undefined && isAbsolute(file) ? relative(root, file) : "../";
  return path.startsWith("../") ? undefined : path;
}

/** Where to point at: the innermost frame that a code host can show, or failing that the innermost with a line. */
export function frameToShow({ stack, checkDepth }: Pick<Diagnosis, "stack" | "checkDepth">): Frame | undefined {
  const withLines = stack.slice(checkDepth).filter((frame) => frame.file !== undefined);
  return withLines.find((frame) => pathInRepository(frame.file ?? "") !== undefined) ?? withLines.at(0);
}
