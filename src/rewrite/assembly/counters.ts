// Puts a counter on each edge, and works out from those which lines have run.
import type { Outcome } from "../site-table.js";
import { type Body, isUsers } from "./body.js";
import { type Block, successorsOf } from "./graph.js";
import type { Place, Reference } from "./listing.js";
import { conditionOf, isBranch, isCall, opposite, targetOf } from "./machine.js";
import type { Unit } from "./unit.js";

export class Counters {
  /** A block has run if any of its `evidence` has. */
  private readonly regions = new Map<Block, { index: number; evidence: number[] }>();
  /** Several jumps may share a table. */
  private readonly diverted = new Set<Reference>();

  constructor(
    private readonly unit: Unit,
    private readonly body: Body,
    /** Functions that are known to come back from a call. */
    private readonly returning: ReadonlySet<string>,
  ) {}

  /** Returns the region of the entry. */
  place(): number {
    const { blocks, routine } = this.body;
    const marked = new Set(
      routine.instructions.flatMap(({ statements }) => statements.filter(isUsers).map(({ line }) => line)),
    );
    for (const block of blocks) if (block.door) this.countDoor(block);
    for (const block of blocks) {
      this.countWaysOut(block);
      if (block.isMachinery) continue;
      // An instruction may have been moved ahead of its branch, so its own line counts only for want of a mark.
      const places = block.instructions.flatMap(({ statements, place }) =>
        place && !marked.has(place.line) ? [...statements, place] : statements,
      );
      for (const place of new Set(places))
        if (this.isShown(place)) this.unit.noteLine(place, this.regionOf(block).index);
    }
    return this.regionOf(blocks[0]).index;
  }

  private isShown(place: Place | undefined): place is Place {
    return isUsers(place) && this.body.isWanted(place);
  }

  private regionOf(block: Block): { index: number; evidence: number[] } {
    const evidence: number[] = [];
    const region = this.regions.get(block) ?? { index: this.unit.region(evidence), evidence };
    this.regions.set(block, region);
    return region;
  }

  private countDoor(block: Block): void {
    const place = this.body.placeOf(block.instructions[0]);
    if (!place || (block.isMachinery && block.door !== "entry")) return;
    const kind = block.door === "entry" ? "entry" : block.door === "table" ? "case" : "label";
    const { text, region } = this.unit.counter(place, kind, -1, block.needsFlags);
    this.unit.edit(this.body.startOf(block), text);
    this.regionOf(block).evidence.push(region);
  }

  private countWaysOut(block: Block): void {
    const { last, next, cases } = block;
    const place = this.body.placeOf(last);
    if (cases) {
      this.countStackedLabels(block, cases);
      const outcomes = [...new Set(cases)].map((way): Outcome => [
        "case",
        this.lineOf(way, last.place),
        this.regionOf(way).index,
      ]);
      if (this.isShown(last.place))
        this.unit.noteDecision(
          last.place,
          outcomes.sort((a, b) => a[1] - b[1]),
        );
    } else if (place && next && isBranch(last) && !block.isCheck && conditionOf(last) !== undefined) {
      this.countBranch(block, next, place);
    } else if (place && next && isCall(last) && !block.isMachinery && !this.returning.has(targetOf(last) ?? "*")) {
      // What follows a call that never returns is some other branch's.
      const { text, region } = this.unit.counter(place, "label", -1, false);
      this.unit.edit(last.end, text);
      this.regionOf(next).evidence.push(region);
    } else {
      for (const way of successorsOf(block)) this.regionOf(way).evidence.push(this.regionOf(block).index);
    }
  }

  /** As in C, each of the labels that share a body counts. The values that go to the default do not. */
  private countStackedLabels({ last, table = [] }: Block, cases: readonly Block[]): void {
    const labelCounts = new Map<Block, number>();
    for (const way of cases) labelCounts.set(way, (labelCounts.get(way) ?? 0) + 1);
    // The test of the table's range leads to the default too.
    for (const way of labelCounts.keys())
      if (
        way.isMachinery ||
        way.predecessors.some((from) => !from.cases && (from.taken === way || isBranch(from.last)))
      )
        labelCounts.delete(way);
    table.forEach((entry, index) => {
      const way = cases[index];
      const place = this.body.placeOf(way.instructions[0]);
      if (!place || (labelCounts.get(way) ?? 0) < 2 || this.diverted.has(entry)) return;
      this.diverted.add(entry);
      this.unit.divert(entry, last.section, this.unit.counter(place, "case", -1, way.needsFlags).text);
    });
  }

  private countBranch(block: Block, next: Block, place: Place): void {
    const { last, taken } = block;
    const { unit } = this;
    const decision = unit.newDecision();
    const isOnlyWayTo = (way: Block): boolean => way.predecessors.length === 1 && !way.door;
    // A second branch on the same flags tells by its own counters that it was reached.
    const isImplied = (way: Block): boolean =>
      isOnlyWayTo(way) && way.instructions.length === 1 && isBranch(way.last) && !way.isCheck;
    const count = (way: Block | undefined, kind: "true" | "false"): { text: string; region: number } => {
      if (way && isImplied(way)) return { text: "", region: this.regionOf(way).index };
      const counter = unit.counter(place, kind, decision, way?.needsFlags ?? false);
      if (way) this.regionOf(way).evidence.push(counter.region);
      return counter;
    };
    const [jumped, fell] = [count(taken, "true"), count(next, "false")];
    if (taken && isOnlyWayTo(taken)) {
      unit.edit(this.body.startOf(taken), jumped.text);
    } else {
      // In line, where the unwinder's tables and the line numbers are already right.
      const label = `.Lbunny_d${decision}`;
      const detour = `\tj${opposite(conditionOf(last) ?? "")} ${label}\n${jumped.text}\tjmp ${last.operands[0]}\n${label}:\n`;
      unit.edit(last.start, detour, last.end);
    }
    unit.edit(last.end, fell.text);
    this.regionOf(block).evidence.push(jumped.region, fell.region);
    if (!this.isShown(last.place)) return;
    // The source's own sense of the condition is lost. What it guards comes before what follows.
    const ways = [
      { line: this.lineOf(next, last.place), region: fell.region },
      { line: this.lineOf(taken, last.place), region: jumped.region },
    ].sort((a, b) => a.line - b.line);
    unit.noteDecision(
      last.place,
      ways.map(({ line, region }, index) => [index === 0 ? "true" : "false", line, region]),
    );
  }

  /** The first line that a block leads to in the file of `from`. */
  private lineOf(start: Block | undefined, from: Place | undefined): number {
    for (let block = start, steps = 0; block && steps < 4; block = block.next ?? block.taken, steps++) {
      for (const { statements, place } of block.instructions) {
        const found = [...statements, place].find((candidate) => candidate?.path === from?.path);
        if (found) return found.line;
      }
    }
    return from?.line ?? 0;
  }
}
