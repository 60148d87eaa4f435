import { resolve } from "node:path";
import type { Span, Tokens } from "../lex/tokens.js";
import type { FunctionDefinition } from "../parse/syntax.js";
import type { CounterSite, ProbeKind, ProbeSite, SiteTable, Token } from "../site-table.js";
import type { Forms, Value } from "./forms.js";

type ProbeDetails = Pick<ProbeSite, "operator" | "constant" | "cases" | "types" | "isSize">;

/** Numbers sites as they are asked for, enters them in the table, and gives the statement for each. */
export class Sites {
  readonly table: SiteTable = { files: [], functions: [], counters: [], probes: [], flow: "" };
  /** Of the current function: for each condition or switch that is a decision, the counters that it has. */
  readonly counted = new Map<Span, { kind: CounterSite["kind"]; token: number; counter: number }[]>();
  /** Likewise its entry and labels, by token. */
  readonly countedPlaces = new Map<number, number>();
  private readonly tokens: Tokens;
  private readonly forms: Forms;
  private readonly directory: string;
  /** From the lexer's file indexes to the table's. */
  private readonly files = new Map<number, number>();
  private decisions = 0;
  private readonly subjects = new Map<number, Span>();

  constructor(tokens: Tokens, forms: Forms, directory: string) {
    this.tokens = tokens;
    this.forms = forms;
    this.directory = directory;
  }

  /** The sites that follow belong to this function. */
  beginFunction({ name, braces }: FunctionDefinition, dictionary: Token[]): void {
    const { lines, fileIndexes } = this.tokens;
    for (const map of [this.counted, this.countedPlaces, this.subjects]) map.clear();
    // A #line or an #include may have put the end in another file.
    const endLine = fileIndexes[braces.last] === fileIndexes[name] ? lines[braces.last] : 0;
    this.table.functions.push({
      name: Buffer.from(this.tokens.text(name), "latin1").toString(),
      file: this.fileOf(name),
      line: lines[name],
      endLine: Math.max(endLine, lines[name]),
      tokens: dictionary,
    });
  }

  newDecision(subject: Span): number {
    this.counted.set(subject, []);
    this.subjects.set(this.decisions, subject);
    return this.decisions++;
  }

  counter(kind: CounterSite["kind"], token: number, decision = -1, tally?: string): string {
    const { counters, functions } = this.table;
    const subject = this.subjects.get(decision);
    if (subject) this.counted.get(subject)?.push({ kind, token, counter: counters.length });
    else this.countedPlaces.set(token, counters.length);
    counters.push({
      kind,
      function: functions.length - 1,
      file: this.fileOf(token),
      line: this.tokens.lines[token],
      decision,
    });
    return this.forms.counter(counters.length - 1, tally);
  }

  probe(kind: ProbeKind, token: number, values: Value[], details: ProbeDetails = {}): string {
    const { probes, functions } = this.table;
    probes.push({
      kind,
      function: functions.length - 1,
      file: this.fileOf(token),
      line: this.tokens.lines[token],
      ...details,
    });
    return this.forms.probe(probes.length - 1, values);
  }

  fileOf(token: number): number {
    const { files } = this.table;
    let index = this.files.get(this.tokens.fileIndexes[token]);
    if (index === undefined) {
      const { name } = this.tokens.file(token);
      const path = /^<.*>$/.test(name) ? name : resolve(this.directory, name);
      index = files.includes(path) ? files.indexOf(path) : files.push(path) - 1;
      this.files.set(this.tokens.fileIndexes[token], index);
    }
    return index;
  }
}
