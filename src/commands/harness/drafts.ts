import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { UsageError } from "../../errors.js";
import { quoteOutput } from "../../execute/output-capture.js";
import type { AddedTargets } from "../../project/added-targets.js";
import type { Project } from "../../project/description.js";
import { type Candidate, candidatesFor } from "../../project/generate/candidates.js";
import { declarationsIn } from "../../project/headers/declarations.js";
import { publicHeadersOf } from "../../project/headers/public-headers.js";
import { removeTree } from "../../store/files.js";

const MOST_CANDIDATES = 20;
/** Those that promise less are tried only while there are few others. */
const LIKELY = { promise: 4, enough: 6 };

/** Reads the public headers with the project's own compiler and options, and writes the likeliest harnesses. */
export async function draftHarnesses(
  project: Project,
  targets: AddedTargets,
): Promise<{ candidates: Candidate[]; left: number }> {
  const headers = publicHeadersOf(project);
  if (headers.length === 0) return { candidates: [], left: 0 };
  const folder = join(targets.folder, "headers");
  const objects = join(project.build, "CMakeFiles/bunny-headers.dir");
  removeTree(objects);
  mkdirSync(folder, { recursive: true });
  const sources = headers.map(({ path, isCxx }, index) => {
    const source = join(folder, `header${index}.${isCxx ? "cc" : "c"}`);
    writeFileSync(source, `#include "${path}"\n`);
    return source;
  });
  targets.headerFolders = headers.flatMap(({ path, name }) => (name === basename(path) ? dirname(path) : []));
  const output = await targets.preprocess(sources);
  const made = existsSync(objects) ? readdirSync(objects, { recursive: true, encoding: "utf8" }) : [];
  const texts = sources
    .map((source) => made.find((name) => basename(name) === `${basename(source)}.o`))
    .map((name) => name && readFileSync(join(objects, name), "utf8"));
  removeTree(folder);
  if (!texts.some(Boolean))
    throw new UsageError(`The project's libraries or headers do not build.${quoteOutput(output)}`, {
      remedy: "Mend that first.",
    });

  const real = (file: string): string =>
    existsSync(resolve(project.build, file)) ? realpathSync(resolve(project.build, file)) : file;
  const [ownFolders, publicPaths] = [
    [project.root, project.build].map(real),
    new Set(headers.map(({ path }) => real(path))),
  ];
  const verdicts = new Map<string, boolean>();
  const isOwn = (file: string): boolean => {
    if (!verdicts.has(file))
      verdicts.set(
        file,
        ownFolders.some((own) => real(file).startsWith(`${own}/`)),
      );
    return verdicts.get(file) === true;
  };
  const written = new Set<string>();
  const all = headers.flatMap((header, index) =>
    candidatesFor(declarationsIn(texts[index] ?? "", isOwn), header, ({ file, scopes, name, parameters }) => {
      const key = [...scopes, name, ...parameters.map(({ type }) => type.spelling)].join();
      return publicPaths.has(real(file)) && !name.startsWith("_") && !written.has(key) && written.add(key).size > 0;
    }),
  );
  const ranked = all.sort((a, b) => b.promise - a.promise);
  const candidates = ranked
    .filter(({ promise }, index) => promise >= LIKELY.promise || index < LIKELY.enough)
    .slice(0, MOST_CANDIDATES);
  return { candidates, left: all.length - candidates.length };
}
