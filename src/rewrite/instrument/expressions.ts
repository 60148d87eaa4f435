import type { Tokens } from "../lex/tokens.js";
import { branchFlow, canHold, isDecision } from "../parse/flow.js";
import { libraryFunction } from "../parse/library.js";
import type { Block, Call, Comparison, Conditional, Expression, Logical, Watched } from "../parse/syntax.js";
import { commonType, INT, INT128, LONG_DOUBLE, promoted } from "../parse/types.js";
import type { ProbeSite } from "../site-table.js";
import type { Edits } from "./edits.js";
import type { Value } from "./forms.js";
import type { Sites } from "./sites.js";
import { A, B, C, D, holding, integerText, reported, TALLY } from "./values.js";

/**
 * Where the counter for one outcome of a condition goes: "inside" the condition; nowhere, as other counters have
 * "implied" it; to the "caller", who has a statement to put it before; or to a caller who keeps a "tally" of the outcome,
 * which the counter adds. All but the first can only apply if the condition has a single way to come to that outcome.
 */
export type Placement = "inside" | "implied" | "caller" | "tally";

export interface Outcomes<T> {
  true: T;
  false: T;
}

type Operator = NonNullable<ProbeSite["operator"]>;

const MIRRORED: Record<Operator, Operator> = { "==": "==", "!=": "!=", "<": ">", ">": "<", "<=": ">=", ">=": "<=" };
const INSIDE: Outcomes<Placement> = { true: "inside", false: "inside" };
export const NO_COUNTERS: Outcomes<string> = { true: "", false: "" };

export class ExpressionInstrumenter {
  /** While set, only what the trace needs is added: no counters and no comparison probes. */
  muted = false;
  private readonly tokens: Tokens;
  private readonly edits: Edits;
  private readonly sites: Sites;
  private readonly visitBlock: (block: Block) => void;

  constructor(tokens: Tokens, edits: Edits, sites: Sites, visitBlock: (block: Block) => void) {
    this.tokens = tokens;
    this.edits = edits;
    this.sites = sites;
    this.visitBlock = visitBlock;
  }

  visit(node: Expression): void {
    switch (node.kind) {
      case "plain":
        for (const part of node.parts) this.visit(part);
        break;
      case "test":
        this.visit(node.operand);
        break;
      case "logical":
        this.logical(node, INSIDE);
        break;
      case "conditional":
        this.conditional(node);
        break;
      case "comparison":
        this.comparison(node);
        break;
      case "call":
        this.call(node);
        break;
      case "callee":
      case "size":
        this.watched(node);
        break;
      case "statements":
        this.visitBlock(node.body);
        break;
      case "name":
    }
  }

  /** Visits an expression with text around it. */
  wrap(node: Expression, before: string, after: string): void {
    this.edits.before(node.first, before);
    this.visit(node);
    this.edits.after(node.last, after);
  }

  /** Visits a condition. Returns the counters that are left for the caller to place. */
  branch(node: Expression, placements: Outcomes<Placement>): Outcomes<string> {
    if (node.kind === "logical") return this.logical(node, placements);
    if (node.kind !== "test") return this.leaf(node, placements);
    return node.negated
      ? swapped(this.branch(node.operand, swapped(placements)))
      : this.branch(node.operand, placements);
  }

  private logical({ operator, operands, type }: Logical, placements: Outcomes<Placement>): Outcomes<string> {
    let counters = NO_COUNTERS;
    const onward = operator === "&&" ? "true" : "false";
    for (const [index, operand] of operands.entries()) {
      const next = operands.at(index + 1);
      const placement = next ? (branchFlow(next) === "decides" ? "implied" : "inside") : placements[onward];
      if (type.kind === "vector") this.visit(operand);
      else counters = this.branch(operand, { ...INSIDE, [onward]: placement });
    }
    return counters;
  }

  private leaf(node: Expression, placements: Outcomes<Placement>): Outcomes<string> {
    if (this.muted || !isDecision(node)) {
      this.visit(node);
      return NO_COUNTERS;
    }
    const decision = this.sites.newDecision(node);
    const [inside, left] = [{ ...NO_COUNTERS }, { ...NO_COUNTERS }];
    for (const outcome of ["true", "false"] as const) {
      if (placements[outcome] === "implied") continue;
      const counter = this.sites.counter(
        outcome,
        node.first,
        decision,
        placements[outcome] === "tally" ? TALLY : undefined,
      );
      (placements[outcome] === "inside" ? inside : left)[outcome] = counter;
    }
    if (inside.true && inside.false) this.wrap(node, "((", `)?({${inside.true}1;}):({${inside.false}0;}))`);
    else if (inside.true) this.wrap(node, "((", `)&&({${inside.true}1;}))`);
    else if (inside.false) this.wrap(node, "((", `)||({${inside.false}0;}))`);
    else this.visit(node);
    return left;
  }

  /** Counters go in the conditions: around a result they would change its type, were it a null pointer constant. */
  private conditional({ arms, otherwise }: Conditional): void {
    for (const [index, { condition, result }] of arms.entries()) {
      if (!result) {
        this.valueAsCondition(condition);
        continue;
      }
      const next = arms.at(index + 1);
      const nextFlow = next ? (next.result ? branchFlow(next.condition) : "blocks") : otherwise.flow;
      this.branch(condition, {
        true: result.flow === "decides" ? "implied" : "inside",
        false: nextFlow === "decides" ? "implied" : "inside",
      });
      this.visit(result);
    }
    this.visit(otherwise);
  }

