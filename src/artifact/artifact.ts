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

/**
 * An instrumented build as one thing: the sites of its executable, libraries and plugins under the numbers that the
 * runtime gave them. File and function indices are the artifact's own, or UNKNOWN. It grows as plugins are loaded.
 */
export class Artifact {
  readonly files: string[] = [];
  readonly functions: FunctionSite[] = [];
  /** Undefined for padding, and for code that uses the compiler's hooks. */
  readonly counters: (CounterSite | undefined)[] = [];
  readonly probes: ProbeSite[] = [];
  unitCount = 0;
  /** Units built with the compiler's hooks. Their counters have no source lines, and many may be unused. */
  hookedUnitCount = 0;
  /** Counters that stand for a known branch. */
  siteCount = 0;
  /** For each rewritten unit, its flow table and what that table's numbers mean here. */
  readonly flows: { table: string; files: number[]; firstCounter: number; firstFunction: number }[] = [];
  private readonly fileIndices = new Map<string, number>();
  private decisionCount = 0;

  add(unit: Unit): void {
    const table = unit.table.length > 0 ? decodeSiteTable(unit.table) : undefined;
    this.unitCount++;
    while (this.counters.length < unit.firstCounter + unit.counterCount) this.counters.push(undefined);
    if (table) {
      this.addRewritten(unit, table);
      return;
    }
    this.hookedUnitCount++;
    unit.probeKinds.forEach((kind, index) => {
      this.probes[unit.firstProbe + index] = { kind: PROBE_KINDS[kind], function: UNKNOWN, file: UNKNOWN, line: 0 };
    });
  }

  private addRewritten(unit: Unit, table: SiteTable): void {
    const files = table.files.map((file) => this.indexOfFile(file));
    const firstFunction = this.functions.length;
    const firstDecision = this.decisionCount;
    for (const site of table.functions) {
      site.file = files[site.file];
      this.functions.push(site);
    }
    table.counters.forEach((site, index) => {
      site.file = files[site.file];
      site.function += firstFunction;
      if (site.decision !== UNKNOWN) site.decision += firstDecision;
      this.decisionCount = Math.max(this.decisionCount, site.decision + 1);
      this.counters[unit.firstCounter + index] = site;
    });
    table.probes.forEach((site, index) => {
      site.file = files[site.file];
      site.function += firstFunction;
      this.probes[unit.firstProbe + index] = site;
    });
    this.flows.push({ table: table.flow, files, firstCounter: unit.firstCounter, firstFunction });
    this.siteCount += table.counters.length;
  }

  private indexOfFile(file: string): number {
    const index = this.fileIndices.get(file) ?? this.files.push(file) - 1;
    this.fileIndices.set(file, index);
    return index;
  }
}
