import { readFileSync } from "node:fs";
import { join } from "node:path";
import { UsageError } from "../errors.js";

export interface ProjectTarget {
  name: string;
  /** As CMake names it, such as STATIC_LIBRARY. */
  type: string;
  /** TRIAL and ADDED are those of `bunny harness`. */
  role: "OWN" | "TEST" | "DEPENDENCY" | "TRIAL" | "ADDED";
  sources: string[];
  includeFolders: string[];
  publicIncludeFolders: string[];
  publicHeaders: string[];
}

/** What cmake/BunnyProject.cmake knows of a configured project. */
export interface Project {
  build: string;
  root: string;
  generator: string;
  cmake: string;
  targets: ProjectTarget[];
}

export function descriptionPath(build: string): string {
  return join(build, "CMakeFiles/Bunny/project.txt");
}

export function readProject(build: string): Project {
  let text: string;
  try {
    text = readFileSync(descriptionPath(build), "utf8");
  } catch (cause) {
    throw new UsageError(`${build} is not a build folder that was configured with Bunny.`, {
      remedy: "Run npx bunny init, and then the cmake command that it prints.",
      cause,
    });
  }
  const values = (part: string, key: string): string[] =>
    part.split("\n").flatMap((line) => (line.startsWith(`${key} `) ? line.slice(key.length + 1) : []));
  const [head, ...parts] = text.split(/^(?=target )/m);
  const targets = parts.map((part) => ({
    name: values(part, "target")[0],
    type: values(part, "type")[0],
    role: values(part, "role")[0] as ProjectTarget["role"],
    sources: values(part, "SOURCES"),
    includeFolders: values(part, "INCLUDE_DIRECTORIES"),
    publicIncludeFolders: values(part, "INTERFACE_INCLUDE_DIRECTORIES"),
    publicHeaders: values(part, "PUBLIC_HEADER"),
  }));
  const [root, generator, cmake] = ["root", "generator", "cmake"].map((key) => values(head, key)[0]);
  return { build, root, generator, cmake, targets };
}

/** The project's own. Of twins that are built from the same sources, the static one: it hides no function. */
export function librariesOf({ targets }: Project): ProjectTarget[] {
  const own = targets.filter(({ type, role }) => role === "OWN" && /^(?:STATIC|SHARED|OBJECT|INTERFACE)_/.test(type));
  const linkable = own.filter(({ type }) => /^(?:STATIC|SHARED)/.test(type)).sort((a, b) => (a.type > b.type ? -1 : 1));
  const distinct = linkable.filter(
    ({ sources }, index) =>
      sources.length === 0 || linkable.findIndex((other) => other.sources.join() === sources.join()) === index,
  );
  // An interface beside a real library mostly stands for it, or for its twin.
  return distinct.length > 0 ? distinct : own;
}
