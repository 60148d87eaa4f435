import { faultyFrame } from "../../triage/diagnosis.js";
import { locationOf, nameOf } from "../../triage/stack.js";
import { describeChange } from "../change.js";
import type { ChangeCoverage, Coverage, SavedFinding, Stats, Verdict } from "../events.js";
import { type Content, Markup, markup } from "../markup.js";
import {
  clock,
  counted,
  describePreceding,
  describeRepeats,
  describeSanitizers,
  GENERATED_NOTE,
  grouped,
} from "../text.js";
import { chartOf } from "./chart.js";
import { fileTable, percentage, totalsOf } from "./files.js";
import { AnnotatedSources, type Source } from "./sources.js";
import { STYLE } from "./style.js";

export interface PageContents {
  name: string;
  stats: Partial<Stats> | undefined;
  verdict: Verdict | undefined;
  findings: readonly SavedFinding[];
  coverage: Coverage | undefined;
  sourceOf: (path: string) => Source | undefined;
}

const DUMPED_BYTES = 256;
const SHOWN_FRAMES = 20;
const ORDER: readonly SavedFinding["status"][] = ["failing", "unconfirmed", "fixed"];

function hexDump(input: Uint8Array): string {
  const rows: string[] = [];
  for (let at = 0; at < Math.min(input.length, DUMPED_BYTES); at += 16) {
    const row = Buffer.from(input.subarray(at, at + 16));
    rows.push(
      `${row.toString("hex").replaceAll(/../g, "$& ").padEnd(49)}${row.toString("latin1").replaceAll(/[^ -~]/g, ".")}`,
    );
  }
  return [...rows, ...(input.length > DUMPED_BYTES ? ["..."] : [])].join("\n");
}

function articleOf(finding: SavedFinding, sources: AnnotatedSources): Markup {
  const { id, status, kind, detail, stack, input, preceding } = finding;
  const top = faultyFrame(finding);
  const frames = stack.slice(0, SHOWN_FRAMES).map((frame, depth) => {
    const place = frame.file === undefined ? locationOf(frame) : sources.link(frame.file, frame.line ?? 0);
    return markup`#${depth} ${nameOf(frame)}  ${place}\n`;
  });
  return markup`<article id="${id}"><h3><span class="status ${status}">${status}</span>${kind}${top?.function !== undefined && ` in ${nameOf(top)}`}</h3>
<p>${detail}</p>${finding.hasGeneratedHarness && markup`<p class="quiet">The harness was ${GENERATED_NOTE}.</p>`}
${status !== "fixed" && top?.file !== undefined && sources.excerpt(top.file, top.line ?? 0)}
${frames.length > 0 && markup`<pre>${frames}</pre>`}
<p>Reproduced: ${describeRepeats(finding)}${preceding.length > 0 && `, after ${describePreceding(finding)}`}.
<a download="${id}" href="data:application/octet-stream;base64,${Buffer.from(input).toString("base64")}">Download the input</a> (${counted(input.length, "byte")}).</p>
${input.length > 0 && markup`<pre>${hexDump(input)}</pre>`}
<pre>${finding.replayCommand}</pre>
<details><summary>The whole report</summary><pre>${finding.report}</pre></details></article>\n`;
}

function verdictBox(verdict: Verdict | undefined): Markup {
  if (!verdict)
    return markup`<section class="verdict"><h2>No verdict</h2><p>The campaign is still running, or was killed.</p></section>`;
  const { outcome, summary, warnings, error } = verdict;
  const title = { passed: `Passed: ${summary}`, failed: `Failed: ${summary}`, error: summary }[outcome];
  return markup`<section class="verdict ${outcome}${outcome === "passed" && warnings.length > 0 && " warned"}"><h2>${title}</h2>${error && markup`<pre>${error.message}\n${error.remedy}</pre>`}${warnings.map((warning) => markup`<p><b>Warning:</b> ${warning}</p>`)}</section>`;
}

