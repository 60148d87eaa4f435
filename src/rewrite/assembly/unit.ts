// Gathers a unit's sites, and the edits to its text that go with them.
import type { CounterSite, FlowTable, Outcome, ProbeSite, SiteTable } from "../site-table.js";
import { counterForm, probeForm, type Value } from "./forms.js";
import type { Instruction, Place, Reference } from "./listing.js";

export class Unit {
  readonly table: SiteTable = { files: [], functions: [], counters: [], probes: [], flow: "" };
  readonly regions: FlowTable["regions"] = [];
  readonly entries: number[] = [];
  private readonly files = new Map<string, number>();
  private readonly edits: { start: number; end: number; text: string }[] = [];
  private readonly stubs = new Map<Instruction["section"], string[]>();
  private readonly lines = new Map<string, { place: Place; regions: Set<number> }>();
  private readonly decisions = new Map<string, { place: Place; outcomes: [Outcome[0], number, number[]][] }>();
  private decisionCount = 0;

  fileOf({ path }: Place): number {
    if (!this.files.has(path)) this.files.set(path, this.table.files.push(path) - 1);
    return this.files.get(path) ?? 0;
  }

  region(evidence: number | number[]): number {
    return this.regions.push(evidence) - 1;
  }

  newDecision(): number {
    return this.decisionCount++;
  }

  /** Edits at one position keep their order. */
  edit(start: number, text: string, end = start): void {
    this.edits.push({ start, end, text });
  }

  /** It belongs to the latest function. */
  counter(
    place: Place,
    kind: CounterSite["kind"],
    decision: number,
    keepsFlags: boolean,
  ): { text: string; region: number } {
    const index = this.table.counters.push({ ...this.siteAt(place), kind, decision }) - 1;
    return { text: counterForm(index, keepsFlags), region: this.region(index) };
  }

  probe(
    { at, section, place }: { at: number; section: Instruction["section"]; place: Place },
    site: Omit<ProbeSite, "function" | "file" | "line">,
    values: readonly Value[],
  ): void {
    const { gate, stub } = probeForm(this.table.probes.push({ ...this.siteAt(place), ...site }) - 1, values);
    this.edit(at, gate);
    this.addStub(section, stub);
  }

  /** Sends an entry of a jump table through `text` on its way. */
  divert({ name, start }: Reference, section: Instruction["section"], text: string): void {
    const label = `.Lbunny_t${start}`;
    this.edit(start, label, start + name.length);
    this.addStub(section, `${label}:\n${text}\tjmp ${name}\n`);
  }

  noteLine(place: Place, region: number): void {
    const key = `${place.line} ${place.path}`;
    if (!this.lines.get(key)?.regions.add(region)) this.lines.set(key, { place, regions: new Set([region]) });
  }

  /** The copies that inlining and templates make of one condition are one to the reader. */
  noteDecision(place: Place, outcomes: readonly Outcome[]): void {
    const key = `${place.line} ${place.column} ${outcomes.length} ${place.path}`;
    const known = this.decisions.get(key) ?? { place, outcomes: outcomes.map(([kind, line]) => [kind, line, []]) };
    outcomes.forEach(([, , region], index) => known.outcomes[index][2].push(region));
    this.decisions.set(key, known);
  }

  /** Completes the table, and returns the text with all edits made. */
  finish(source: string): string {
    const decisions = [...this.decisions.values()].sort((a, b) => a.place.column - b.place.column);
    const flow: FlowTable = {
      regions: this.regions,
      entries: this.entries,
      lines: [...this.lines.values()].flatMap(({ place, regions }) => [
        this.fileOf(place),
        place.line,
        this.region([...regions]),
      ]),
      decisions: decisions.map(({ place, outcomes }) => [
        this.fileOf(place),
        place.line,
        outcomes.map(([kind, line, regions]) => [kind, line, this.region(regions)]),
      ]),
    };
    this.table.flow = JSON.stringify(flow);
    for (const [{ end }, stubs] of this.stubs) this.edit(end, `\t.subsection 1\n${stubs.join("")}\t.subsection 0\n`);
    const pieces: string[] = [];
    let done = 0;
    for (const { start, end, text } of this.edits.sort((a, b) => a.start - b.start || a.end - b.end)) {
      pieces.push(source.slice(done, start), text);
      done = end;
    }
    return pieces.join("") + source.slice(done);
  }

  private addStub(section: Instruction["section"], stub: string): void {
    if (!this.stubs.get(section)?.push(stub)) this.stubs.set(section, [stub]);
  }

  private siteAt(place: Place): Pick<CounterSite, "function" | "file" | "line"> {
    return { function: this.table.functions.length - 1, file: this.fileOf(place), line: place.line };
  }
}
