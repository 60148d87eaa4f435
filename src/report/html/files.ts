import type { FileCoverage } from "../../artifact/coverage.js";
import { type Content, type Markup, markup } from "../markup.js";
import { grouped } from "../text.js";

interface Share {
  run: number;
  all: number;
}

export function totalsOf(files: readonly FileCoverage[]): Record<"branches" | "lines" | "functions", Share> {
  const share = (runsIn: (file: FileCoverage) => number[]): Share => {
    const runs = files.flatMap(runsIn);
    return { run: runs.filter(Boolean).length, all: runs.length };
  };
  return {
    branches: share(({ branches }) => branches.flatMap(({ outcomes }) => outcomes.map(([, , runs]) => runs))),
    lines: share(({ lines }) => lines.map(([, runs]) => runs)),
    functions: share(({ functions }) => functions.map(({ runs }) => runs)),
  };
}

/** Rounded down, so that 100% means all. */
export function percentage({ run, all }: Share): string {
  return all === 0 ? "" : `${Math.floor((100 * run) / all)}%`;
}

/** Those with the most branches left come first. */
export function fileTable(files: readonly FileCoverage[], links: { linkToFile(path: string): Content }): Markup {
  const cell = (share: Share): Markup =>
    markup`<td class="number">${percentage(share)} <span class="quiet">${share.all > 0 && `${grouped(share.run)}/${grouped(share.all)}`}</span></td>`;
  const rows = files
    .map((file) => ({ path: file.path, ...totalsOf([file]) }))
    .sort((a, b) => b.branches.all - b.branches.run - (a.branches.all - a.branches.run))
    .map(
      ({ path, branches, lines, functions }) =>
        markup`<tr><td>${links.linkToFile(path)}</td><td class="bar">${branches.all > 0 && markup`<meter value="${branches.run}" max="${branches.all}"></meter>`}</td>${[branches, lines, functions].map(cell)}</tr>`,
    );
  return markup`<table><tr><th>File</th><th class="bar"></th><th class="number">Branches taken</th><th class="number">Lines run</th><th class="number">Functions run</th></tr>${rows}</table>`;
}
