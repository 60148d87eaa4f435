import type { Span, Tokens } from "../lex/tokens.js";
import type { Block, Expression, FunctionDefinition, If, Loop, Statement, Switch } from "../parse/syntax.js";
import type { FlowTable, Outcome } from "../site-table.js";
import type { Outcomes } from "./expressions.js";
import type { Sites } from "./sites.js";

interface Region {
  counter?: number;
  /** The regions that lead to it. A call that does not return can make these mislead, so they are the last resort. */
  before: number[];
  /** The outcomes of the decisions in it. */
  after: number[];
}

const UNREACHABLE = -1;

/** Walks each function once it has its counters, and works out what they say about every line and branch. */
export class FlowMapper {
  private readonly regions: Region[] = [];
  private readonly table: Omit<FlowTable, "regions"> = { entries: [], lines: [], decisions: [] };
  private current = UNREACHABLE;
  private lastLine = { file: -1, line: -1 };
  private readonly labels = new Map<number, number>();
  private breaks: number[] = [];
  private namedBreaks: { name?: number; region: number }[] = [];
  private openSwitch: { node: Switch; region: number; outcomes: Outcome[] } | undefined;

  constructor(
    private readonly tokens: Tokens,
    private readonly sites: Sites,
  ) {}

  addFunction({ name, skipped }: FunctionDefinition, body: Block): void {
    this.labels.clear();
    this.current = skipped ? UNREACHABLE : this.newRegion(this.sites.countedPlaces.get(name));
    this.table.entries.push(this.current);
    if (skipped) return;
    this.mark(name);
    this.statement(body);
  }

  encode(): string {
    const regions = this.regions.map(({ counter, before, after }) => counter ?? (after.length > 0 ? after : before));
    return JSON.stringify({ regions, ...this.table } satisfies FlowTable);
  }

  private newRegion(counter?: number, before: number[] = []): number {
    return this.regions.push({ counter, before, after: [] }) - 1;
  }

  private join(regions: number[]): number {
    const ways = regions.filter((region) => region !== UNREACHABLE);
    return ways.length > 1 ? this.newRegion(undefined, ways) : (ways.at(0) ?? UNREACHABLE);
  }

  /** A line belongs to the first statement on it. */
  private mark(token: number): void {
    const place = { file: this.sites.fileOf(token), line: this.tokens.lines[token] };
    if (this.current === UNREACHABLE || (place.file === this.lastLine.file && place.line === this.lastLine.line))
      return;
    this.lastLine = place;
    this.table.lines.push(place.file, place.line, this.current);
  }

  private statement(node: Statement): void {
    switch (node.kind) {
      case "simple":
        this.simple(node, node.expressions);
        break;
      case "return":
      case "snoop":
        this.simple(node, node.value ? [node.value] : []);
        break;
      case "block":
        this.block(node);
        break;
      case "deferred": {
        const { current } = this;
        this.statement(node.body);
        this.current = current;
        break;
      }
      case "if":
        this.ifStatement(node);
        break;
      case "switch":
        this.switchStatement(node);
        break;
      case "while":
      case "do":
        this.loop(node);
        break;
      case "case":
        this.current = this.join([this.current, this.caseRegion(node.first)]);
        break;
      case "label": {
        const counter = this.sites.countedPlaces.get(node.first);
        this.current = this.jumpTo(node.first);
        this.regions[this.current].counter = counter;
        break;
      }
      case "skipped":
      case "function":
    }
  }

  /** A `break` with a name comes out after the statement that has that label. */
  private block({ items }: Block): void {
    let names: (number | undefined)[] = [];
    for (const item of items) {
      this.statement(item);
      if (item.kind === "label" || item.kind === "case") {
        names.push(this.tokens.symbols[item.first]);
      } else if (names.length > 0) {
        const ended = this.namedBreaks.filter(({ name }) => names.includes(name));
        this.namedBreaks = this.namedBreaks.filter((jump) => !ended.includes(jump));
        this.current = this.join([this.current, ...ended.map(({ region }) => region)]);
        names = [];
      }
    }
  }

  private simple({ first, last, completes }: Statement, expressions: Expression[]): void {
    const keyword = this.tokens.kind(first);
    const isDeclaration = expressions.length === 0 && completes;
    if (!isDeclaration && first !== last) this.mark(first);
    for (const expression of expressions) this.value(expression);
    const name = this.tokens.kind(first + 1) === "identifier" ? this.tokens.symbols[first + 1] : undefined;
    if (keyword === "break" && name === undefined) this.breaks.push(this.current);
    else if (keyword === "break") this.namedBreaks.push({ name, region: this.current });
    if (keyword === "goto") this.jumpTo(first + 1);
    if (!completes) this.current = UNREACHABLE;
  }

  /** The region of the label that `token` names, which the current one now leads to. */
  private jumpTo(token: number): number {
    const symbol = this.tokens.symbols[token];
    const region = this.labels.get(symbol) ?? this.newRegion();
    this.labels.set(symbol, region);
    if (this.current !== UNREACHABLE) this.regions[region].before.push(this.current);
    return region;
  }

