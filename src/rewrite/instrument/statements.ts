import type { Tokens } from "../lex/tokens.js";
import { branchFlow, inTurn, isDecision } from "../parse/flow.js";
import type { Block, Flow, FunctionBody, FunctionDefinition, If, Label, Loop } from "../parse/syntax.js";
import type { NestedFunction, Statement, Switch } from "../parse/syntax.js";
import { converted, promoted } from "../parse/types.js";
import type { Edits } from "./edits.js";
import { ExpressionInstrumenter, NO_COUNTERS, type Placement } from "./expressions.js";
import type { Sites } from "./sites.js";
import { TraceProbes } from "./trace.js";
import { A, holding, TALLY } from "./values.js";

/** Text for the start and the end of a statement. */
interface Margins {
  start?: string;
  end?: string;
}

/**
 * Instruments one function. Many methods take `next`: the flow of what follows the statement, or "blocks" if control
 * can also get there from elsewhere.
 */
export class FunctionInstrumenter {
  /** Left for the caller, so that each function's sites have consecutive numbers. */
  readonly nested: NestedFunction[] = [];
  private readonly tokens: Tokens;
  private readonly edits: Edits;
  private readonly sites: Sites;
  private readonly definition: FunctionDefinition;
  private readonly body: FunctionBody;
  private readonly expressions: ExpressionInstrumenter;
  private readonly trace: TraceProbes;
  /** Of the innermost switch, if its cases are counted. */
  private switchDecision: number | undefined;

  constructor(
    output: { tokens: Tokens; edits: Edits; sites: Sites },
    definition: FunctionDefinition,
    body: FunctionBody,
  ) {
    ({ tokens: this.tokens, edits: this.edits, sites: this.sites } = output);
    this.definition = definition;
    this.body = body;
    this.expressions = new ExpressionInstrumenter(this.tokens, this.edits, this.sites, (block) => {
      this.block(block, "blocks");
    });
    this.trace = new TraceProbes(output, this.expressions, definition);
  }

  run(): void {
    const { block, fallThroughs } = this.body;
    if (this.definition.skipped) {
      this.muted(block);
      return;
    }
    for (const attribute of fallThroughs) this.edits.remove(attribute);
    const counter = block.flow === "decides" ? "" : this.sites.counter("entry", this.definition.name);
    // In a block of its own, the body can start with what must come first, and its clean-ups run before it is left.
    this.edits.before(block.first, `{${counter}${this.trace.entry()}`);
    this.block(block, "blocks");
    this.edits.after(block.last, `${block.completes ? this.trace.end() : ""}}`);
  }

  private visit(node: Statement, next: Flow): void {
    switch (node.kind) {
      case "simple":
        for (const expression of node.expressions) this.expressions.visit(expression);
        break;
      case "block":
        this.block(node, next);
        break;
      case "if":
        this.ifStatement(node, next);
        break;
      case "switch":
        this.switchStatement(node);
        break;
      case "while":
      case "do":
        this.loop(node, next);
        break;
      case "return":
        this.trace.returnStatement(node);
        break;
      case "snoop":
        this.trace.snoop(node);
        break;
      case "deferred":
        this.visit(node.body, "blocks");
        break;
      case "skipped":
        this.muted(node.body);
        break;
      case "function":
        this.nested.push(
          this.expressions.muted ? { ...node, definition: { ...node.definition, skipped: true } } : node,
        );
        break;
      case "case":
      case "label":
    }
  }

  private muted(node: Statement): void {
    const { muted } = this.expressions;
    this.expressions.muted = true;
    this.visit(node, "blocks");
    this.expressions.muted = muted;
  }

  /** `reachable` says whether control can come in at the top, as it cannot into the body of a switch. */
  private block({ items, braced, first, last }: Block, next: Flow, reachable = true): void {
    const rest: Flow[] = new Array<Flow>(items.length + 1).fill(next);
    for (let index = items.length - 1; index >= 0; index--) rest[index] = inTurn(items[index].flow, rest[index + 1]);
    if (!braced) this.edits.after(first - 1, "{");
    for (const [index, item] of items.entries()) {
      const fallsIn = index > 0 ? items[index - 1].completes : reachable;
      if (item.kind === "case") this.caseLabel(item, fallsIn, rest[index + 1]);
      else if (item.kind === "label") this.label(item, rest[index + 1]);
      else this.visit(item, rest[index + 1]);
    }
    if (!braced) this.edits.after(last, "}");
  }

  /** A case is counted when the switch jumps to it, and not when the case before it falls through. */
  private caseLabel({ first, last }: Label, fallsIn: boolean, next: Flow): void {
    if (this.expressions.muted || this.switchDecision === undefined || (!fallsIn && next === "decides")) return;
    const counter = this.sites.counter("case", first, this.switchDecision);
    if (fallsIn) this.edits.before(first, " if(0){");
    this.edits.after(last, fallsIn ? `${counter}}` : counter);
  }

