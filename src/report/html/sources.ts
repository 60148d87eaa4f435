import { dirname } from "node:path";
import type { BranchCoverage, FileCoverage } from "../../artifact/coverage.js";
import { faultyFrame } from "../../triage/diagnosis.js";
import type { SavedFinding } from "../events.js";
import { type Content, type Markup, markup } from "../markup.js";
import { abbreviated, counted } from "../text.js";
import { percentage, totalsOf } from "./files.js";

export interface Source {
  lines: string[];
  /** Since the campaign began. */
  hasChanged: boolean;
  /** It is not Unicode, and has been read as Latin-1. */
  isGuessed: boolean;
}

/** Past this, a file shows only the functions that ran, so that the page still opens quickly. */
const MOST_LINES_SHOWN_WHOLE = 5000;
const LONGEST_LINE = 400;
const MOST_BLOCKERS = 25;
const CONTEXT_LINES = 3;

function reachOf({ outcomes }: BranchCoverage): number {
  return outcomes.reduce((most, [, , runs]) => Math.max(most, runs), 0);
}

/** Such as "never true", or nothing for a branch that went every way or was never reached. */
function shortfallOf(branch: BranchCoverage): string | undefined {
  const untaken = branch.outcomes.filter(([, , runs]) => runs === 0);
  if (untaken.length === 0 || reachOf(branch) === 0) return undefined;
  return untaken[0][0] === "case"
    ? `${untaken.length} of ${counted(branch.outcomes.length, "case")} never taken`
    : `never ${untaken[0][0]}`;
}

/** How many lines in a row never ran, from just after each line that did. */
function missedAfter({ lines }: FileCoverage): Map<number, number> {
  const missed = new Map<number, number>();
  let count = 0;
  for (const [line, runs] of lines.toReversed()) {
    missed.set(line, count);
    count = runs === 0 ? count + 1 : 0;
  }
  return missed;
}

/** The source files of a report, with what the campaign did in them. */
export class AnnotatedSources {
  private readonly root: string;
  private readonly faults = new Map<string, string>();

  constructor(
    private readonly files: readonly FileCoverage[],
    findings: readonly SavedFinding[],
    private readonly sourceOf: (path: string) => Source | undefined,
  ) {
    let root = dirname(files.at(0)?.path ?? "/");
    while (root.length > 1 && !files.every(({ path }) => path.startsWith(`${root}/`))) root = dirname(root);
    this.root = `${root}/`;
    for (const finding of findings) {
      const frame = faultyFrame(finding);
      if (frame && finding.status !== "fixed") this.faults.set(`${frame.file ?? ""}:${frame.line ?? 0}`, finding.kind);
    }
  }

  link(path: string, line: number, text = `${this.shortName(path)}:${line}`): Content {
    const index = this.files.findIndex((file) => file.path === path);
    return index >= 0 && this.sourceOf(path) ? markup`<a href="#f${index}-${line}">${text}</a>` : text;
  }

  linkToFile(path: string): Content {
    return markup`<a href="#f${this.files.findIndex((file) => file.path === path)}">${this.shortName(path)}</a>`;
  }

  excerpt(path: string, line: number): Content {
    const source = this.sourceOf(path);
    if (!source || line > source.lines.length) return undefined;
    const first = Math.max(1, line - CONTEXT_LINES);
    const rows = source.lines
      .slice(first - 1, line + CONTEXT_LINES)
      .map(
        (text, index) =>
          markup`<div${first + index === line && markup` class="miss fault"`}><i>${first + index}</i>${text.slice(0, LONGEST_LINE)}</div>`,
      );
    return markup`<div class="code">${rows}</div>${this.staleNote(source)}`;
  }

