import type { FlowTable, Outcome } from "../rewrite/site-table.js";
import { Artifact } from "./artifact.js";

/** A condition or a switch. Each outcome has its kind, its line, and how many runs took it. */
export interface BranchCoverage {
  line: number;
  outcomes: [kind: Outcome[0], line: number, runs: number][];
}

/** Every number of runs is an estimate from a sample, but is zero only for what never ran. */
export interface FileCoverage {
  path: string;
  functions: { name: string; line: number; endLine: number; runs: number }[];
  lines: [line: number, runs: number][];
  branches: BranchCoverage[];
}

/** A unit of a large program, as its site table in base64 and the counters that any run touched. */
interface DeferredUnit {
  table: string;
  runs: [counter: number, runs: number][];
}

export interface BuildCoverage {
  files: FileCoverage[];
  deferred?: DeferredUnit[];
}

/** A region has run at least as often as any that shows it ran. Most look forwards, so the sweep goes backwards. */
function runsByRegion({ regions }: FlowTable, runsOf: (counter: number) => number): Float64Array {
  const runs = new Float64Array(regions.length);
  const raise = (region: number): boolean => {
    const evidence = regions[region];
    const before = runs[region];
    runs[region] =
      typeof evidence === "number"
        ? runsOf(evidence)
        : evidence.reduce((most, other) => Math.max(most, runs[other]), 0);
    return runs[region] > before;
  };
  for (let hasChanged = true; hasChanged;) {
    hasChanged = false;
    for (let region = regions.length - 1; region >= 0; region--) hasChanged = raise(region) || hasChanged;
    for (let region = 0; region < regions.length; region++) hasChanged = raise(region) || hasChanged;
  }
  return runs;
}

/** The coverage of each source file, given how many runs touched each counter. */
function filesOf(artifact: Artifact, runsOf: (counter: number) => number): FileCoverage[] {
  const units = artifact.flows.map(({ table, files, firstCounter, firstFunction }) => {
    const flow = JSON.parse(table) as FlowTable;
    const runs = runsByRegion(flow, (counter) => runsOf(firstCounter + counter));
    const own = files.map((file): FileCoverage => ({
      path: artifact.files[file],
      functions: [],
      lines: [],
      branches: [],
    }));
    flow.entries.forEach((region, index) => {
      const { name, file, line, endLine } = artifact.functions[firstFunction + index];
      if (region >= 0) own[files.indexOf(file)].functions.push({ name, line, endLine, runs: runs[region] });
    });
    for (let at = 0; at < flow.lines.length; at += 3)
      own[flow.lines[at]].lines.push([flow.lines[at + 1], runs[flow.lines[at + 2]]]);
    for (const [file, line, outcomes] of flow.decisions)
      own[file].branches.push({ line, outcomes: outcomes.map(([kind, at, region]) => [kind, at, runs[region]]) });
    return own;
  });
  return combineFiles(units.flat());
}

export function coverageOf(artifact: Artifact, runsOf: (counter: number) => number): BuildCoverage {
  const deferred = artifact.deferred.map(({ table, firstCounter, counterCount }): DeferredUnit => {
    const runs: DeferredUnit["runs"] = [];
    for (let counter = 0; counter < counterCount; counter++)
      if (runsOf(firstCounter + counter) > 0) runs.push([counter, runsOf(firstCounter + counter)]);
    return { table: Buffer.from(table).toString("base64"), runs };
  });
  return { files: filesOf(artifact, runsOf), ...(deferred.length > 0 && { deferred }) };
}

/** Does the work that a campaign had no time for. */
export function allFilesOf({ files, deferred = [] }: BuildCoverage): FileCoverage[] {
  const late = deferred.flatMap(({ table, runs }) => {
    const [artifact, runsByCounter] = [new Artifact(), new Map(runs)];
    const probeKinds = new Uint8Array(0);
    artifact.add({ firstCounter: 0, counterCount: 0, firstProbe: 0, probeKinds, table: Buffer.from(table, "base64") });
    return filesOf(artifact, (counter) => runsByCounter.get(counter) ?? 0);
  });
  return late.length === 0 ? files : combineFiles([...files, ...late]);
}

/** Adds up that of several jobs or campaigns. */
export function combineCoverage(all: readonly BuildCoverage[]): BuildCoverage {
  if (all.length === 1) return all[0];
  const seen = new Set<string>();
  const deferred = all
    .flatMap((coverage) => coverage.deferred ?? [])
    .filter(({ table, runs }) => runs.length > 0 || (!seen.has(table) && seen.add(table)));
  return {
    files: combineFiles(all.flatMap(({ files }) => files)),
    deferred: deferred.length > 0 ? deferred : undefined,
  };
}

function combineFile(copies: readonly FileCoverage[]): FileCoverage {
  const functions = new Map<string, FileCoverage["functions"][number]>();
  const lines = new Map<number, number>();
  const branches = new Map<string, BranchCoverage>();
  for (const copy of copies) {
    for (const site of copy.functions) {
      const key = `${site.line} ${site.name}`;
      functions.set(key, { ...site, runs: site.runs + (functions.get(key)?.runs ?? 0) });
    }
    for (const [line, runs] of copy.lines) lines.set(line, runs + (lines.get(line) ?? 0));
    const seenOnLine = new Map<number, number>();
    for (const { line, outcomes } of copy.branches) {
      seenOnLine.set(line, (seenOnLine.get(line) ?? 0) + 1);
      const key = `${line} ${seenOnLine.get(line) ?? 0} ${outcomes.length}`;
      const earlier = branches.get(key)?.outcomes;
      branches.set(key, {
        line,
        outcomes: outcomes.map(([kind, at, runs], index) => [kind, at, runs + (earlier?.[index][2] ?? 0)]),
      });
    }
  }
  return {
    path: copies[0].path,
    functions: [...functions.values()].sort((a, b) => a.line - b.line),
    lines: [...lines].sort(([a], [b]) => a - b),
    branches: [...branches.values()].sort((a, b) => a.line - b.line),
  };
}

/** Adds up the records of each file: a header's from several units, or any file's from several campaigns. */
function combineFiles(files: readonly FileCoverage[]): FileCoverage[] {
  const byPath = new Map<string, FileCoverage[]>();
  for (const file of files) {
    if (file.lines.length === 0) continue;
    byPath.set(file.path, byPath.get(file.path) ?? []);
    byPath.get(file.path)?.push(file);
  }
  return [...byPath.values()].map(combineFile).sort((a, b) => (a.path < b.path ? -1 : 1));
}
