// Reads what a preprocessed header declares, in C or C++. It skips what it does not understand, templates included:
// a harness that it gets wrong will not compile, and is dropped then.
import { type Parameter, splitAtCommas, type Type, Types } from "./types.js";

export interface Callable {
  name: string;
  /** The namespaces and classes that it is in. */
  scopes: string[];
  kind: "function" | "method" | "constructor";
  result: Type;
  parameters: Parameter[];
  /** The header that declares it. */
  file: string;
}

/** A struct or class whose members are known, and so one that can be a variable. */
export interface Aggregate {
  isAbstract: boolean;
  /** It declares some, public or not. */
  hasConstructors: boolean;
  hasHiddenDestructor: boolean;
}

export interface Declarations {
  callables: Callable[];
  aggregates: Map<string, Aggregate>;
  types: Types;
}

interface Scope {
  names: string[];
  aggregate?: Aggregate;
  isPublic: boolean;
}

const TOKEN = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|\w+|::|->|&&|\.\.\.|\S/g;
const WITH_ARGUMENTS = /^(?:__attribute__|__attribute|__declspec|alignas|_Alignas|__asm__|__asm|noexcept|throw)$/;
const SPECIFIER = /^(?:extern|static|inline|__inline_*|virtual|explicit|constexpr|_Noreturn|__extension__|"C")$/;
const CLOSERS: Partial<Record<string, string>> = { "(": ")", "{": "}", "[": "]" };