  /** The conditions that most runs came to and that none turned. An assertion is meant to be one, and is left out. */
  blockers(): Content {
    const all = this.files.flatMap((file) => {
      const missed = missedAfter(file);
      return file.branches.flatMap((branch) => {
        const [{ line }, shortfall] = [branch, shortfallOf(branch)];
        if (shortfall === undefined) return [];
        return { path: file.path, line, reach: reachOf(branch), shortfall, behind: missed.get(line) ?? 0 };
      });
    });
    const rows = new Map<string, Markup>();
    // Every run passes the checks of the set-up code, so those tie, and the ones that hide the most code come first.
    for (const { path, line, reach, shortfall } of all.sort((a, b) => b.reach - a.reach || b.behind - a.behind)) {
      if (rows.size === MOST_BLOCKERS) break;
      const text =
        this.sourceOf(path)
          ?.lines.at(line - 1)
          ?.trim() ?? "";
      if (/^\w*assert\w*\s*\(/i.test(text) || rows.has(`${path}:${line}`)) continue;
      rows.set(
        `${path}:${line}`,
        markup`<tr><td class="number">${abbreviated(reach)}</td><td>${this.link(path, line)}</td><td><code>${text.slice(0, 120)}</code></td><td>${shortfall}</td></tr>`,
      );
    }
    if (rows.size === 0) return markup`<p>Every branch that was reached went every way.</p>`;
    return markup`<p class="quiet">Each is a way that no input went. A seed or a dictionary word may open it; if no input can, the harness may lack a call or an option.</p>
<table><tr><th class="number">Runs</th><th>Where</th><th>Source</th><th>Outcome</th></tr>${[...rows.values()]}</table>`;
  }

  listings(): Content {
    return this.files.map((file, index) => {
      const { branches } = totalsOf([file]);
      const source = this.sourceOf(file.path);
      const body = source
        ? [
            this.staleNote(source),
            source.isGuessed &&
              markup`<p class="quiet">This file is not in UTF-8 or UTF-16. It is shown as Latin-1, so accents may be wrong.</p>`,
            this.listing(file, index, source),
          ]
        : markup`<p class="quiet">${file.path} cannot be read here.</p>`;
      return markup`<details class="file"><summary><code>${this.shortName(file.path)}</code> <span class="quiet">${branches.all > 0 && `${percentage(branches)} of its branches taken`}</span></summary><div id="f${index}">${body}</div></details>\n`;
    });
  }

  private shortName(path: string): string {
    return path.startsWith(this.root) ? path.slice(this.root.length) : path;
  }

  private staleNote({ hasChanged }: Source): Content {
    return (
      hasChanged &&
      markup`<p class="quiet">This file has changed since the campaign, so its lines may no longer match.</p>`
    );
  }

  private listing(file: FileCoverage, index: number, { lines }: Source): Markup {
    const runsByLine = new Map(file.lines);
    const notes = new Map<number, Set<string>>();
    for (const branch of file.branches) {
      const shortfall = shortfallOf(branch);
      if (shortfall !== undefined) notes.set(branch.line, (notes.get(branch.line) ?? new Set<string>()).add(shortfall));
    }
    const row = (line: number): Markup => {
      const runs = runsByLine.get(line);
      const fault = this.faults.get(`${file.path}:${line}`);
      const note = fault ?? (notes.has(line) ? [...(notes.get(line) ?? [])].join("; ") : undefined);
      const state = notes.has(line) ? "partial" : runs === undefined ? undefined : runs > 0 ? "hit" : "miss";
      const classes = [state, fault && "fault"].filter(Boolean).join(" ");
      return markup`<div id="f${index}-${line}"${classes !== "" && markup` class="${classes}"`}><i>${line}</i><b>${runs !== undefined && abbreviated(runs)}</b>${lines.at(line - 1)?.slice(0, LONGEST_LINE)}${note !== undefined && markup`<em>${note}</em>`}</div>`;
    };
    const range = (first: number, last: number): Markup[] =>
      Array.from({ length: Math.min(last, lines.length) - first + 1 }, (_, offset) => row(first + offset));
    if (lines.length <= MOST_LINES_SHOWN_WHOLE) return markup`<div class="code">${range(1, lines.length)}</div>`;
    const functions = file.functions.map(
      ({ line, endLine, runs }) => markup`<div class="code">${range(line, runs > 0 ? endLine : line)}</div>`,
    );
    return markup`<p class="quiet">A long file: only its functions are shown, and of those that never ran only the first line.</p>${functions}`;
  }
}
