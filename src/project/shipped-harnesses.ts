import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { counted, shellCommand } from "../report/text.js";
import { librariesOf, type Project, readProject } from "./description.js";
import { filesOfTree, HEADER_FILE, isVendored, SOURCE_FILE } from "./tree.js";

const DEFINITION = /\bLLVMFuzzerTestOneInput\s*\([^(){};]*\)\s*(?:try\s*)?\{/;
const LARGEST_HARNESS = 256 << 10;

function textOf(path: string): string {
  try {
    return statSync(path).size <= LARGEST_HARNESS
      ? readFileSync(path, "latin1").replaceAll(/\/\*[^]*?\*\/|\/\/.*/g, "")
      : "";
  } catch {
    return "";
  }
}

/** Files that define a harness, and that no target of the build compiles. */
export function unbuiltHarnesses({ root, targets }: Project): string[] {
  const compiled = new Set(
    targets.flatMap(({ role, sources }) => (role === "TRIAL" || role === "ADDED" ? [] : sources)),
  );
  const uncompiled = filesOfTree(root).filter(
    (path) => SOURCE_FILE.test(path) && !compiled.has(path) && !isVendored(relative(root, path)),
  );
  return uncompiled.filter((path) => DEFINITION.test(textOf(path)));
}

export function hasBuiltHarness({ targets }: Project): boolean {
  return targets.some(
    ({ type, role, sources }) =>
      type === "EXECUTABLE" && /OWN|TEST/.test(role) && sources.some((path) => DEFINITION.test(textOf(path))),
  );
}

/** A harness, and the files that go with the headers that it includes, unless a library has them. */
export function sourcesOfHarness(harness: string, project: Project): string[] {
  const inLibraries = new Set(librariesOf(project).flatMap(({ sources }) => sources));
  const [read, sources] = [new Set([harness]), [harness]];
  for (const file of read) {
    for (const [, name] of textOf(file).matchAll(/^\s*#\s*include\s*"([^"]+)"/gm)) {
      const header = join(dirname(file), name);
      if (!HEADER_FILE.test(header) || read.has(header) || !existsSync(header)) continue;
      read.add(header);
      const twin = [".c", ".cc", ".cpp", ".cxx"].map((suffix) => header.replace(HEADER_FILE, suffix)).find(existsSync);
      if (twin === undefined || read.has(twin) || inLibraries.has(twin) || DEFINITION.test(textOf(twin))) continue;
      read.add(twin);
      sources.push(twin);
    }
  }
  return sources;
}

/** What the user of a build that has so many fuzz targets might do next, if anything. */
export function adviceOn(build: string, targetCount: number): string | undefined {
  const project = readProject(build);
  const command = shellCommand(["npx", "bunny", "harness", build]);
  // Whoever has run it has been told of those that it could not use.
  if (targetCount > 0 && project.targets.some(({ role }) => role === "ADDED")) return undefined;
  const unbuilt = unbuiltHarnesses(project).map((path) => relative(project.root, path));
  const named = `${unbuilt.slice(0, 3).join(", ")}${unbuilt.length > 3 ? ", ..." : ""}`;
  if (unbuilt.length > 0)
    return `the sources have ${counted(unbuilt.length, "harness file")} that the build does not compile (${named}). To fuzz with what is there, run: ${command}`;
  return targetCount === 0 && librariesOf(project).length > 0
    ? `the project has no harness. To have some written from its headers, run: ${command}`
    : undefined;
}