  /** The first operand of `?:` without a middle one, which has to keep its value. */
  private valueAsCondition(node: Expression): void {
    if (this.muted || !canHold(node)) {
      this.visit(node);
      return;
    }
    const decision = this.sites.newDecision(node);
    const [before, after] = holding(A);
    const [whenTrue, whenFalse] = (["true", "false"] as const).map((kind) =>
      this.sites.counter(kind, node.first, decision),
    );
    this.wrap(node, `({${before}`, `${after}if(${A})${whenTrue}else ${whenFalse}${A};})`);
  }

  /** `1?a:b` is `a` after the usual arithmetic conversions with `b`, as only the compiler can be sure to make them. */
  private comparison({ left, operator: token, right }: Comparison): void {
    if (this.muted) {
      this.visit(left);
      this.visit(right);
      return;
    }
    const written = this.tokens.kind(token) as Operator;
    const [subject, other] = left.constant ? [right, left] : [left, right];
    const type = commonType(left.type, right.type);
    // Too wide for a probe's values, so they go as memory. A long double has ten bytes that count.
    const asBytes = ([one, two]: string[], size: number): string => {
      const addresses = [C, D].map((name): Value => ({ kind: "address", text: `&${name}`, read: true }));
      const bytes = this.sites.probe("compare-bytes", token, [...addresses, { kind: "integer", text: `${size}` }]);
      return `{__auto_type ${C}=${one};__auto_type ${D}=${two};${bytes}}`;
    };
    const probe = (values: string[]): string =>
      type === INT128
        ? asBytes(values, 16)
        : (type === LONG_DOUBLE ? asBytes(values, 10) : "") +
          this.sites.probe(
            type.kind === "float" ? "compare-float" : "compare",
            token,
            values.map((text) => reported(type, text)),
            { operator: left.constant ? MIRRORED[written] : written, ...(other.constant && { constant: true }) },
          );
    const [before, after] = holding(A);

    const otherType = promoted(other.type);
    if (other.value !== undefined && otherType.kind === "integer" && type !== INT128) {
      // The comparison stays as it was written, and only the probe has the rewriter's idea of the constant.
      const constant = `(${otherType.spelling ?? ""})${integerText(other.value)}`;
      const convertsNothing = otherType === INT && other.value >= 0n && type.kind === "integer";
      const values = convertsNothing ? [A, `${other.value}`] : [`(1?${A}:${constant})`, `(0?${A}:${constant})`];
      this.wrap(subject, `({${before}`, `${after}${probe(values)}${A};})`);
      return;
    }
    const values = [`(1?${A}:${B})`, `(0?${A}:${B})`];
    const [beforeRight, afterRight] = holding(B);
    const report = probe(left.constant ? values.reverse() : values);
    this.wrap(left, `({${before}`, after);
    this.edits.replace(token, "");
    this.wrap(right, beforeRight, `${afterRight}${report}${A}${written}${B};})`);
  }

  private watched({ kind, operand }: Watched): void {
    if (this.muted) {
      this.visit(operand);
    } else if (kind === "size") {
      const [before, after] = holding(A);
      const probe = this.sites.probe("resume", operand.first, [{ kind: "integer", text: A }], { isSize: true });
      this.wrap(operand, `({${before}`, `${after}${probe}${A};})`);
    } else {
      const probe = this.sites.probe("resume", operand.first, [{ kind: "address", text: A }], { types: ["unsigned"] });
      this.wrap(operand, `({__auto_type ${A}=`, `;${probe}${A};})`);
    }
  }

  private call(node: Call): void {
    const name = this.tokens.text(node.callee.token);
    const known = libraryFunction(name);
    const close = node.arguments[node.arguments.length - 1].last + 1;
    if (known?.probe === "resume") {
      this.edits.before(node.callee.first, `({__auto_type ${A}=`);
      for (const argument of node.arguments) this.visit(argument);
      this.edits.after(close, `;${this.sites.probe("resume", node.first, [])}${A};})`);
      return;
    }
    if (this.muted || !known) {
      for (const argument of node.arguments) this.visit(argument);
      return;
    }
    const names = [A, B, C, D].slice(0, node.arguments.length);
    const isNumber = (position: number): boolean => known.signature[position] === "n";
    const declarations = names.map((temporary, position) => `${isNumber(position) ? "long " : "void*"}${temporary};`);
    // Compilers differ in the order they evaluate arguments, so where that could matter they remain arguments.
    const variables = node.arguments.filter((argument) => !argument.constant);
    const ordered = variables.length > 1 && variables.some((argument) => argument.effects);
    const values = known.values.map((source): Value => {
      if (typeof source === "string") return { kind: "integer", text: source };
      return isNumber(source)
        ? { kind: "integer", text: names[source] }
        : { kind: "address", text: names[source], read: true };
    });
    const probe = this.sites.probe(known.probe, node.first, values);
    this.edits.remove(node.callee);
    this.edits.replace(node.callee.first, `({${declarations.join("")}${ordered ? "__bunny_evaluate" : ""}`);
    for (const [position, argument] of node.arguments.entries()) {
      this.wrap(argument, `${names[position]}=${isNumber(position) ? "" : "(void*)"}(`, ")");
    }
    const placed = names.map((temporary, position) => this.edits.placeOf(node.arguments[position].first) + temporary);
    // The call may have gone on over several lines.
    const back = this.edits.placeOf(node.callee.token) && `\n# ${this.tokens.lines[close]}\n`;
    this.edits.after(close, `;${probe}${this.edits.placeOf(node.callee.token)}${name}(${placed.join()});})${back}`);
  }
}

function swapped<T>(outcomes: Outcomes<T>): Outcomes<T> {
  return { true: outcomes.false, false: outcomes.true };
}
