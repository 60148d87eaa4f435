import type { Span } from "../lex/tokens.js";
import { attributes } from "./attributes.js";
import type { Context } from "./context.js";
import { counting, type LoopHeader } from "./counting.js";
import type { Cursor } from "./cursor.js";
import { declaration } from "./declarations.js";
import { branchFlow, inTurn } from "./flow.js";
import { atSpecifier, staticAssertion } from "./specifiers.js";
import type { Arm, Block, Expression, Flow, FunctionBody, FunctionDefinition, If, Label, Loop } from "./syntax.js";
import type { Simple, Statement, Switch } from "./syntax.js";

/** OpenMP and OpenACC dictate the form of the loop header that follows. */
const PARALLEL_PRAGMA = /^#\s*pragma\s+(omp|acc)\b/m;
/** These dictate the form of the whole statement, or which variables it may use. */
const STRICT_PRAGMA =
  /^#\s*pragma\s+(acc\b|omp\b.*\b(atomic|sections|target|default|collapse|ordered|tile|inscan|metadirective)\b)/m;

/** Parses the statements of one function. */
export class StatementParser {
  private readonly context: Context;
  private readonly cursor: Cursor;
  private readonly addressedLabels = new Set<number>();
  private readonly fallThroughs: Span[] = [];
  private pinsRegisters = false;
  private innermostSwitch: Pick<Switch, "cases" | "hasDefault"> = { cases: [], hasDefault: false };
  /** Running totals. A loop or a switch takes back those that belong to it, so a rise means one that does not. */
  private readonly seen = { labels: 0, cases: 0, breaks: 0, continues: 0, namedJumps: 0, computedGotos: 0 };

  constructor(context: Context) {
    this.context = context;
    this.cursor = context.cursor;
  }

  functionBody({ parameters, braces }: FunctionDefinition): FunctionBody {
    const { scopes } = this.context;
    const { tokens } = this.cursor;
    this.cursor.seek(braces.first);
    scopes.enter();
    for (const { name, type } of parameters) {
      if (name !== undefined) scopes.names.set(tokens.symbols[name], { kind: "object", type });
    }
    const block = this.block();
    scopes.leave();
    if (this.seen.computedGotos > 0) {
      // Most label addresses are in static tables, which are not parsed.
      for (let token = braces.first; token < braces.last; token++) {
        if (tokens.kind(token) === "&&") this.addressedLabels.add(tokens.symbols[token + 1]);
      }
    }
    const { addressedLabels: indirectLabels, pinsRegisters, fallThroughs } = this;
    return { block, indirectLabels, pinsRegisters, fallThroughs };
  }

  /** block: "{" { label | statement } "}" */
  block(): Block {
    const { cursor } = this;
    const first = cursor.expect("{");
    const items: Statement[] = [];
    this.context.scopes.enter();
    while (!cursor.at("}")) items.push(this.label() ?? this.statement());
    this.context.scopes.leave();
    return sequence({ first, last: cursor.advance() }, items, { braced: true });
  }

  /** body: { label } statement */
  private body(): Statement {
    const items: Statement[] = [];
    for (let label = this.label(); label; label = this.label()) items.push(label);
    const statement = this.statement();
    if (items.length === 0) return statement;
    return sequence({ first: items[0].first, last: statement.last }, [...items, statement], { braced: false });
  }

  /** label: attributes ( name | "case" constant [ "..." constant ] | "default" ) ":" */
  private label(): Label | undefined {
    const { cursor, context } = this;
    const first = cursor.position;
    attributes(cursor);
    let kind: Label["kind"] = "case";
    if (cursor.accept("default")) this.innermostSwitch.hasDefault = true;
    else if (cursor.accept("case")) {
      do {
        const { value } = context.assignment();
        if (value !== undefined) this.innermostSwitch.cases.push(value);
      } while (cursor.accept("..."));
    } else if (cursor.at("identifier") && cursor.peek() === ":") {
      kind = "label";
      cursor.advance();
    } else {
      cursor.seek(first);
      return undefined;
    }
    this.seen[kind === "case" ? "cases" : "labels"]++;
    const colon = cursor.expect(":");
    // GNU attributes after a named label belong to it, but for those that only a statement can have.
    const marks = kind === "label" && cursor.at("__attribute__") ? attributes(cursor) : [];
    if (marks.includes("fallthrough") || marks.includes("musttail")) cursor.seek(colon + 1);
    return { kind, first, last: cursor.position - 1, flow: "blocks", completes: true };
  }

  private statement(): Statement {
    const { cursor } = this;
    const first = cursor.position;
    const pragma = cursor.tokens.pragmas.get(first) ?? "";
    cursor.descend();
    const skipped = cursor.acceptSkip() || STRICT_PRAGMA.test(pragma);
    const body = this.unmarkedStatement();
    cursor.ascend();
    if (skipped) return { kind: "skipped", first, last: body.last, flow: "blocks", completes: body.completes, body };
    if (!PARALLEL_PRAGMA.test(pragma)) return body;
    if (body.kind !== "while") return { ...body, flow: "blocks" };
    return { ...body, flow: "blocks", start: undefined, condition: undefined, step: undefined };
  }

