// Instruments the compiler's own assembly, for C++ and for C that the source rewriter cannot read.
import { createHash } from "node:crypto";
import { shortName } from "../names.js";
import type { SiteTable } from "../site-table.js";
import { Body, isUsers } from "./body.js";
import { Counters } from "./counters.js";
import { descriptorForm } from "./forms.js";
import { type Listing, type Place, readListing } from "./listing.js";
import { isCall, isReturn, targetOf } from "./machine.js";
import { placeProbes } from "./probes.js";
import { tokensOf } from "./tokens.js";
import { Unit } from "./unit.js";

export interface AssemblyOptions {
  /** Whether code from this line of a file is to be instrumented. */
  includes: (path: string, line: number) => boolean;
  /** The same for code that is wholly the standard library's. */
  includesLibrary: boolean;
  language: SiteTable["language"];
  demangle: (symbols: readonly string[]) => string[];
  /** Tells this unit from another with the same text. */
  identity: string;
  /** That relative paths start from. */
  directory: string;
}

/** They run once, before or after all inputs, so only their strings matter. */
const START_UP = /^(?:_GLOBAL__sub_I|_Z\d+__static_initialization_and_destruction|__cxx_global_var_init)/;
const COMPILERS_OWN = /^(?:_sub_[ID]_|[a-z]+san\.module_|__clang_call_terminate|__x86_|__llvm_|_ZT[hvcWH]|__tls_init)/;

function returningFunctions({ routines }: Listing): Set<string> {
  const returning = new Set(["*"]);
  for (const { instructions } of routines) {
    instructions.forEach((instruction, index) => {
      const next = instructions.at(index + 1);
      const goesOn = next?.labels.every(({ name }) => !/^\.L(?:\d|BB\d+_)/.test(name)) && !next.startsPart;
      if (isCall(instruction) && goesOn) returning.add(targetOf(instruction) ?? "*");
    });
  }
  return returning;
}

/** `source` and `text` are Latin-1. A table with no functions means that the text is unchanged. */
export function rewriteAssembly(source: string, options: AssemblyOptions): { text: string; table: SiteTable } {
  const listing = readListing(source, options.directory);
  const routines = listing.routines.filter(
    ({ symbol, instructions }) => instructions.length > 0 && !COMPILERS_OWN.test(symbol),
  );
  const signatures = options.demangle(routines.map(({ symbol }) => symbol));
  const returning = returningFunctions(listing);
  const unit = new Unit();
  unit.table.language = options.language;
  const isWanted = (place: Place): boolean =>
    isUsers(place) ? options.includes(place.path, place.line) : options.includesLibrary;

  routines.forEach((routine, index) => {
    const body = new Body(routine, listing, isWanted);
    const { place } = body;
    const { symbol, isFolded, instructions } = routine;
    const hasSnoop = instructions.some(({ mnemonic }) => mnemonic === "asm");
    if (!place || (!hasSnoop && !instructions.some((instruction) => body.placeOf(instruction)))) return;
    const ends = instructions.flatMap((last) =>
      isReturn(last) && last.place?.path === place.path ? last.place.line : [],
    );
    unit.table.functions.push({
      name: shortName(signatures[index]).replace(/\.(?:isra|part|constprop)\..*/, ""),
      file: unit.fileOf(place),
      line: place.line,
      endLine: Math.max(place.line, ...ends),
      tokens: body.hasUsersCode ? tokensOf(body.blocks, listing) : [],
      ...(isFolded && { foldedAs: symbol }),
    });
    const isStartUp = START_UP.test(symbol);
    const entry =
      (body.hasUsersCode || body.comparesText) && !isStartUp ? new Counters(unit, body, returning).place() : -1;
    unit.entries.push(isUsers(place) && isWanted(place) ? entry : -1);
    if (!isStartUp) placeProbes(unit, body, signatures[index]);
  });

  const [text, { table }] = [unit.finish(source), unit];
  if (table.functions.length === 0) return { text: source, table };
  const hash = createHash("sha1").update(`${options.identity}\0`).update(text, "latin1").digest("hex").slice(0, 16);
  return { text: text + descriptorForm(table, hash), table };
}
