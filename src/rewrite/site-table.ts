import { deflateRawSync, inflateRawSync } from "node:zlib";

/** BUNNY_UNIT_VERSION and BUNNY_COUNTER_ALIGNMENT of runtime/unit.h. */
export const UNIT_VERSION = 1;
export const COUNTER_ALIGNMENT = 32;

/**
 * What a probe's three values mean. Integers are sign- or zero-extended to 64 bits, floating values are the bits of a
 * double, and unused values are zero. A kind's position here is its number in `bunny_unit.probe_kinds`.
 */
export const PROBE_KINDS = [
  /** Left, right: integers, after the usual arithmetic conversions. A constant operand is always given as right. */
  "compare",
  /** Left, right. */
  "compare-float",
  /** The controlling value. */
  "switch",
  /** Pointer, pointer, length: memcmp and its kin. */
  "compare-bytes",
  /** String, string, length limit (all ones for none): strcmp and its kin. */
  "compare-strings",
  /** Haystack, needle, needle length (all ones if it ends at a NUL): strstr, memmem and their kin. */
  "search",
  /** String, base (10 for floating formats): strtol, atoi, strtod and their kin. */
  "parse-number",
  /** The first three arguments of a function that has just been entered. */
  "enter",
  /** The next three; these follow their "enter" directly, in number and in time. */
  "arguments",
  /** The value being returned, on every way out of a function, falling off its end included. */
  "return",
  /** The operand of BunnySnoop. */
  "snoop",
  /**
   * This function is running, so any deeper frames are gone: setjmp has returned, or an exception is being caught. Before
   * an indirect call it has one value, the address of the function to be called. Before a call that allocates, fills or
   * copies memory it has the size, and says so.
   */
  "resume",
] as const;

export type ProbeKind = (typeof PROBE_KINDS)[number];

/** "text" points to one-byte elements. An "opaque" value (a struct, a vector) is reported as zero. */
export type ValueType = "signed" | "unsigned" | "float" | "pointer" | "text" | "opaque";

/** Bytes the source looks for, one per character (Latin-1). */
export type Token = string;

export interface FunctionSite {
  name: string;
  /** Index into `files`. */
  file: number;
  line: number;
  endLine: number;
  /** String literals in the body, and the contents of the file-scope strings and keyword tables it names. */
  tokens: Token[];
  /** Its symbol, if other units may have copies of which the linker keeps one. */
  foldedAs?: string;
}

interface Site {
  /** Index into `functions`. */
  function: number;
  /** Index into `files`. */
  file: number;
  line: number;
}

export interface CounterSite extends Site {
  kind: "entry" | "true" | "false" | "case" | "label";
  /** Shared by the counters that are the outcomes of one condition or switch; -1 for entries and labels. */
  decision: number;
}

export interface ProbeSite extends Site {
  kind: ProbeKind;
  /** Comparisons: as it reads with the operands in the order they are reported. */
  operator?: "==" | "!=" | "<" | "<=" | ">" | ">=";
  /** Comparisons: the right operand is a compile-time constant. */
  constant?: true;
  /** Switches: the labels' values, as far as the rewriter can work them out, in decimal. */
  cases?: string[];
  /** Entries, arguments, returns and snoops: one per value; empty for no arguments or a void return. */
  types?: ValueType[];
  isSize?: true;
}

/** Describes one translation unit. A site's position in its list is its index in the unit. */
export interface SiteTable {
  /** C, if it does not say. */
  language?: "C" | "C++";
  files: string[];
  functions: FunctionSite[];
  counters: CounterSite[];
  probes: ProbeSite[];
  /** A FlowTable as JSON. Only reports need it, so it is not parsed with the rest. */
  flow: string;
}

/** One way out of a decision: "true", "false" or "case", the line that it leads to or stands on, and its region. */
export type Outcome = [kind: CounterSite["kind"], line: number, region: number];

/** How the counters of a unit show which of its lines and branches have run, counted or not. */
export interface FlowTable {
  /** Stretches of code without a branch. Each has its own counter, or has run if any of the listed regions has. */
  regions: (number | number[])[];
  /** The region that each function starts with. */
  entries: number[];
  /** Three numbers for each line that starts a statement: file, line and region. */
  lines: number[];
  decisions: [file: number, line: number, outcomes: Outcome[]][];
}

export function encodeSiteTable(table: SiteTable): Buffer {
  return deflateRawSync(JSON.stringify(table), { level: 3 });
}

export function decodeSiteTable(encoded: Uint8Array): SiteTable {
  return JSON.parse(inflateRawSync(encoded).toString()) as SiteTable;
}
