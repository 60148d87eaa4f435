import type { Span } from "../lex/tokens.js";
import type { Parameter, Type } from "./types.js";

/**
 * What is sure to happen first once control reaches a piece of code. If it "decides", it comes to a counted branch,
 * whose counters then imply that the code was reached. If it "passes", it runs to its end without one. Anything else
 * "blocks": a jump, a label, a call that might not return.
 */
export type Flow = "decides" | "passes" | "blocks";

export interface Operand extends Span {
  type: Type;
  /** The compiler may fold it, and may need to, so it must stay as it is. */
  constant: boolean;
  /** Of a constant integer or address, if the rewriter can work it out. */
  value: bigint | undefined;
  flow: Flow;
  /** It assigns or calls. */
  effects: boolean;
  /** It makes an object or declares a name that would not outlive a block put around it. */
  pinned: boolean;
}

/** The tree keeps only what instrumentation needs: other operators melt into a "plain" list of such parts. */
export type Expression =
  Plain | Name | Test | Logical | Conditional | Comparison | Call | Watched | StatementExpression;

export interface Plain extends Operand {
  kind: "plain";
  parts: Expression[];
  /** An lvalue that is a temporary, or whose address is a constant, as in the traditional offsetof. */
  storage: "temporary" | "fixed" | undefined;
  /** A call that never returns. */
  fatal: boolean;
}

/** The pointer that a call goes through, or the size that one allocates, fills or copies. */
export interface Watched extends Operand {
  kind: "callee" | "size";
  operand: Expression;
}

export interface Name extends Operand {
  kind: "name";
  token: number;
}

/** Is true exactly when its operand is, or is not: `!x`, and `__builtin_expect(a && b, 0)`. */
export interface Test extends Operand {
  kind: "test";
  negated: boolean;
  operand: Expression;
}

export interface Logical extends Operand {
  kind: "logical";
  operator: "&&" | "||";
  operands: Expression[];
}

/** `a ? b : c ? d : otherwise`. GNU C's `a ?: b` has no result. */
export interface Conditional extends Operand {
  kind: "conditional";
  arms: { condition: Expression; result: Expression | undefined }[];
  otherwise: Expression;
}

/** Of two numbers, at most one of them a constant. */
export interface Comparison extends Operand {
  kind: "comparison";
  left: Expression;
  /** A token. */
  operator: number;
  right: Expression;
}

/** Of a library function that has a probe. */
export interface Call extends Operand {
  kind: "call";
  callee: Name;
  arguments: Expression[];
}

export interface StatementExpression extends Operand {
  kind: "statements";
  body: Block;
}

interface Step extends Span {
  flow: Flow;
  /** Control may reach its end. */
  completes: boolean;
}

export type Statement =
  Simple | Block | Label | If | Switch | Loop | Return | Snoop | Deferred | Skipped | NestedFunction;

/** An expression, a declaration with its initialisers, a jump or an `asm`. */
export interface Simple extends Step {
  kind: "simple";
  expressions: Expression[];
}

export interface Block extends Step {
  kind: "block";
  /** If not, this is a statement with its labels. */
  braced: boolean;
  items: Statement[];
}

/** Only the label: the statement that it marks is the next item of the block. */
export interface Label extends Step {
  kind: "case" | "label";
}

export interface Arm {
  condition: Expression;
  body: Statement;
  /** Control can enter the body through a label. */
  labelled: boolean;
}

/** With all of its `else if` arms. */
export interface If extends Step {
  kind: "if";
  arms: Arm[];
  otherwise: Omit<Arm, "condition"> | undefined;
}

export interface Switch extends Step {
  kind: "switch";
  subject: Expression;
  body: Statement;
  cases: bigint[];
  hasDefault: boolean;
}

export interface Loop extends Step {
  kind: "while" | "do";
  /** The first clause of a `for`. */
  start: Simple | undefined;
  /** Also absent if it is to stay as it is. */
  condition: Expression | undefined;
  step: Expression | undefined;
  body: Statement;
  /** It has a `break`, a `continue` or a label inside. */
  irregular: boolean;
}

export interface Return extends Step {
  kind: "return";
  /** A token: attributes may come before it. */
  keyword: number;
  value: Expression | undefined;
  /** Marked musttail: nothing may come between the call and the return. */
  tail: boolean;
}

export interface Snoop extends Step {
  kind: "snoop";
  value: Expression;
}

/** `defer`: its body runs when the enclosing block is left. */
export interface Deferred extends Step {
  kind: "deferred";
  body: Statement;
}

/** Gets neither counters nor comparison probes. */
export interface Skipped extends Step {
  kind: "skipped";
  body: Statement;
}

export interface NestedFunction extends Step {
  kind: "function";
  definition: FunctionDefinition;
  body: FunctionBody;
}

export interface FunctionDefinition {
  /** A token. */
  name: number;
  /** A token, if the definition itself has the word. */
  staticKeyword?: number;
  returns: Type;
  parameters: Parameter[];
  attributes: string[];
  /** The braces. */
  braces: Span;
  /** Marked BunnySkip. */
  skipped: boolean;
}

export interface FunctionBody {
  block: Block;
  /** Symbols of the labels that a computed goto or an `asm goto` may reach. */
  indirectLabels: Set<number>;
  /** It keeps a variable in a named register, which any added code might overwrite. */
  pinsRegisters: boolean;
  /** Fall-through attributes, which must come directly before a case label or not at all. */
  fallThroughs: Span[];
}

/** A function or object at file scope, over all of its declarations. */
export interface Global {
  attributes: string[];
  /** If not, it is static or only an inline definition, and the compiler drops it unless it is used. */
  exported: boolean;
  internal: boolean;
  initializer?: Span;
}
