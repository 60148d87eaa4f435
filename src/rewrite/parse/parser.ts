import type { Dialect } from "../lex/keywords.js";
import type { Span, Tokens } from "../lex/tokens.js";
import type { Context } from "./context.js";
import { Cursor } from "./cursor.js";
import { declaration } from "./declarations.js";
import { assignment, expression } from "./expressions.js";
import { Scopes } from "./scopes.js";
import { staticAssertion, typeName } from "./specifiers.js";
import { StatementParser } from "./statements.js";
import type { Block, Expression, FunctionBody, FunctionDefinition, Global } from "./syntax.js";
import type { Type } from "./types.js";

export interface Outline {
  definitions: FunctionDefinition[];
  /** File-scope `asm`, which may name any function. */
  assembly: Span[];
}

/**
 * Parses in two steps: first everything but the bodies of functions, then each body that is wanted. So the thousands of
 * unused functions in a compiler's headers cost next to nothing, and only one function's tree is in memory at a time.
 */
export class Parser implements Context {
  readonly cursor: Cursor;
  readonly scopes: Scopes;
  readonly globals = new Map<number, Global>();
  readonly standardInline: boolean;
  private statements: StatementParser;

  constructor(tokens: Tokens, dialect: Dialect) {
    this.cursor = new Cursor(tokens);
    this.scopes = new Scopes(tokens);
    this.standardInline = dialect.c99;
    this.statements = new StatementParser(this);
  }

  /** unit: { declaration | static-assertion | "asm" "(" ... ")" | ";" } */
  outline(): Outline {
    const { cursor } = this;
    const outline: Outline = { definitions: [], assembly: [] };
    while (!cursor.at("end")) {
      if (cursor.accept(";") || cursor.accept("__extension__") || staticAssertion(this)) continue;
      if (cursor.accept("asm")) {
        outline.assembly.push(cursor.skipGroup("("));
        continue;
      }
      const { definition } = declaration(this);
      if (!definition) continue;
      outline.definitions.push(definition);
      cursor.skipGroup("{");
    }
    return outline;
  }

  functionBody(definition: FunctionDefinition): FunctionBody {
    const outer = this.statements;
    this.statements = new StatementParser(this);
    const body = this.statements.functionBody(definition);
    this.statements = outer;
    return body;
  }

  block(): Block {
    return this.statements.block();
  }

  expression(): Expression {
    return expression(this);
  }

  assignment(): Expression {
    return assignment(this);
  }

  typeName(): Type {
    return typeName(this);
  }
}
