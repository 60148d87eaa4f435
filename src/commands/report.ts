import { readFileSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { UsageError } from "../errors.js";
import { pageOf } from "../report/html/page.js";
import type { Source } from "../report/html/sources.js";
import { lcovOf } from "../report/lcov.js";
import { writeResult } from "../store/files.js";
import { isOutputFolder, OutputFolder } from "../store/output-folder.js";

const LARGEST_SOURCE = 32 << 20;

function readSource(path: string, changedAfter: number): Source | undefined {
  try {
    const status = statSync(path);
    if (!status.isFile() || status.size > LARGEST_SOURCE) return undefined;
    return {
      lines: readFileSync(path, "utf8")
        .replace(/\r?\n$/, "")
        .split(/\r?\n/),
      hasChanged: status.mtimeMs > changedAfter,
    };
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
  const coverage = folder.readCoverage();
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
  const name = coverage?.name ?? basename(folder.path);
  writeResult(html, pageOf({ name, stats: folder.readStats(), findings: folder.readFindings(), coverage, sourceOf }));
  writeResult(lcov, lcovOf(coverage?.files ?? []));
  return { html, lcov };
}