  private ifStatement({ arms, otherwise, first }: If): void {
    const ends: number[] = [];
    this.mark(first);
    for (const { condition, body } of arms) {
      const exits = this.branch(condition);
      ends.push(this.within(exits.true, body));
      this.current = this.join(exits.false);
    }
    if (otherwise) this.statement(otherwise.body);
    this.current = this.join([...ends, this.current]);
  }

  private within(entries: number[], body: Statement): number {
    this.current = this.join(entries);
    this.statement(body);
    return this.current;
  }

  private loop({ kind, start, condition, step, body, first, completes }: Loop): void {
    const outerBreaks = this.breaks;
    this.breaks = [];
    this.mark(first);
    if (start) this.statement(start);
    if (kind === "do") this.statement(body);
    const top = this.current;
    const exits = condition ? this.branch(condition) : { true: [top], false: [] };
    if (kind === "while") this.within(exits.true, body);
    if (step) this.value(step);
    const ends = [...exits.false, ...this.breaks];
    // A loop with fixed bounds has no decision, and ends all the same.
    this.current = this.join(ends.length === 0 && completes ? [top] : ends);
    this.breaks = outerBreaks;
  }

  private switchStatement(node: Switch): void {
    const outer = { breaks: this.breaks, openSwitch: this.openSwitch };
    this.mark(node.first);
    this.value(node.subject);
    const open = (this.openSwitch = { node, region: this.current, outcomes: [] });
    this.breaks = node.hasDefault ? [] : [this.caseRegion(node.first)];
    const end = this.within([], node.body);
    this.current = open.region;
    if (this.sites.counted.has(node)) this.decide(node, open.outcomes);
    this.current = this.join([end, ...this.breaks]);
    ({ breaks: this.breaks, openSwitch: this.openSwitch } = outer);
  }

  private caseRegion(token: number): number {
    if (!this.openSwitch) return UNREACHABLE;
    const { node, outcomes } = this.openSwitch;
    const counters = this.sites.counted.get(node);
    if (!counters) return this.openSwitch.region;
    // They are in the order of their labels, so the first that is left is this label's or a later one's.
    const region = this.newRegion(counters.at(0)?.token === token ? counters.shift()?.counter : undefined);
    outcomes.push(["case", this.tokens.lines[token], region]);
    return region;
  }

  private decide({ first }: Span, outcomes: Outcome[]): void {
    this.table.decisions.push([this.sites.fileOf(first), this.tokens.lines[first], outcomes]);
    if (this.current === UNREACHABLE) return;
    for (const [, , region] of outcomes) this.regions[this.current].after.push(region);
  }

  /** The regions in which a condition has turned out true, and false. A reader takes `!p` as one condition. */
  private branch(node: Expression, isNegated = false): Outcomes<number[]> {
    if (node.kind === "test") {
      const exits = this.branch(node.operand, node.negated !== isNegated);
      return node.negated ? { true: exits.false, false: exits.true } : exits;
    }
    if (node.kind === "logical") {
      const [onward, out] = node.operator === "&&" ? (["true", "false"] as const) : (["false", "true"] as const);
      const exits: Outcomes<number[]> = { true: [], false: [] };
      exits[onward] = [this.current];
      for (const operand of node.operands) {
        this.current = this.join(exits[onward]);
        const next = this.branch(operand);
        exits[onward] = next[onward];
        for (const region of next[out]) exits[out].push(region);
      }
      return exits;
    }
    this.value(node);
    const counters = this.sites.counted.get(node);
    if (!counters) {
      return { true: node.value === 0n ? [] : [this.current], false: (node.value ?? 0n) === 0n ? [this.current] : [] };
    }
    this.mark(node.first);
    const [held, failed] = (["true", "false"] as const).map((kind) =>
      this.newRegion(counters.find((candidate) => candidate.kind === kind)?.counter),
    );
    const line = this.tokens.lines[node.first];
    this.decide(node, [
      ["true", line, isNegated ? failed : held],
      ["false", line, isNegated ? held : failed],
    ]);
    return { true: [held], false: [failed] };
  }

  /** An expression may branch inside, but its ways meet again. */
  private value(node: Expression): void {
    const { current } = this;
    switch (node.kind) {
      case "plain":
        for (const part of node.parts) this.value(part);
        break;
      case "test":
      case "callee":
      case "size":
        this.value(node.operand);
        break;
      case "logical":
        this.branch(node);
        break;
      case "conditional":
        for (const { condition, result } of node.arms) {
          const exits = this.branch(condition);
          this.current = this.join(exits.true);
          if (result) this.value(result);
          this.current = this.join(exits.false);
        }
        this.value(node.otherwise);
        break;
      case "comparison":
        this.value(node.left);
        this.value(node.right);
        break;
      case "call":
        for (const argument of node.arguments) this.value(argument);
        break;
      case "statements":
        this.statement(node.body);
        break;
      case "name":
    }
    this.current = current;
  }
}