class Reader implements Declarations {
  readonly callables: Callable[] = [];
  readonly aggregates = new Map<string, Aggregate>();
  readonly types = new Types();
  private at = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly files: readonly string[],
  ) {}

  /** Up to the brace that closes the scope, or the end. */
  members(scope: Scope): void {
    const { tokens } = this;
    while (this.at < tokens.length && tokens[this.at] !== "}") {
      if (scope.aggregate && /^(?:public|private|protected)$/.test(tokens[this.at]) && tokens[this.at + 1] === ":") {
        scope.isPublic = tokens[this.at] === "public";
        this.at += 2;
      } else {
        this.declaration(scope);
      }
    }
    this.at++;
  }

  private group(): string[] {
    const { tokens, at: start } = this;
    const [opener, closer] = [tokens[start], CLOSERS[tokens[start]]];
    for (let depth = 0; this.at < tokens.length;) {
      const token = tokens[this.at++];
      if (token === opener) depth++;
      else if (token === closer && --depth === 0) break;
    }
    return tokens.slice(start, this.at);
  }

  /** The tokens up to a semicolon or a brace, without attributes. */
  private head(): string[] {
    const { tokens } = this;
    const head: string[] = [];
    while (this.at < tokens.length && !/^[;{}]$/.test(tokens[this.at])) {
      const token = tokens[this.at];
      const next = tokens[this.at + 1];
      if (WITH_ARGUMENTS.test(token) || (token === "[" && next === "[")) {
        if (token !== "[") this.at++;
        if ((token === "[" || next === "(") && this.group().some((word) => word.includes("deprecated")))
          head.push("deprecated");
      } else {
        head.push(...(CLOSERS[token] ? this.group() : [tokens[this.at++]]));
      }
    }
    return head;
  }

  private declaration(scope: Scope): void {
    const file = this.files[this.at];
    const head = this.head();
    const hasBody = this.tokens[this.at] === "{";
    const keyword = head.findIndex((token) => /^(?:struct|class|union|enum)$/.test(token));
    if (hasBody && (head.includes("namespace") || /^extern"C(?:\+\+)?"$/.test(head.join("")))) {
      const names = head[0] === "namespace" ? head.slice(1).filter((token) => token !== "::") : [];
      this.at++;
      const isPublic = scope.isPublic && !names.some((name) => /^(?:details?|internal|impl|priv\w*)$/.test(name));
      this.members({ names: [...scope.names, ...names], isPublic });
    } else if (hasBody && keyword >= 0 && !head.includes("(") && head[0] !== "template") {
      this.definition(head, keyword, scope);
    } else {
      if (hasBody) this.group();
      else if (this.tokens[this.at] === ";") this.at++;
      if (head[0] === "using" && head[2] === "=")
        this.alias(head[1], this.types.declarator(head.slice(3), false).type, scope);
      else if (head.includes("typedef"))
        this.typedefs(
          head.filter((token) => token !== "typedef"),
          scope,
        );
      else if (!head.some((token) => /^(?:template|friend|operator|using|static_assert|deprecated)$/.test(token)))
        this.callable(head, scope, file);
    }
  }

  private definition(head: string[], keyword: number, scope: Scope): void {
    const colon = head.indexOf(":");
    const named = head
      .slice(keyword + 1, colon < 0 ? undefined : colon)
      .filter((token) => !/^(?:class|final|deprecated)$/.test(token));
    const tag = named.at(-1) ?? `anonymous${this.at}`;
    if (head[keyword] === "enum") {
      this.types.enums.add(tag);
      this.group();
    } else {
      const aggregate = { isAbstract: false, hasConstructors: false, hasHiddenDestructor: false };
      this.aggregates.set(tag, aggregate);
      this.at++;
      const before = this.callables.length;
      this.members({ names: [...scope.names, tag], aggregate, isPublic: head[keyword] !== "class" });
      if (!scope.isPublic) this.callables.length = before;
    }
    this.types.qualified.set(tag, [...scope.names, tag].join("::"));
    const declarators = this.head();
    if (this.tokens[this.at] === ";") this.at++;
    if (head.includes("typedef")) this.typedefs([tag, ...declarators], scope);
  }

  private typedefs(tokens: readonly string[], scope: Scope): void {
    const [first, ...rest] = splitAtCommas(tokens);
    const shared = first.slice(0, -1).filter((token) => token !== "*");
    for (const piece of [first, ...rest.map((declarator) => [...shared, ...declarator])]) {
      const { name, type } = this.types.declarator(piece);
      if (name !== "") this.alias(name, type, scope);
    }
  }

  private alias(name: string, type: Type, scope: Scope): void {
    this.types.alias(name, type);
    this.types.qualified.set(name, [...scope.names, name].join("::"));
  }

  private callable(head: readonly string[], scope: Scope, file: string): void {
    const open = head.findIndex((token, at) => token === "(" && head.lastIndexOf("<", at) <= head.lastIndexOf(">", at));
    const name = head[open - 1];
    if (
      open < 1 ||
      !/^\w+$/.test(name) ||
      head[open + 1] === "*" ||
      head[open - 2] === "::" ||
      head.slice(0, open).includes("=")
    )
      return;
    let close = open;
    for (let depth = 0; (depth += head[close] === "(" ? 1 : head[close] === ")" ? -1 : 0) > 0 && close < head.length;)
      close++;
    const { aggregate } = scope;
    const tail = head.slice(close + 1).join(" ");
    const isConstructor = aggregate !== undefined && name === scope.names.at(-1);
    if (aggregate) aggregate.isAbstract ||= tail.endsWith("= 0");
    if (aggregate && head[open - 2] === "~") aggregate.hasHiddenDestructor = !scope.isPublic;
    else if (isConstructor) aggregate.hasConstructors = true;
    if (!scope.isPublic || head[open - 2] === "~" || tail.endsWith("= delete") || head.includes("...")) return;
    this.callables.push({
      name,
      scopes: scope.names,
      kind: isConstructor ? "constructor" : aggregate && !head.includes("static") ? "method" : "function",
      result: this.types.declarator(
        head.slice(0, open - 1).filter((token) => !SPECIFIER.test(token)),
        false,
      ).type,
      parameters: this.types.parameters(head.slice(open + 1, close)),
      file,
    });
  }
}

/** Only the parts of the text that come from files for which `isOwn` holds are read. */
export function declarationsIn(preprocessed: string, isOwn: (file: string) => boolean): Declarations {
  const [tokens, files] = [[] as string[], [] as string[]];
  let file: string | undefined;
  for (const line of preprocessed.split("\n")) {
    const marked = /^# \d+ "(.*)"/.exec(line)?.[1];
    if (marked !== undefined) file = isOwn(marked) ? marked : undefined;
    if (file === undefined || line.trimStart().startsWith("#")) continue;
    for (const [token] of line.matchAll(TOKEN)) {
      tokens.push(token);
      files.push(file);
    }
  }
  const reader = new Reader(tokens, files);
  reader.members({ names: [], isPublic: true });
  return reader;
}
