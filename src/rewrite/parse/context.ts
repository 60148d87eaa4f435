import type { Cursor } from "./cursor.js";
import type { Scopes } from "./scopes.js";
import type { Block, Expression, FunctionBody, FunctionDefinition, Global } from "./syntax.js";
import type { Type } from "./types.js";

/** The state of one parse, and the rules through which the parts of the grammar reach each other. */
export interface Context {
  cursor: Cursor;
  scopes: Scopes;
  /** By symbol. */
  globals: Map<number, Global>;
  /** Whether `inline` has its meaning from C99, not that from GNU C89. */
  standardInline: boolean;

  expression(): Expression;
  /** Also for constant expressions: anything but a comma. */
  assignment(): Expression;
  typeName(): Type;
  block(): Block;
  functionBody(definition: FunctionDefinition): FunctionBody;
}
