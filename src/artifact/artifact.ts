import {
  type CounterSite,
  decodeSiteTable,
  type FunctionSite,
  PROBE_KINDS,
  type ProbeSite,
  type SiteTable,
} from "../rewrite/site-table.js";

/** One translation unit as the runtime registered it. */
export interface Unit {
  firstCounter: number;
  counterCount: number;
  firstProbe: number;
  probeKinds: Uint8Array;
  /** Empty for code that uses the compiler's own hooks. */
  table: Uint8Array;
}

export const UNKNOWN = -1;
const UNKNOWN_PROBES = PROBE_KINDS.map((kind): ProbeSite => ({ kind, function: UNKNOWN, file: UNKNOWN, line: 0 }));

/**
 * An instrumented build as one thing: the sites of its executable, libraries and plugins under the numbers that the
 * runtime gave them. File and function indices are the artifact's own, or UNKNOWN. It grows as plugins are loaded.
 */
export class Artifact {
  readonly files: string[] = [];
  readonly functions: FunctionSite[] = [];
  /** Undefined for padding, for a unit that is still unread, and for code that uses the compiler's hooks. */
  readonly counters: (CounterSite | undefined)[] = [];
  readonly probes: ProbeSite[] = [];
  readonly languages = new Set<string>();
  unitCount = 0;
  /** Units built with the compiler's hooks. Their counters have no source lines, and many may be unused. */
  hookedUnitCount = 0;
  /** Counters that stand for a known branch. */
  siteCount = 0;
  /** For each unit that was read at once, its flow table and what that table's numbers mean here. */
  readonly flows: { table: string; files: number[]; firstCounter: number; firstFunction: number }[] = [];
  /** The units past the limit. */
  readonly deferred: Unit[] = [];
  /** The switches that have labels, in the order that they became known. */
  readonly switches: ProbeSite[] = [];
  private readonly unread = new Set<Unit>();
  private readonly fileIndices = new Map<string, number>();
  private readonly foldedSymbols = new Set<string>();
  /** By function: how many counters it has, if it is a copy that the linker will have dropped. */
  private readonly spareSites = new Map<number, number>();
  private decisionCount = 0;
  private hookedCounterCount = 0;

  /** Reading a table takes a few microseconds a site. Past this many, a unit is read only once it has been reached. */
  constructor(private readonly mostSitesAtOnce = Infinity) {}

  /** With a guess for hooked code, whose map has about four places for each block. */
  get estimatedSiteCount(): number {
    return this.siteCount + Math.round(this.hookedCounterCount / 4);
  }

  add(unit: Unit): void {
    this.unitCount++;
    while (this.counters.length < unit.firstCounter + unit.counterCount) this.counters.push(undefined);
    if (unit.table.length === 0) {
      this.hookedUnitCount++;
      this.hookedCounterCount += unit.counterCount;
      this.addUnknownProbes(unit);
    } else if (this.siteCount < this.mostSitesAtOnce || unit.probeKinds.includes(PROBE_KINDS.indexOf("snoop"))) {
      const table = decodeSiteTable(unit.table);
      this.flows.push(this.addRewritten(unit, table));
      this.siteCount += table.counters.length;
    } else {
      // The target can write over the memory that it lies in.
      const copy = { ...unit, table: unit.table.slice() };
      this.deferred.push(copy);
      this.unread.add(copy);
      this.addUnknownProbes(unit);
      this.siteCount += unit.counterCount;
    }
  }

  /** A run has reached this counter, so it is time to read its unit. */
  reach(counter: number): void {
    const site = this.counters[counter];
    // Another module has a copy of its own, or the linker did not keep the first.
    this.siteCount += this.spareSites.get(site?.function ?? UNKNOWN) ?? 0;
    this.spareSites.delete(site?.function ?? UNKNOWN);
    if (site) return;
    for (const unit of this.unread) {
      if (counter < unit.firstCounter || counter >= unit.firstCounter + unit.counterCount) continue;
      this.unread.delete(unit);
      this.addRewritten(unit, decodeSiteTable(unit.table));
    }
  }

  private addUnknownProbes({ probeKinds, firstProbe }: Unit): void {
    for (let index = 0; index < probeKinds.length; index++)
      this.probes[firstProbe + index] = UNKNOWN_PROBES[probeKinds[index]];
  }

  private addRewritten(unit: Unit, table: SiteTable): Artifact["flows"][number] {
    const files = table.files.map((file) => this.indexOfFile(file));
    const firstFunction = this.functions.length;
    this.languages.add(table.language ?? "C");
    const firstDecision = this.decisionCount;
    for (const site of table.functions) {
      site.file = files[site.file];
      if (this.foldedSymbols.has(site.foldedAs ?? "")) this.spareSites.set(this.functions.length, 0);
      if (site.foldedAs !== undefined) this.foldedSymbols.add(site.foldedAs);
      this.functions.push(site);
    }
    table.counters.forEach((site, index) => {
      site.file = files[site.file];
      site.function += firstFunction;
      if (site.decision !== UNKNOWN) site.decision += firstDecision;
      this.decisionCount = Math.max(this.decisionCount, site.decision + 1);
      this.counters[unit.firstCounter + index] = site;
      const spare = this.spareSites.get(site.function);
      if (spare === undefined) return;
      this.spareSites.set(site.function, spare + 1);
      this.siteCount--;
    });
    table.probes.forEach((site, index) => {
      site.file = files[site.file];
      site.function += firstFunction;
      this.probes[unit.firstProbe + index] = site;
      if (site.cases) this.switches.push(site);
    });
    return { table: table.flow, files, firstCounter: unit.firstCounter, firstFunction };
  }

  private indexOfFile(file: string): number {
    const index = this.fileIndices.get(file) ?? this.files.push(file) - 1;
    this.fileIndices.set(file, index);
    return index;
  }
}
