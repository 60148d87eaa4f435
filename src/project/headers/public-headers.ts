import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { librariesOf, type Project } from "../description.js";
import { filesOfTree, HEADER_FILE, isVendored } from "../tree.js";

export interface PublicHeader {
  path: string;
  /** As an #include names it. */
  name: string;
  isCxx: boolean;
}

const MOST_HEADERS = 80;
const PRIVATE = /(?:^|[-_/.])(?:internal|private|priv|details?|impl|tests?|examples?|fuzz\w*)(?:[-_/.]|$)/i;
const CXX_ONLY = /^\s*(?:namespace \w+|class \w+[^;]*$|template\s*<|#\s*include\s*<[a-z_]+>)/m;

/** What `make install` would copy, which is the surest sign of being public. */
function installedHeaders(script: string): string[] {
  const text = existsSync(script) ? readFileSync(script, "utf8") : "";
  const paths = [...text.matchAll(/TYPE (?:FILE|DIRECTORY) [^"()]*FILES\s+((?:"[^"]+"\s*)+)/g)].flatMap(([, list]) =>
    Array.from(list.matchAll(/"([^"]+)"/g), ([, path]) => path.replace(/\/$/, "")),
  );
  return [
    ...paths.flatMap((path) => (statSync(path, { throwIfNoEntry: false })?.isDirectory() ? filesOfTree(path) : path)),
    ...Array.from(text.matchAll(/^\s*include\("(.*cmake_install\.cmake)"\)/gm), ([, path]) =>
      installedHeaders(path),
    ).flat(),
  ];
}

/** Whether only C++ can read it. Many a C header has a part for C++, behind a test. */
function isCxx(path: string): boolean {
  const text = readFileSync(path, "latin1").replaceAll(/\/\*[^]*?\*\/|#\s*if[^\n]*__cplusplus[^]*?#\s*endif/g, "");
  return !path.endsWith(".h") || CXX_ONLY.test(text);
}

/** Those nearest to the top come first, since they tend to include the rest. */
export function publicHeadersOf(project: Project): PublicHeader[] {
  const libraries = librariesOf(project);
  const publicFolders = libraries.flatMap(({ publicIncludeFolders }) => publicIncludeFolders);
  const allFolders = [...publicFolders, ...libraries.flatMap(({ includeFolders }) => includeFolders)];
  const sourceFolders = libraries.flatMap(({ sources }) => sources.map((path) => dirname(path)));
  const isWanted = (path: string): boolean =>
    HEADER_FILE.test(path) &&
    existsSync(path) &&
    !isVendored(relative(project.root, path)) &&
    !path.includes("/_deps/") &&
    !PRIVATE.test(relative(project.root, path));
  const guesses = [
    (): string[] => [
      ...installedHeaders(join(project.build, "cmake_install.cmake")),
      ...libraries.flatMap(({ publicHeaders }) => publicHeaders),
    ],
    (): string[] => [...new Set(publicFolders)].flatMap(filesOfTree),
    (): string[] => [...new Set([...allFolders, ...sourceFolders, join(project.root, "include")])].flatMap(filesOfTree),
  ];
  const paths = guesses.reduce<string[]>(
    (found, guess) => (found.some((path) => !path.startsWith(project.build)) ? found : guess().filter(isWanted)),
    [],
  );
  const headers = [...new Set(paths)].map((path) => {
    const namesFrom = (folders: readonly string[]): string[] =>
      folders.map((folder) => relative(folder, path)).filter((name) => !name.startsWith("../"));
    const [name = basename(path)] = [...namesFrom(publicFolders), ...namesFrom(allFolders)];
    return { path, name, isCxx: isCxx(path) };
  });
  const hasOnlyCxx = libraries.every(
    ({ sources }) => sources.length > 0 && !sources.some((path) => path.endsWith(".c")),
  );
  const depthOf = ({ name }: PublicHeader): number => name.split("/").length;
  return headers
    .map((header) => ({ ...header, isCxx: header.isCxx || hasOnlyCxx }))
    .sort((a, b) => depthOf(a) - depthOf(b) || a.name.length - b.name.length)
    .slice(0, MOST_HEADERS);
}
