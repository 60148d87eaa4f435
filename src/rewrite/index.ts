import { createHash } from "node:crypto";
import { Dictionary } from "./dictionary.js";
import { Columns } from "./instrument/columns.js";
import { descriptor, withPrelude } from "./instrument/descriptor.js";
import { Edits } from "./instrument/edits.js";
import { FlowMapper } from "./instrument/flow-mapper.js";
import { formsFor } from "./instrument/forms.js";
import { keepInlinable } from "./instrument/inlining.js";
import { Sites } from "./instrument/sites.js";
import { FunctionInstrumenter } from "./instrument/statements.js";
import { dialectOf } from "./lex/keywords.js";
import { lex } from "./lex/lexer.js";
import type { Span, Tokens } from "./lex/tokens.js";
import type { RewriteOptions } from "./options.js";
import { Parser } from "./parse/parser.js";
import type { FunctionBody, FunctionDefinition } from "./parse/syntax.js";
import { belongsToToolchain, isUntouchable, usedDefinitions } from "./selection.js";
import type { SiteTable } from "./site-table.js";

export { DirectiveError, RewriteError } from "./errors.js";
export type { RewriteOptions } from "./options.js";

/** Instruments one preprocessed translation unit. `source` and `text` are Latin-1: one character for each byte. */
export function rewrite(source: string, options: RewriteOptions): { text: string; table: SiteTable } {
  const dialect = dialectOf(options.standard);
  const tokens = lex(source, dialect);
  const parser = new Parser(tokens, dialect);
  const outline = parser.outline();
  const used = new Set(usedDefinitions(tokens, outline, parser.globals));
  const included = tokens.files.map(({ name }) => lazily(() => options.includes(name)));
  const dictionary = new Dictionary(tokens, parser.globals);
  const columns = options.sourceOf && new Columns(tokens, options.sourceOf);
  const edits = new Edits(tokens, columns);
  const sites = new Sites(tokens, formsFor(options), options.directory);
  const flow = new FlowMapper(tokens, sites);

  const instrument = (definition: FunctionDefinition, body: FunctionBody): void => {
    if (body.pinsRegisters || (definition.skipped && !hasSnoop(tokens, definition.braces))) return;
    sites.beginFunction(definition, definition.skipped ? [] : dictionary.ofFunction(definition.braces));
    const instrumenter = new FunctionInstrumenter({ tokens, edits, sites }, definition, body);
    instrumenter.run();
    flow.addFunction(definition, body.block);
    for (const nested of instrumenter.nested) instrument(nested.definition, nested.body);
  };

  for (const definition of outline.definitions) {
    const wanted =
      used.has(definition) &&
      included[tokens.fileIndexes[definition.name]]() &&
      !belongsToToolchain(tokens, definition) &&
      !isUntouchable(parser.globals.get(tokens.symbols[definition.name])?.attributes ?? []);
    // A body is also parsed to check its directives. So BunnySkip gets a function past a parser that cannot read it.
    if (directivesIn(tokens, definition.braces).length === 0 && (!wanted || definition.skipped)) continue;
    const body = parser.functionBody(definition);
    if (!wanted) continue;
    columns?.learn(definition.braces);
    instrument(definition, body);
    if (options.compiler === "gcc") keepInlinable(edits, definition, outline);
  }
  for (const directive of tokens.directives) {
    if (!parser.cursor.placedDirectives.has(directive)) throw parser.cursor.misplaced(directive);
    edits.replace(directive, " ");
  }

  const table = { ...sites.table, flow: flow.encode() };
  const text = edits.applyTo(source);
  if (table.functions.length === 0) return { text, table };
  const hash = createHash("sha1").update(`${options.identity}\0`).update(source, "latin1").digest("hex").slice(0, 16);
  return { text: withPrelude(text, descriptor(table, hash)), table };
}

function directivesIn({ directives }: Tokens, { first, last }: Span): number[] {
  return directives.filter((token) => token > first && token < last);
}

function hasSnoop(tokens: Tokens, span: Span): boolean {
  return directivesIn(tokens, span).some((token) => tokens.kind(token) === "BunnySnoop");
}

function lazily(compute: () => boolean): () => boolean {
  let value: boolean | undefined;
  return () => (value ??= compute());
}
