import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { allFilesOf } from "../artifact/coverage.js";
import { storedVerdictOf } from "../campaign/stored-verdict.js";
import { UsageError } from "../errors.js";
import { pageOf } from "../report/html/page.js";
import type { Source } from "../report/html/sources.js";
import { lcovOf } from "../report/lcov.js";
import { writeResult } from "../store/files.js";
import { isOutputFolder, OutputFolder } from "../store/output-folder.js";
import { foreignFileError, headOf, refuseForeignFiles } from "../store/ownership.js";
import { linesOf } from "../text-file.js";

const LARGEST_SOURCE = 32 << 20;

function readSource(path: string, changedAfter: number): Source | undefined {
  try {
    const status = statSync(path);
    if (!status.isFile() || status.size > LARGEST_SOURCE) return undefined;
    return { ...linesOf(readFileSync(path)), hasChanged: status.mtimeMs > changedAfter };
  } catch {
    return undefined;
  }
}

/** Writes an output folder's HTML page and lcov file, and returns their paths. It only reads the rest, so a campaign may be running. */
export function writeReport(path: string, wanted: { html?: string; lcov?: string }): { html: string; lcov: string } {
  if (!isOutputFolder(path)) {
    throw new UsageError(`${path} is not the output folder of a campaign.`, {
      remedy: "Name the folder that bunny fuzz printed as its output, such as build/bunny-out/parse.",
    });
  }
  const folder = new OutputFolder(path);
  const stored = folder.readCoverage();
  const coverage = stored && { ...stored, files: allFilesOf(stored) };
  const sources = new Map<string, Source | undefined>();
  const sourceOf = (file: string): Source | undefined => {
    if (!sources.has(file))
      sources.set(
        file,
        readSource(join(folder.sources, file), Infinity) ?? readSource(file, Date.parse(coverage?.began ?? "")),
      );
    return sources.get(file);
  };
  const { html = join(folder.path, "report.html"), lcov = join(folder.path, "coverage.lcov") } = wanted;
  if (wanted.html === undefined)
    refuseForeignFiles(folder.path, ["report.html"], "Move it away, or name another with --html.");
  // An lcov file has no room for a signature, so it is taken to be Bunny's if it came with a page or starts as Bunny's do.
  if (
    wanted.lcov === undefined &&
    existsSync(lcov) &&
    !existsSync(html) &&
    !/^(?:TN:\nSF:|$)/.test(headOf(lcov).toString())
  )
    throw foreignFileError(lcov, "Move it away, or name another with --lcov.");
  const name = coverage?.name ?? basename(folder.path);
  writeResult(
    html,
    pageOf({
      name,
      stats: folder.readStats(),
      verdict: storedVerdictOf(folder),
      findings: folder.readFindings(),
      coverage,
      sourceOf,
    }),
  );
  writeResult(lcov, lcovOf(coverage?.files ?? []));
  return { html, lcov };
}