  /** The branch that leads to a plain goto implies its label, but a computed goto is a branch by itself. */
  private label({ first, last }: Label, next: Flow): void {
    if (this.expressions.muted || !this.body.indirectLabels.has(this.tokens.symbols[first]) || next === "decides")
      return;
    this.edits.after(last, this.sites.counter("label", first));
  }

  /** Visits the body of an `if`, a loop or a switch, adding statements at its start, and any text after it. */
  private withMargins(node: Statement, { start = "", end = "" }: Margins, visit: () => void): void {
    const opening = node.first + 1;
    // Using the body's own braces keeps the nesting as shallow as it was, which clang limits.
    const hasRoom =
      node.kind === "block" &&
      node.braced &&
      this.tokens.kind(opening) !== "__label__" &&
      !this.tokens.pragmas.has(opening);
    const needsBraces = !hasRoom && (start !== "" || end !== "");
    // Text goes after the token before the body, so that a pragma stays next to the statement it is about.
    if (needsBraces) this.edits.after(node.first - 1, `{${start}`);
    else if (start) this.edits.after(node.first, start);
    visit();
    if (needsBraces || end) this.edits.after(node.last, needsBraces ? `}${end}` : end);
  }

  private ifStatement({ arms, otherwise }: If, next: Flow): void {
    const afterAll = arms.some(({ body }) => body.completes) ? "blocks" : next;
    let falseCounter = "";
    let settled = false;
    for (const [index, { condition, body, labelled }] of arms.entries()) {
      const following = arms.at(index + 1);
      const falseFlow = following ? branchFlow(following.condition) : (otherwise?.body.flow ?? afterAll);
      const counters = this.expressions.branch(condition, {
        true: unlessImplied(body.flow, "caller"),
        false: unlessImplied(falseFlow, following ? "inside" : "caller"),
      });
      falseCounter = counters.false;
      const dead = (settled || condition.value === 0n) && !labelled;
      settled ||= (condition.value ?? 0n) !== 0n;
      const end = falseCounter && !otherwise ? `else ${falseCounter}` : "";
      this.withMargins(body, { start: counters.true, end }, () => {
        if (dead) this.muted(body);
        else this.visit(body, "blocks");
      });
    }
    if (!otherwise) return;
    this.withMargins(otherwise.body, { start: falseCounter }, () => {
      if (settled && !otherwise.labelled) this.muted(otherwise.body);
      else this.visit(otherwise.body, afterAll);
    });
  }

  private switchStatement(node: Switch): void {
    const { subject, body, cases, hasDefault, first } = node;
    const outer = this.switchDecision;
    const counted = !this.expressions.muted && isDecision(subject);
    this.switchDecision = counted ? this.sites.newDecision(node) : undefined;
    if (counted && !subject.pinned) {
      const values = cases.map((value) => `${converted(value, promoted(subject.type)) ?? value}`);
      const probe = this.sites.probe("switch", first, [{ kind: "integer", text: A }], { cases: values });
      const [before, after] = holding(A);
      this.expressions.wrap(subject, `({${before}`, `${after}${probe}${A};})`);
    } else this.expressions.visit(subject);
    const start =
      counted && !hasDefault ? `default:${this.sites.counter("case", first, this.switchDecision)}break;` : "";
    this.withMargins(body, { start }, () => {
      if (body.kind === "block") this.block(body, "blocks", false);
      else this.visit(body, "blocks");
    });
    this.switchDecision = outer;
  }

  private loop(node: Loop, next: Flow): void {
    const { kind, start, condition, step, body, irregular } = node;
    const exit = unlessImplied(irregular ? "blocks" : next, "inside");
    if (kind === "do") {
      this.visit(body, condition?.value === 0n && !irregular ? next : "blocks");
      if (condition) this.expressions.branch(condition, { true: "inside", false: exit });
      return;
    }
    if (start) this.visit(start, "blocks");
    const lap = this.isTight(node) ? "tally" : unlessImplied(body.flow, "caller");
    const counters = condition ? this.expressions.branch(condition, { true: lap, false: exit }) : NO_COUNTERS;
    const isTallied = lap === "tally" && counters.true !== "";
    if (step) this.expressions.visit(step);
    if (isTallied) this.edits.before(node.first, `{unsigned char ${TALLY}=0;`);
    this.withMargins(body, { start: isTallied ? `${TALLY}++;` : counters.true }, () => {
      this.visit(body, "blocks");
    });
    if (isTallied) this.edits.after(node.last, `${counters.true}}`);
  }

  /**
   * A loop that only its condition ends has its laps counted in a register. An increment in memory would wait for the
   * last one, and keep the loop from being vectorised or made a call of memset. A pragma must stay next to its loop.
   */
  private isTight({ first, condition, step, body, irregular }: Loop): boolean {
    const isStraight = [condition, step, body].every((part) => !part || part.flow === "passes");
    return isStraight && !irregular && !this.tokens.pragmas.has(first);
  }
}

function unlessImplied(flow: Flow, placement: Placement): Placement {
  return flow === "decides" ? "implied" : placement;
}
