import type { Tokens } from "../lex/tokens.js";
import type { Expression, FunctionDefinition, Return, Snoop } from "../parse/syntax.js";
import { converted, LONG, type Type } from "../parse/types.js";
import type { Edits } from "./edits.js";
import type { ExpressionInstrumenter } from "./expressions.js";
import type { Value } from "./forms.js";
import type { Sites } from "./sites.js";
import { A, holding, integerText, reported, valueType, ZERO } from "./values.js";

const VALUES_PER_PROBE = 3;

/** The probes that make up a function's part of the call trace: entry, arguments, returns and snoops. */
export class TraceProbes {
  private readonly tokens: Tokens;
  private readonly edits: Edits;
  private readonly sites: Sites;
  private readonly expressions: ExpressionInstrumenter;
  private readonly definition: FunctionDefinition;

  constructor(
    output: { tokens: Tokens; edits: Edits; sites: Sites },
    expressions: ExpressionInstrumenter,
    definition: FunctionDefinition,
  ) {
    ({ tokens: this.tokens, edits: this.edits, sites: this.sites } = output);
    this.expressions = expressions;
    this.definition = definition;
  }

  entry(): string {
    const { name: token, parameters } = this.definition;
    let text = "";
    for (let start = 0; start === 0 || start < parameters.length; start += VALUES_PER_PROBE) {
      const group = parameters.slice(start, start + VALUES_PER_PROBE);
      const values = group.map(({ name, type }) =>
        name === undefined ? ZERO : reported(type, this.tokens.text(name)),
      );
      const types = group.map(({ name, type }) => (name === undefined ? "opaque" : valueType(type)));
      text += this.sites.probe(start === 0 ? "enter" : "arguments", token, values, { types });
    }
    return text;
  }

  /** The probe for falling off the end. */
  end(): string {
    const { name, braces, returns } = this.definition;
    const isMain = this.tokens.text(name) === "main" && returns.kind === "integer";
    return isMain ? this.returnOf(braces.last, ZERO) : this.returnOfNothing(braces.last);
  }

  returnStatement({ first, keyword, last, value, tail }: Return): void {
    const { edits, expressions } = this;
    const { returns, skipped } = this.definition;
    if (skipped) {
      if (value) expressions.visit(value);
    } else if (value && !tail && returns.kind === "void") {
      edits.before(first, "{");
      edits.replace(keyword, "");
      expressions.visit(value);
      edits.after(last, `${this.returnOfNothing(keyword)}return;}`);
    } else if (!value || tail || isKnown(value, returns)) {
      const known = converted(value?.value, returns);
      const probe =
        known === undefined
          ? this.returnOfNothing(keyword)
          : this.returnOf(keyword, { kind: "integer", text: integerText(known) });
      edits.before(first, `{${probe}`);
      if (value && !tail) expressions.visit(value);
      edits.after(last, "}");
    } else {
      const [before, after] = holderOf(returns);
      const spelling = returns.kind === "integer" || returns.kind === "float" ? returns.spelling : undefined;
      const probe = this.returnOf(keyword, reported(returns, spelling ? `(${spelling})${A}` : A));
      expressions.wrap(value, `({${before}`, `${after}${probe}${A};})`);
    }
  }

  snoop({ first, value }: Snoop): void {
    // The directive is for integers, so that is what an operand of unknown type is taken for.
    const type = value.type.kind === "unknown" ? LONG : value.type;
    const probe = this.sites.probe("snoop", first, [reported(type, A)], { types: [valueType(type)] });
    const [before, after] = valueType(type) === "opaque" ? ["", ";"] : holding(A);
    this.expressions.wrap(value, `({${before}`, `${after}${probe}})`);
  }

  private returnOf(token: number, value: Value): string {
    return this.sites.probe("return", token, [value], { types: [valueType(this.definition.returns)] });
  }

  private returnOfNothing(token: number): string {
    return this.sites.probe("return", token, [], { types: this.definition.returns.kind === "void" ? [] : ["opaque"] });
  }
}

/** Whether the probe can go before the statement: it needs nothing from the value, which calls nothing. */
function isKnown(value: Expression, returns: Type): boolean {
  return converted(value.value, returns) !== undefined || (valueType(returns) === "opaque" && !value.effects);
}

/** A returned pointer may be written as any null pointer constant, which would not be one once held as an integer. */
function holderOf(returns: Type): [before: string, after: string] {
  if (returns.kind === "pointer") return [`void*${A}=(void*)(`, ");"];
  return valueType(returns) === "opaque" ? [`__auto_type ${A}=((void)0,`, ");"] : holding(A);
}
