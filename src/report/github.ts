import { changeOfAll, describeChange, gapsIn } from "./change.js";
import type { SavedFinding, TargetResult } from "./events.js";
import { markup } from "./markup.js";
import { frameToShow, pathInRepository } from "./repository.js";
import { coverage, describeFinding, grouped, headline, printable } from "./text.js";

/** GitHub drops a step's whole summary past 1 MiB. */
const MOST_IN_SUMMARY = 50;
/** It shows ten for a step, and one of those is for the sum. */
const MOST_NOTICES = 9;

function command(level: string, properties: Record<string, string | number | undefined>, message: string): string {
  const encoded = (text: string, special: RegExp): string => printable(text).replaceAll(special, encodeURIComponent);
  const listed = Object.entries(properties).flatMap(([name, value]) =>
    value === undefined ? [] : `${name}=${encoded(String(value), /[%\n:,]/g)}`,
  );
  return `::${level} ${listed.join(",")}::${encoded(message, /[%\n]/g)}\n`;
}

export function warningAnnotation(title: string, message: string): string {
  return command("warning", { title }, message);
}

function annotationOf(target: string, finding: SavedFinding, fails: boolean): string {
  const { file, line } = frameToShow(finding) ?? {};
  const place = { file: file && (pathInRepository(file) ?? file), line, title: `${target}: ${finding.kind}` };
  return command(fails ? "error" : "warning", place, describeFinding(finding));
}

/** Workflow commands, for stdout. */
export function annotationsOf(results: readonly TargetResult[]): string {
  const lines = results.flatMap(({ name, findings, verdict: { failingIds, warnings, error } }) => [
    ...findings.flatMap((finding) =>
      finding.status === "fixed" ? [] : annotationOf(name, finding, failingIds.includes(finding.id)),
    ),
    ...warnings.map((warning) => warningAnnotation(`${name} may not be well tested`, warning)),
    ...(error ? [command("error", { title: `${name} could not be fuzzed` }, `${error.message}\n${error.remedy}`)] : []),
  ]);
  const change = changeOfAll(results);
  const gaps = (change ? gapsIn(change) : [])
    .slice(0, MOST_NOTICES)
    .map(({ name, first, last }) =>
      command(
        "notice",
        { file: name, line: first, endLine: last, title: "Changed, and never ran" },
        "No input that Bunny tried got here.",
      ),
    );
  return [...lines, ...gaps, change ? command("notice", { title: "Changed lines" }, describeChange(change)) : ""].join(
    "",
  );
}

/** It is one block of HTML with no empty line, inside which Markdown means nothing. */
export function summaryOf(results: readonly TargetResult[]): string {
  const rows = results.map(({ name, stats, verdict: { summary, warnings, error } }) => {
    const notes = [...(error ? [error.message] : []), ...warnings].map((note) => markup`<br>${note}`);
    return markup`<tr><td>${name}</td><td>${stats && grouped(stats.executions)}</td><td>${stats && coverage(stats)}</td><td>${summary}${notes}</td></tr>`;
  });
  const details = results
    .flatMap(({ name, findings }) => findings.map((finding) => ({ name, finding })))
    .slice(0, MOST_IN_SUMMARY)
    .map(
      ({ name, finding }) =>
        markup`<details><summary>${name}: ${headline(finding)} (${finding.status})</summary><pre>${describeFinding(finding)}</pre></details>`,
    );
  const change = changeOfAll(results);
  const { source } =
    markup`<table><tr><th>Target</th><th>Runs</th><th>Coverage</th><th>Result</th></tr>${rows}</table>${change && markup`<pre>${describeChange(change)}</pre>`}${details}`;
  return `\n### Bunny\n\n${source.replaceAll("\n", "&#10;")}\n`;
}