function figuresOf({ stats = {}, coverage }: PageContents): Markup {
  const { branches } = totalsOf(coverage?.files ?? []);
  const figures = {
    "Branches taken":
      branches.all > 0 && `${percentage(branches)} (${grouped(branches.run)} of ${grouped(branches.all)})`,
    Runs: grouped(stats.executions ?? 0),
    Time: clock(stats.elapsedSeconds ?? 0),
    Corpus: grouped(stats.corpusSize ?? 0),
    Timeouts: stats.timeouts !== undefined && grouped(stats.timeouts),
    Stability: stats.stability !== undefined && `${Math.floor(stats.stability * 100)}%`,
  };
  return markup`<dl>${Object.entries(figures).map(([label, value]) => value !== false && markup`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>
<p class="quiet">${branches.all > 0 && "A branch is one way out of a condition: its true side, its false side, or one case of a switch. It is taken if any run went that way. "}${stats.sanitizers && `Sanitizers: ${describeSanitizers(stats.sanitizers)}.`}</p>`;
}

function changeSection(change: ChangeCoverage, sources: AnnotatedSources): Markup {
  const rows = change.files.map(({ name, path, ran, missed }) => {
    const links = (lines: number[]): Content =>
      lines.map((line) => markup`${sources.link(path ?? name, line, String(line))} `);
    return (
      ran.length + missed.length > 0 && markup`<tr><td>${name}</td><td>${links(missed)}</td><td>${links(ran)}</td></tr>`
    );
  });
  return markup`<h2 id="change">The change</h2><pre>${describeChange(change)}</pre>
${rows.some(Boolean) && markup`<table><tr><th>File</th><th>Lines that never ran</th><th>Lines that ran</th></tr>${rows}</table>`}`;
}

function coverageSections(coverage: Coverage | undefined, sources: AnnotatedSources): Content {
  if (!coverage)
    return markup`<h2 id="progress">Coverage</h2><p>No campaign in this folder has saved its coverage yet.</p>`;
  const hooked =
    coverage.hookedModules > 0 &&
    markup`<p class="quiet">C++, and any C that was built with the compiler's hooks, has no site table and is not shown.</p>`;
  return markup`<h2 id="progress">Progress</h2><p class="quiet">How much of its final coverage the campaign had reached at each moment. A line that is still rising asks for more time.</p>${chartOf(coverage.history)}
${coverage.files.length > 0 && markup`<h2 id="files">Files</h2>${fileTable(coverage.files, sources)}<h2 id="blockers">Reached most, never taken</h2>${sources.blockers()}`}
<h2 id="source">Source</h2>${hooked}
<p class="key quiet"><span class="hit">ran</span> <span class="partial">a branch went one way only</span> <span class="miss">never ran</span> The second column is about how many runs came to the line.</p>
${sources.listings()}`;
}

/** One file that needs nothing else. It has no script, and its policy would let none run. */
export function pageOf(contents: PageContents): string {
  const { name, coverage, sourceOf } = contents;
  const findings = contents.findings.toSorted((a, b) => ORDER.indexOf(a.status) - ORDER.indexOf(b.status));
  const sources = new AnnotatedSources(coverage?.files ?? [], findings, sourceOf);
  return markup`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${name}: Bunny report</title><style>${new Markup(STYLE)}</style></head><body>
<h1>${name}</h1><p class="quiet">Bunny report${coverage && `, of the campaign begun ${coverage.began.slice(0, 16).replace("T", " ")} UTC`}</p>
${verdictBox(contents.verdict)}${figuresOf(contents)}
<nav><a href="#findings">Findings</a>${coverage?.change && markup`<a href="#change">The change</a>`}<a href="#progress">Progress</a>${Boolean(coverage?.files.length) && markup`<a href="#files">Files</a><a href="#blockers">Never taken</a><a href="#source">Source</a>`}</nav>
<h2 id="findings">Findings</h2>${findings.length > 0 ? findings.map((finding) => articleOf(finding, sources)) : markup`<p>None.</p>`}
${coverage?.change && changeSection(coverage.change, sources)}${coverageSections(coverage, sources)}</body></html>\n`
    .source;
}