  private unmarkedStatement(): Statement {
    const { cursor, context } = this;
    const first = cursor.position;
    const marks = attributes(cursor);
    if (this.atDefer()) {
      cursor.advance();
      const body = this.body();
      return { kind: "deferred", first, last: body.last, flow: "blocks", completes: true, body };
    }
    switch (cursor.kind) {
      case "{":
        return this.block();
      case "if":
        return this.ifStatement(first);
      case "switch":
        return this.switchStatement(first);
      case "while":
      case "for":
      case "do":
        return this.loop(first);
      case "return": {
        const keyword = cursor.advance();
        const value = cursor.at(";") ? undefined : context.expression();
        const flow = inTurn(value?.flow ?? "passes", "blocks");
        const tail = marks.includes("musttail");
        return { kind: "return", first, last: cursor.expect(";"), flow, completes: false, keyword, value, tail };
      }
      case "goto":
      case "break":
      case "continue":
        return this.jump(first);
      case "asm":
        return this.assembly(first);
      case "BunnySnoop":
        return this.snoop(first);
      case "__label__":
        while (!cursor.at(";") && !cursor.at("}")) cursor.advance();
        return this.simple(first, []);
      case ";":
        if (marks.includes("fallthrough")) this.fallThroughs.push({ first, last: cursor.position - 1 });
        return this.simple(first, []);
      default:
        cursor.seek(first);
        return this.declarationOrExpression();
    }
  }

  /** `defer` is a keyword only under an option, so it is taken for one where no name could stand. */
  private atDefer(): boolean {
    const { cursor, context } = this;
    if (!cursor.at("identifier")) return cursor.at("_Defer");
    return cursor.text === "defer" && !context.scopes.names.get(cursor.symbol) && cursor.peek() !== "(";
  }

  /** Ends a statement at its semicolon. */
  private simple(first: number, expressions: Expression[]): Simple {
    return simple({ first, last: this.cursor.expect(";") }, expressions);
  }

  private declarationOrExpression(): Statement {
    const { cursor, context } = this;
    const first = cursor.position;
    while (cursor.accept("__extension__"));
    if (staticAssertion(context)) return this.simple(first, []);
    attributes(cursor);
    const declares = atSpecifier(context);
    cursor.seek(first);
    if (!declares) {
      const marked = attributes(cursor).length > 0;
      if (!marked || !cursor.at("identifier") || context.scopes.names.get(cursor.symbol)) {
        return this.simple(first, [context.expression()]);
      }
      cursor.seek(first);
    }
    const { initializers, pinsRegister, definition } = declaration(context);
    this.pinsRegisters ||= pinsRegister;
    if (!definition) return simple({ first, last: cursor.position - 1 }, initializers);
    const body = context.functionBody(definition);
    return { kind: "function", first, last: body.block.last, flow: "passes", completes: true, definition, body };
  }

  /** jump: ( "goto" ( name | "*" expression ) | ( "break" | "continue" ) [ name ] ) ";" */
  private jump(first: number): Statement {
    const { cursor, seen } = this;
    const targets: Expression[] = [];
    const keyword = cursor.tokens.kind(cursor.advance());
    if (keyword !== "goto" && cursor.accept("identifier")) seen.namedJumps++;
    else if (keyword === "break") seen.breaks++;
    else if (keyword === "continue") seen.continues++;
    else if (cursor.accept("*")) {
      seen.computedGotos++;
      targets.push(this.context.expression());
    } else cursor.expect("identifier");
    return { ...this.simple(first, targets), flow: "blocks", completes: false };
  }

  /** "asm" qualifiers "(" ... ")" ";". Operands stay as they are: their constraints may need lvalues or constants. */
  private assembly(first: number): Statement {
    const { cursor } = this;
    let jumps = false;
    cursor.advance();
    while (cursor.at("volatile") || cursor.at("inline") || cursor.at("const") || cursor.at("goto")) {
      jumps ||= cursor.at("goto");
      cursor.advance();
    }
    const { last } = cursor.skipGroup("(");
    for (let token = last - 1; jumps && token > first && cursor.tokens.kind(token) !== ":"; token--) {
      this.addressedLabels.add(cursor.tokens.symbols[token]);
    }
    return { ...this.simple(first, []), flow: "blocks" };
  }

  /** snoop: "BunnySnoop" expression ";" */
  private snoop(first: number): Statement {
    const { cursor } = this;
    const directive = cursor.advance();
    if (cursor.at(";") || cursor.at("}") || atSpecifier(this.context)) throw cursor.misplaced(directive);
    const value = this.context.expression();
    if (!cursor.at(";")) throw cursor.misplaced(directive);
    cursor.placedDirectives.add(directive);
    return { kind: "snoop", first, last: cursor.advance(), flow: value.flow, completes: true, value };
  }

  private parenthesized(): Expression {
    this.cursor.expect("(");
    const expression = this.context.expression();
    this.cursor.expect(")");
    return expression;
  }

