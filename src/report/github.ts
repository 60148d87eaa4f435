import type { SavedFinding, TargetResult } from "./events.js";
import { markup } from "./markup.js";
import { frameToShow, pathInRepository } from "./repository.js";
import { coverage, describeFinding, describeTally, grouped, headline, printable } from "./text.js";

/** GitHub drops a step's whole summary past 1 MiB. */
const MOST_IN_SUMMARY = 50;

function command(level: string, properties: Record<string, string | number | undefined>, message: string): string {
  const encoded = (text: string, special: RegExp): string => printable(text).replaceAll(special, encodeURIComponent);
  const listed = Object.entries(properties).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encoded(String(value), /[%\n:,]/g)}`,
  );
  return `::${level} ${listed.join(",")}::${encoded(message, /[%\n]/g)}\n`;
}

function annotationOf(target: string, finding: SavedFinding): string {
  const { file, line } = frameToShow(finding.stack) ?? {};
  const place = { file: file && (pathInRepository(file) ?? file), line, title: `${target}: ${finding.kind}` };
  return command(finding.status === "failing" ? "error" : "warning", place, describeFinding(finding));
}

/** Workflow commands, for stdout. */
export function annotationsOf(results: readonly TargetResult[]): string {
  const lines = results.flatMap(({ name, findings, error }) => [
    ...findings.filter(({ status }) => status !== "fixed").map((finding) => annotationOf(name, finding)),
    ...(error === undefined ? [] : [command("error", { title: `${name} could not be fuzzed` }, error)]),
  ]);
  return lines.join("");
}

/** It is one block of HTML with no empty line, inside which Markdown means nothing. */
export function summaryOf(results: readonly TargetResult[]): string {
  const rows = results.map(({ name, stats, error }) => {
    const cells = stats
      ? [grouped(stats.executions), coverage(stats), describeTally(stats)]
      : ["", "", `Error: ${error ?? ""}`];
    return markup`<tr><td>${name}</td>${cells.map((cell) => markup`<td>${cell}</td>`)}</tr>`;
  });
  const details = results
    .flatMap(({ name, findings }) => findings.map((finding) => ({ name, finding })))
    .slice(0, MOST_IN_SUMMARY)
    .map(
      ({ name, finding }) =>
        markup`<details><summary>${name}: ${headline(finding)} (${finding.status})</summary><pre>${describeFinding(finding)}</pre></details>`,
    );
  const { source } =
    markup`<table><tr><th>Target</th><th>Runs</th><th>Coverage</th><th>Result</th></tr>${rows}</table>${details}`;
  return `\n### Bunny\n\n${source.replaceAll("\n", "&#10;")}\n`;
}