  private arm(): Omit<Arm, "condition"> {
    const entries = this.seen.labels + this.seen.cases;
    const body = this.body();
    return { body, labelled: this.seen.labels + this.seen.cases > entries };
  }

  /** if: "if" "(" expression ")" body { "else" "if" "(" expression ")" body } [ "else" body ] */
  private ifStatement(first: number): If {
    const { cursor } = this;
    const arms: Arm[] = [];
    let otherwise: If["otherwise"];
    this.context.scopes.enter();
    while (cursor.accept("if")) {
      arms.push({ condition: this.parenthesized(), ...this.arm() });
      if (!cursor.accept("else")) break;
      if (cursor.at("if")) continue;
      otherwise = this.arm();
      break;
    }
    this.context.scopes.leave();
    const completes = !otherwise || otherwise.body.completes || arms.some(({ body }) => body.completes);
    const flow = branchFlow(arms[0].condition);
    return { kind: "if", first, last: cursor.position - 1, flow, completes, arms, otherwise };
  }

  /** switch: "switch" "(" expression ")" body */
  private switchStatement(first: number): Switch {
    const { seen, innermostSwitch: outer } = this;
    this.cursor.advance();
    this.context.scopes.enter();
    const subject = this.parenthesized();
    const { cases, breaks, namedJumps } = seen;
    const labels = (this.innermostSwitch = { cases: [], hasDefault: false } as typeof outer);
    const body = this.body();
    const completes = body.completes || seen.breaks > breaks || seen.namedJumps > namedJumps || !labels.hasDefault;
    Object.assign(seen, { cases, breaks });
    this.innermostSwitch = outer;
    this.context.scopes.leave();
    return { kind: "switch", first, last: body.last, flow: branchFlow(subject), completes, subject, body, ...labels };
  }

  /** loop: "while" "(" expression ")" body | "for" "(" clauses ")" body | "do" body "while" "(" expression ")" ";" */
  private loop(first: number): Loop {
    const { cursor, seen } = this;
    const keyword = cursor.tokens.kind(cursor.advance());
    const before = { ...seen };
    this.context.scopes.enter();
    const header = keyword === "for" ? this.forClauses() : { start: undefined, condition: undefined, step: undefined };
    if (keyword === "while") header.condition = this.parenthesized();
    // A `break` in a statement expression in the header may belong to an enclosing loop.
    const { breaks, continues } = seen;
    const { body, labelled } = this.arm();
    // Any loop around a jump with a name may be the one that it names.
    const broken = seen.breaks > before.breaks || seen.namedJumps > before.namedJumps;
    const irregular = labelled || broken || seen.continues > before.continues;
    Object.assign(seen, { breaks, continues });
    if (keyword === "do") {
      cursor.expect("while");
      header.condition = this.parenthesized();
      cursor.expect(";");
    }
    this.context.scopes.leave();

    const counted = counting(cursor.tokens, header);
    if (counted) header.condition = counted.condition;
    const { start, condition } = header;
    const endless = !condition || (condition.value ?? 0n) !== 0n;
    const once = keyword === "do" && condition?.value === 0n;
    const test: Flow = endless || once ? "passes" : branchFlow(condition);
    const lap = keyword === "do" ? inTurn(body.flow, test) : inTurn(test, body.flow);
    // If control can join the loop half way, reaching its first decision does not show that it began at the top.
    const flow = inTurn(start?.flow ?? "passes", labelled || (lap === "passes" && !once) ? "blocks" : lap);
    const completes = once ? body.completes || irregular : broken || !endless;
    const kind = keyword === "do" ? "do" : "while";
    const loop: Loop = { kind, first, last: cursor.position - 1, flow, completes, body, irregular, ...header };
    if (!counted?.fixed || body.flow !== "passes") return loop;
    // Left without a counter, a loop that always runs its course can still be unrolled or vectorised.
    return { ...loop, condition: undefined, flow: inTurn(start?.flow ?? "passes", header.step?.flow ?? "passes") };
  }

  /** clauses: ( declaration | [ expression ] ";" ) [ expression ] ";" [ expression ] */
  private forClauses(): LoopHeader {
    const { cursor, context } = this;
    cursor.expect("(");
    const start = cursor.accept(";") ? undefined : this.declarationOrExpression();
    if (start && start.kind !== "simple") throw cursor.unexpected("';'");
    const condition = cursor.at(";") ? undefined : context.expression();
    cursor.expect(";");
    const step = cursor.at(")") ? undefined : context.expression();
    cursor.expect(")");
    return { start, condition, step };
  }
}

function simple({ first, last }: Span, expressions: Expression[]): Simple {
  const flow = expressions.reduce<Flow>((sum, expression) => inTurn(sum, expression.flow), "passes");
  const completes = !expressions.some((expression) => expression.kind === "plain" && expression.fatal);
  return { kind: "simple", first, last, flow, completes, expressions };
}

function sequence({ first, last }: Span, items: Statement[], { braced }: Pick<Block, "braced">): Block {
  const flow = items.reduce<Flow>((sum, item) => inTurn(sum, item.flow), "passes");
  return { kind: "block", first, last, flow, completes: items.at(-1)?.completes ?? true, braced, items };
}
